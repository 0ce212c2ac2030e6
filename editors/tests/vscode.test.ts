import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import * as path from "node:path";
import { test } from "node:test";
import { CodeServer } from "./codeServer";
import { MARKED_UP, copyOfExample, screenshot } from "./support";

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

  await t.test("the hover of a loop gives its witness", async () => {
    await code.open("GasRack.fsm");
    await squiggles.first().waitFor();
    await code.goTo(19, 10);
    const text = await (await code.hover("Children")).innerText();
    assert.match(text, /STOPPED → FAULT → STOPPED/);
    assert.match(text, /BLOCKED[^]*SHUT|SHUT[^]*BLOCKED/);
    await screenshot(page, "hover");
    await page.keyboard.press("Escape");
  });

  await t.test("the lens opens the graph, which steps through the loop", async () => {
    await code.lens("4 states · 1 loop · 3 nodes").click();
    await code.graph.locator(".edge.loop").first().waitFor({ state: "attached" });
    await code.graph.getByLabel("Loop").selectOption({ index: 1 });
    await code.cursorLine(3).waitFor();
    await code.graph.getByRole("button", { name: "Next" }).click();
    await code.cursorLine(19).waitFor();
    assert.match(await code.graph.locator("footer").innerText(), /Step 2 of 2, with .*SHUT/);
    await screenshot(page, "stepping");
  });

  await t.test("the tree marks the nodes that loop", async () => {
    await page.locator(".pane-header", { hasText: "SML Nodes" }).click();
    await page.getByRole("treeitem", { name: /GasPlant.*error below/ }).locator(".monaco-tl-twistie").click();
    await page.getByRole("treeitem", { name: /RACK_EAST.*error/ }).waitFor();
    await screenshot(page, "nodes");
  });

  await t.test("the fix ends the loop, and the graph follows", async () => {
    await page.locator(".view-line", { hasText: "FAULT" }).first().click();
    await code.goTo(19, 10);
    await page.keyboard.press("Control+.");
    await page.locator(".action-widget .monaco-list-row.focused", { hasText: "Change $ANY$ to $ALL$ in state FAULT" }).waitFor();
    await page.keyboard.press("Enter");
    await code.lens("4 states · 3 nodes").waitFor();
    await squiggles.first().waitFor({ state: "detached" });
    await code.graph.locator(".edge.loop").first().waitFor({ state: "detached" });
  });

  await t.test("a click on an edge goes to its clause", async () => {
    const edge = code.graph.locator('.edge[data-from="2"][data-to="3"] .grip');
    const middle = await edge.evaluate((line: SVGPathElement) => {
      const point = line.getPointAtLength(line.getTotalLength() / 2).matrixTransform(line.getScreenCTM() ?? undefined);
      const picture = line.ownerSVGElement?.getBoundingClientRect();
      return { x: point.x - (picture?.x ?? 0), y: point.y - (picture?.y ?? 0) };
    });
    await code.graph.locator("svg").click({ position: middle });
    await code.cursorLine(14).waitFor();
  });

  await t.test("markup in a file stays text", async () => {
    await code.open("Sly.fsm");
    await code.goTo(3, 5);
    const hover = await code.hover("Children");
    assert.match(await hover.innerText(), /<script>alert\(1\)<\/script>/);
    assert.equal(await hover.locator("script, img, a[data-href='e']").count(), 0);
    await page.keyboard.press("Escape");
    await code.lens("2 states").click();
    await code.graph.locator(".state", { hasText: "A&lt" }).waitFor();
    await code.graph.getByLabel("Loop").selectOption({ index: 1 });
    assert.match(await code.graph.locator("footer").innerText(), /<script>alert\(1\)<\/script>/);
    assert.equal(await code.graph.locator(":is(header, main, footer) :is(script, img)").count(), 0);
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
    const problem = page.locator(".markers-panel .monaco-list-row", { hasText: "VANISHING" });
    await problem.waitFor();
    execFileSync("pkill", ["-STOP", "-f", code.serverPattern]);
    rmSync(path.join(folder, "closed.sml"));
    execFileSync("pkill", ["-KILL", "-f", code.serverPattern]);
    await problem.waitFor({ state: "detached" });
  });
});

await test("VS Code says what to do when the server is missing", async (t) => {
  const code = await CodeServer.start(copyOfExample("gas"), { "smi.serverPath": "no/such/server" });
  t.after(code.close);
  const message = await code.page.locator(".notification-list-item-message", { hasText: "SML server" }).innerText();
  assert.match(message, /was not found at .*no\/such\/server\. Correct the setting smi\.serverPath/);
});
