import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { appendFileSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import * as path from "node:path";
import { test } from "node:test";
import { CodeServer } from "./codeServer";
import { EXPORT, MARKED_UP, copyOfExample, root, screenshot } from "./support";

await test("VS Code, from a loop to its fix and its graph", async (t) => {
  const folder = copyOfExample("gas");
  writeFileSync(path.join(folder, "Sly.fsm"), MARKED_UP);
  writeFileSync(path.join(folder, "list.sml"), "fun len [] = 0\n  | len (_ :: rest) = 1 + len rest;\n");
  writeFileSync(path.join(folder, "plant.sml"), "object: PLANT\n  state: IDLE\n    action: GO\n      move_to NOWHERE\n");
  const code = await CodeServer.start(folder);
  t.after(code.close);
  const { page } = code;
  const squiggles = page.locator(".squiggly-error");
  const language = page.locator('[id="status.editor.mode"]');
  t.afterEach((done) => screenshot(page, `after ${done.name}`));

  await t.test("the hover of a loop gives its witness", async () => {
    await code.open("GasRack.fsm");
    await squiggles.first().waitFor();
    await code.goTo(19, 10);
    const text = await (await code.hover("This fires")).innerText();
    assert.match(text, /STOPPED → FAULT → STOPPED/);
    assert.equal(text.match(/1 FlowCell in BLOCKED, the rest in SHUT/g)?.length, 1);
    await screenshot(page, "hover");
    await page.keyboard.press("Escape");
  });

  await t.test("the lens opens the graph, which steps through the loop", async () => {
    await code.lens("4 states · 1 loop · 3 nodes").click();
    await code.panel.locator(".edge.loop").first().waitFor({ state: "attached" });
    await code.panel.getByLabel("Loop").selectOption({ index: 1 });
    await code.cursorLine(3).waitFor();
    await code.panel.getByRole("button", { name: "Next" }).click();
    await code.cursorLine(19).waitFor();
    assert.match(await code.panel.locator("footer").innerText(), /Step 2 of 2, with .*SHUT/);
    await screenshot(page, "stepping");
  });

  await t.test("the graph can be filtered, zoomed and saved", async () => {
    await code.panel.getByLabel("Loop").selectOption({ index: 0 });
    await code.panel.getByLabel("Clauses").uncheck();
    assert.equal(await code.panel.locator(".edge:visible").count(), 0);
    await code.panel.getByLabel("Clauses").check();
    const width = async (): Promise<number> => (await code.panel.locator("main svg").boundingBox())?.width ?? 0;
    const fitted = await width();
    await code.panel.getByLabel("Zoom in").click();
    assert.ok((await width()) > 1.2 * fitted);
    await code.panel.getByLabel("Fit to the panel").click();
    await code.panel.getByRole("button", { name: "Save…" }).click();
    await page.locator(".quick-input-widget").getByRole("button", { name: "OK" }).click();
    await page.locator(".explorer-folders-view").getByText("GasRack.svg").waitFor();
    assert.match(readFileSync(path.join(folder, "GasRack.svg"), "utf8"), /^<svg[^]*class="edge clause loop"/);
  });

  await t.test("the debugger steps the loop forwards and back, and the graph shows where it is", async () => {
    await code.lens("Replay this loop").click();
    const isIn = (state: string): Promise<void> => code.panel.locator(".state.present", { hasText: state }).waitFor();
    await isIn("STOPPED");
    await page.getByRole("button", { name: /^Step Over/ }).click();
    await isIn("FAULT");
    await code.cursorLine(19).waitFor();
    await page.locator(".debug-variables .monaco-list-row", { hasText: /RACK_EAST.*FAULT/ }).waitFor();
    await screenshot(page, "debugger");
    await page.getByRole("button", { name: /^Step Back/ }).click();
    await isIn("STOPPED");
    await code.cursorLine(3).waitFor();
    await code.run("Debug: Stop");
    await code.panel.locator(".state.present").waitFor({ state: "detached" });
    await code.run("View: Show Explorer");
    await code.run("View: Toggle Panel Visibility");
  });

  await t.test("the tree marks the nodes that loop", async () => {
    await page.locator(".pane-header", { hasText: "SML Nodes" }).click();
    await page.getByRole("treeitem", { name: /GasPlant.*error below/ }).locator(".monaco-tl-twistie").click();
    await page.getByRole("treeitem", { name: /RACK_EAST.*error/ }).waitFor();
    await screenshot(page, "nodes");
    appendFileSync(path.join(folder, "hierarchy.csv"), "GAS_ANNEX,GasRack,GAS\n");
    await page.getByRole("treeitem", { name: /GAS_ANNEX/ }).getByText("ANNEX", { exact: true }).waitFor();
  });

  await t.test("the fix ends the loop, and the graph follows", async () => {
    await page.locator(".view-line", { hasText: "FAULT" }).first().click();
    await code.goTo(19, 10);
    await code.applyFix("Change $ANY$ to $ALL$ in state FAULT");
    await code.lens("4 states · 4 nodes").waitFor();
    await squiggles.first().waitFor({ state: "detached" });
    await code.panel.locator(".edge.loop").first().waitFor({ state: "detached" });
  });

  await t.test("a click on an edge goes to its clause", async () => {
    const edge = code.panel.locator('.edge[data-from="2"][data-to="3"] .grip');
    const middle = await edge.evaluate((line: SVGPathElement) => {
      const point = line.getPointAtLength(line.getTotalLength() / 2).matrixTransform(line.getScreenCTM() ?? undefined);
      const picture = line.ownerSVGElement?.getBoundingClientRect();
      return { x: point.x - (picture?.x ?? 0), y: point.y - (picture?.y ?? 0) };
    });
    await code.panel.locator("svg").click({ position: middle });
    await code.cursorLine(14).waitFor();
  });

  await t.test("markup in a file stays text", async () => {
    await code.open("Sly.fsm");
    await code.goTo(3, 5);
    const hover = await code.hover("This fires");
    assert.match(await hover.innerText(), /<script>alert\(1\)<\/script>/);
    assert.equal(await hover.locator("script, img, a[data-href='e']").count(), 0);
    await page.keyboard.press("Escape");
    await code.panel.locator(".state", { hasText: "A&lt" }).waitFor();
    await code.panel.getByLabel("Loop").selectOption({ index: 1 });
    assert.match(await code.panel.locator("footer").innerText(), /<script>alert\(1\)<\/script>/);
    assert.equal(await code.panel.locator(":is(header, main, footer) :is(script, img)").count(), 0);
  });

  await t.test("the graph survives a new name of its machine, and of its file", async () => {
    await code.goTo(1, 11);
    await page.keyboard.type("er");
    await page.getByRole("tab", { name: /Slyer states/ }).waitFor();
    await page.locator(".explorer-folders-view").getByText("Sly.fsm", { exact: true }).click();
    await page.keyboard.press("F2");
    await page.locator(".explorer-folders-view input").fill("Slyer.fsm");
    await page.keyboard.press("Enter");
    await code.open("Slyer.fsm");
  });

  await t.test("typing: heads outdent, names are listed, and Enter after a full name is a new line", async () => {
    await page.keyboard.press("Control+End");
    await page.keyboard.type("      state:", { delay: 30 });
    await page.locator(".view-line", { hasText: /^state:$/ }).waitFor();
    await page.keyboard.type(" NEW\nwhen ( $ANY$FlowCell in_state SHUT ) move_to ", { delay: 60 });
    const listed = page.locator(".suggest-widget.visible .monaco-list-row .label-name");
    await listed.filter({ hasText: "A&lt" }).waitFor();
    assert.deepEqual((await listed.allInnerTexts()).sort(), ["A&lt", "B"]);
    await page.keyboard.type("B\n", { delay: 100 });
    await code.cursorLine(10).waitFor();
    await code.panel.locator(".state", { hasText: "NEW" }).waitFor();
    await code.run("File: Revert File");
  });

  await t.test("a type of an export opens as SML, and its fix is saved into the export", async () => {
    writeFileSync(path.join(folder, "types.xml"), EXPORT);
    await code.run("Problems: Focus on Problems View");
    await page.locator(".markers-panel .monaco-list-row", { hasText: "move-to-own-state" }).locator(".marker-message-line").first().dblclick({ position: { x: 20, y: 5 } });
    await page.locator('.monaco-editor[data-uri$="/types.xml/Oven.fsm"] .squiggly-error').waitFor();
    await code.lens("1 state").waitFor();
    await code.applyFix("stay_in_state", "export");
    await page.locator(".tab.dirty", { hasText: "Oven.fsm" }).waitFor();
    await code.run("File: Save");
    await page.locator(".tab.dirty", { hasText: "Oven.fsm" }).waitFor({ state: "detached" });
    assert.equal(readFileSync(path.join(folder, "types.xml"), "utf8"), EXPORT.replace("move_to WARM", "stay_in_state"));
  });

  await t.test("a .sml file is claimed only if it is SMI++", async () => {
    await code.open("plant.sml");
    await language.getByText("SML (SMI++)").waitFor();
    await code.open("list.sml");
    await language.getByText("Plain Text").waitFor();
    assert.equal(await squiggles.count(), 0);
  });

  await t.test("the problems of a server that has crashed go with it", async () => {
    writeFileSync(path.join(folder, "closed.sml"), "object: A\nstate: B\naction: C\nmove_to VANISHING\n");
    await code.run("Problems: Focus on Problems View");
    // The list draws only the rows that fit.
    await page.getByLabel("Filter Problems").fill("VANISHING");
    const problem = page.locator(".markers-panel .monaco-list-row", { hasText: "VANISHING" });
    await problem.waitFor();
    execFileSync("pkill", ["-STOP", "-f", code.serverPattern]);
    rmSync(path.join(folder, "closed.sml"));
    execFileSync("pkill", ["-KILL", "-f", code.serverPattern]);
    await problem.waitFor({ state: "detached" });
  });
});

await test("VS Code verifies requirements, and steps through a failure and through a log", async (t) => {
  const folder = copyOfExample("lifts/faulty");
  cpSync(path.join(root, "examples", "night"), path.join(folder, "night"), { recursive: true });
  const code = await CodeServer.start(folder);
  const { page } = code;
  t.after(() => screenshot(page, "last").finally(code.close));
  const frame = (text: string | RegExp): Promise<void> => page.locator(".debug-call-stack .monaco-list-row", { hasText: text }).first().waitFor();
  await code.open("lifts.smireq");
  await code.lens("no deadlock: holds").waitFor();
  await code.lens("fails").first().waitFor();
  await code.goTo(11, 12);
  const hover = await code.hover("`never_opposite` fails");
  assert.match(await hover.innerText(), /lifts\.sml\(\d+, \d+\): \d+\. PLATFORM sends UP/);
  await screenshot(page, "requirement");
  await hover.getByText("requirement-fails").click();
  await page.getByRole("tab", { name: /requirements\.md/ }).waitFor();
  await code.run("View: Close Editors in Other Groups");
  await code.run("View: Close All Editors");
  await code.open("lifts.smireq");

  await code.lens("Step through the failure").first().click();
  await frame("PLATFORM is in HOLDING");
  await page.getByRole("button", { name: /^Continue/ }).click();
  await page.locator(".repl").getByText("now the condition holds").waitFor();
  await code.run("Debug: Stop");

  await code.run("SML: Replay an Episode of a Log");
  await code.pick("goes round and round");
  await page.locator(".repl").getByText("smiSM_HALL.log from line").waitFor();
  // It begins at the report that led to the loop.
  await page.getByRole("button", { name: /^Step Over/ }).click();
  await page.locator(".repl").getByText(/FAN_1.*OFF/).first().waitFor();
  await page.getByRole("button", { name: /^Step Over/ }).click();
  await frame(/RACK moves from/);
  await screenshot(page, "episode");
});

await test("VS Code, opened on the domains, finds the logs and leads from a failed start to its cause", async (t) => {
  const night = copyOfExample("night");
  writeFileSync(path.join(night, "smi", "CAVE.sml"), "object: PUMP /associated\n    state: ON\n    state: DEAD\n");
  const lastWords = " *** Error: Object :<PUMP> has state DEAD not declared as dead_state";
  writeFileSync(path.join(night, "log", "smiSM_CAVE.log"), `2026.03.01 04:00:00.000 - SMI++ Initiator started\n${lastWords}\n`);
  const code = await CodeServer.start(path.join(night, "smi"));
  const { page } = code;
  t.after(() => screenshot(page, "last").finally(code.close));
  await code.open("HALL.sml");
  await code.run("SML: Replay an Episode of a Log");
  const rows = page.locator(".quick-input-list .monaco-list-row");
  await rows.getByText("HALL spun from 2026-03-01 03:30").waitFor();
  assert.match(await rows.first().innerText(), /^CAVE died while starting at 2026-03-01 04:00/);
  await screenshot(page, "logs");
  await code.pick("failed-start in CAVE");
  await page.getByRole("tab", { name: /CAVE\.sml/ }).waitFor();
  await page.locator(".statusbar").getByText("Ln 3, Col 1").waitFor();
});

await test("VS Code says what to do when the server is missing", async (t) => {
  const code = await CodeServer.start(copyOfExample("gas"), { "smi.serverPath": "no/such/server" });
  t.after(code.close);
  const message = await code.page.locator(".notification-list-item-message", { hasText: "SML server" }).innerText();
  assert.match(message, /was not found at .*no\/such\/server\. Correct the setting smi\.serverPath/);
});

await test("VS Code, from a stale state to its table and its fix", async (t) => {
  const code = await CodeServer.start(path.join(copyOfExample("wheel"), "faulty"));
  t.after(code.close);
  await code.open("Sector.fsm");
  await code.page.locator(".squiggly-warning").first().waitFor();
  await code.goTo(9, 13);
  assert.match(await (await code.hover("depends on its past")).innerText(), /stays ON while 1 Chamber is ERROR/);
  await code.page.keyboard.press("Escape");

  await code.run("SML: Show Table");
  const past = code.panel.locator("tr.past").last();
  assert.match(await past.innerText(), /but stays ON/);
  assert.equal(await past.locator(".state", { hasText: "ERROR" }).first().evaluate((it) => it.style.background), "rgb(255, 122, 112)");
  assert.equal(await code.panel.locator(".commands .dropped").count(), 2);
  await screenshot(code.page, "table");
  await past.locator("summary").click();
  await past.getByRole("button").first().click();
  await code.cursorLine(3).waitFor();

  await code.goTo(9, 13);
  await code.applyFix("Change $ALL$ to $ANY$");
  // The row that is left is about dead chambers.
  await code.panel.locator("tr.past").nth(1).waitFor({ state: "detached" });
  assert.equal(await code.panel.locator("tr.past").count(), 1);
});
