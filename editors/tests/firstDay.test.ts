import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import * as path from "node:path";
import { test } from "node:test";
import { overviewPage } from "../vscode/src/overviewPage";
import { CodeServer } from "./codeServer";
import { EXPORT, MARKUP, copyOfExample, root, scratchFolder, screenshot } from "./support";

await test("the overview keeps markup as text", () => {
  const line = { subject: MARKUP, text: MARKUP, link: { label: MARKUP, follow: () => Promise.resolve() } };
  const page = overviewPage(MARKUP, MARKUP, [{ id: "first", title: "First", lines: [line] }], { uri: "a.css", source: "x" });
  assert.doesNotMatch(page, /<script|<img/);
  assert.equal(page.match(/alert\(1\)/g)?.length, 5);
});

await test("VS Code, from the overview to a first verdict", async (t) => {
  const folder = copyOfExample("gas");
  writeFileSync(path.join(folder, "SHELF.sml"), "object: SHELF is_of_class TOP_Larder_CLASS\n");
  cpSync(path.join(root, "examples", "night"), path.join(folder, "night"), { recursive: true });
  const code = await CodeServer.start(folder, { "smi.overviewAtStart": true });
  t.after(code.close);
  const { page } = code;
  const status = page.locator('[id$="smi.status"]');
  t.afterEach((done) => screenshot(page, `after ${done.name}`));

  await t.test("the overview opens by itself, worst first, and a line leads to its place", async () => {
    await code.panel.locator("#first", { hasText: "SHELF: Make it start" }).waitFor();
    assert.match(await code.panel.locator("#start").innerText(), /SHELF: .*class TOP_Larder_CLASS is not declared/);
    await code.panel.locator("#logs", { hasText: "HALL spun from 2026-03-01" }).waitFor();
    await code.panel.locator("#spin").getByRole("link", { name: "GasRack.fsm:3" }).click();
    await code.cursorLine(3).waitFor();
  });

  await t.test("the status bar and the tree give no false comfort", async () => {
    await status.getByText(/SML: \d errors/).waitFor();
    assert.equal(await status.locator(".codicon-check").count(), 0);
    await page.locator(".pane-header", { hasText: "SML Nodes" }).click();
    await page.getByRole("treeitem", { name: /SHELF.*will not start: .*class/ }).waitFor();
  });

  await t.test("a node is picked, and its first requirements get their verdicts", async () => {
    await code.run("SML: New Requirements for This Node");
    await code.pick("RACK_WEST");
    await code.lens("no deadlock: holds").waitFor();
    assert.match(readFileSync(path.join(folder, "RACK_WEST.smireq"), "utf8"), /^system RACK_WEST$/m);
    await page.keyboard.press("Control+End");
    await page.keyboard.type("require a\nnever ( RACK_WEST in_state FAULT )\nrequire b", { delay: 40 });
    await page.locator(".view-line", { hasText: /^require\sb$/ }).waitFor();
    await page.locator(".view-line", { hasText: /^\s{4}never\s\(\sRACK_WEST\sin_state\sFAULT/ }).waitFor();
    await page.keyboard.type(" after ( RACK_WEST in_state FAULT and RACK_WEST in_state STOPPED ) eventually ( RACK_WEST in_state FAULT ) ");
    await code.lens("holds, but its trigger never happens").waitFor();
    await code.run("File: Revert File");
  });

  await t.test("the status bar leads back to the overview, which has followed", async () => {
    await status.click();
    await code.panel.locator("#requirements", { hasText: "RACK_WEST" }).waitFor();
  });
});

await test("VS Code finds an XML export in any folder, keeps its unsaved type over a restart, and extracts it", async (t) => {
  const folder = path.join(scratchFolder(), "ovens");
  mkdirSync(folder);
  writeFileSync(path.join(folder, "types.xml"), EXPORT);
  const code = await CodeServer.start(folder, { "smi.overviewAtStart": true });
  const { page } = code;
  t.after(() => screenshot(page, "last").finally(code.close));
  await code.panel.locator("#first").getByRole("link", { name: /^Oven\.fsm/ }).click();
  await page.locator('.monaco-editor[data-uri$="/types.xml/Oven.fsm"] .squiggly-error').waitFor();
  await code.applyFix("stay_in_state");
  const unsaved = page.locator(".tab.dirty", { hasText: "Oven.fsm" });
  await unsaved.waitFor();
  await code.restart();
  await unsaved.waitFor();
  await code.lens("1 state").waitFor();
  await code.run("File: Save");
  await unsaved.waitFor({ state: "detached" });
  assert.equal(readFileSync(path.join(folder, "types.xml"), "utf8"), EXPORT.replace("move_to WARM", "stay_in_state"));

  await code.run("SML: Extract Types from Exports");
  await page.locator(".quick-input-message", { hasText: "The exports stay as they are" }).waitFor();
  await page.keyboard.press("Enter");
  await page.locator(".notification-list-item-message", { hasText: "wrote 1 type" }).waitFor();
  assert.ok(existsSync(path.join(`${folder}-types`, "Oven.fsm")));
});
