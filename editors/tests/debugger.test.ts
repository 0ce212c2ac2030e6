import assert from "node:assert/strict";
import { test } from "node:test";
import type { Locator, Page } from "playwright-core";
import { CodeServer } from "./codeServer";
import { copyOfExample, screenshot } from "./support";

/** A mark is the content of a style, so no locator can ask for its text. */
async function awaitMark(page: Page, clause: string, text: string): Promise<void> {
  await page.waitForFunction(
    ([code, wanted]) =>
      [...document.querySelectorAll(".view-line")]
        .filter((line) => line.textContent.replace(/\s/g, " ").includes(code))
        .some((line) => [...line.querySelectorAll("span")].some((it) => getComputedStyle(it, "::after").content === `"◂ ${wanted}"`)),
    [clause, text] as const,
  );
}

await test("VS Code, stepping a loop with conditions in view", async (t) => {
  const code = await CodeServer.start(copyOfExample("gas"));
  t.after(code.close);
  const { page } = code;
  const row = (view: string, text: RegExp): Locator => page.locator(`${view} .monaco-list-row`, { hasText: text });
  const stepOver = (): Promise<void> => page.getByRole("button", { name: /^Step Over/ }).click();
  const watch = async (condition: string): Promise<void> => {
    const header = page.locator(".pane-header", { hasText: "Watch" });
    await header.hover();
    await header.getByRole("button", { name: "Add Expression" }).click();
    const input = page.locator(".debug-watch input");
    await input.fill(condition);
    await input.press("Enter");
  };
  t.afterEach((done) => screenshot(page, `after ${done.name}`));

  await t.test("each clause shows whether it is true now", async () => {
    await code.open("GasRack.fsm");
    await code.lens("Replay this loop").click();
    await awaitMark(page, "state: STOPPED", "RACK_EAST is in this state");
    await awaitMark(page, "in_state FLOWING ) move_to PARTIAL", "false");
    await awaitMark(page, "$ANY$FlowCell in_state SHUT ) move_to STOPPED", "true, but RACK_EAST is not in FAULT");
    await stepOver();
    await awaitMark(page, "$ANY$FlowCell in_state SHUT ) move_to STOPPED", "true");
  });

  await t.test("a watch on a condition follows the steps, and a slip in one is told", async () => {
    await watch("RACK_EAST in_state FAULT");
    await row(".debug-watch", /RACK_EAST in_state FAULT.*true/).waitFor();
    await stepOver();
    await row(".debug-watch", /RACK_EAST in_state FAULT.*false/).waitFor();
    await watch("$ANY$FlowCell in_state BLOKED");
    await row(".debug-watch", /did you mean `BLOCKED`/).waitFor();
    await watch("$ANY$FlowCell in_state BLOCKED");
    await row(".debug-watch", /in_state BLOCKED.*true/).waitFor();
  });

  await t.test("a breakpoint in an unsaved file is refused, and the marks go", async () => {
    await page.locator(".view-line", { hasText: "state: STOPPED" }).click();
    await code.goTo(1, 1);
    await page.keyboard.press("Enter");
    await code.goTo(4, 1);
    await page.keyboard.press("F9");
    const point = row(".debug-breakpoints", /GasRack\.fsm/);
    await point.locator(".codicon-debug-breakpoint-unverified").waitFor();
    assert.equal(await point.count(), 1);
    await page.waitForFunction(() => ![...document.querySelectorAll(".view-line span")].some((it) => getComputedStyle(it, "::after").content.includes("◂")));
  });
});
