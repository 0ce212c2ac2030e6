import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import * as path from "node:path";
import { type TestContext, test } from "node:test";
import { pathToFileURL } from "node:url";
import Ajv from "ajv";
import type { Page } from "playwright-core";
import { MARKED_UP, MARKUP, copyOfExample, launchChromium, screenshot, smiLsp } from "./support";

const folder = copyOfExample("gas");
const hierarchy = path.join(folder, "hierarchy.csv");
writeFileSync(path.join(folder, "Sly <b> é.fsm"), MARKED_UP);
writeFileSync(path.join(folder, "Idle.fsm"), "class: Idle\nstate: A\nstate: NEVER\n  when ( $ANY$FlowCell in_state SHUT ) move_to A\n");
writeFileSync(hierarchy, `${readFileSync(hierarchy, "utf8")}SPARE,Idle,\nSPARE_CELL,FlowCell,SPARE\n`);

/** With a list of what a page of ours must never do: dialogs, errors and requests. */
async function opened(t: TestContext, file: string): Promise<{ page: Page; surprises: string[] }> {
  const browser = await launchChromium();
  t.after(() => browser.close());
  const page = await browser.newPage();
  const surprises: string[] = [];
  page.on("dialog", (dialog) => surprises.push(dialog.message()));
  page.on("pageerror", (error) => surprises.push(error.message));
  page.on("request", (request) => request.isNavigationRequest() || surprises.push(request.url()));
  await page.goto(pathToFileURL(file).href);
  return { page, surprises };
}

await test("the HTML report filters its findings, and keeps text as text", async (t) => {
  const file = path.join(folder, "report.html");
  writeFileSync(file, smiLsp(folder, "check", "--format", "html"));
  const { page, surprises } = await opened(t, file);
  const shown = (): Promise<string[]> => page.locator(".finding .place").allInnerTexts();

  assert.deepEqual(await shown(), ["GasRack.fsm:3", "Sly <b> é.fsm:3", "Idle.fsm:3", "Sly <b> é.fsm:3"]);
  await page.locator(".finding[open] .edge.loop").first().waitFor({ state: "attached" });
  assert.match(await page.locator(".finding[open]").innerText(), /\$ANY\$FlowCell in_state SHUT[^]*BLOCKED[^]*RACK_EAST/);
  assert.deepEqual((await page.locator(".finding[open] .diff :is(del, ins)").allInnerTexts()).map((line) => line.replace(/ +/g, " ")), [
    "- when ( $ANY$FlowCell in_state SHUT ) move_to STOPPED",
    "+ when ( $ALL$FlowCell in_state SHUT ) move_to STOPPED",
  ]);
  await page.locator(".finding[open] .folded summary").click();
  await page.locator(".finding[open] tr.spins").waitFor();
  assert.equal(await page.locator("#tables .folded", { hasText: "GasPlant with 3 GasRack" }).count(), 1);
  await screenshot(page, "report");

  await page.getByLabel("Severity").selectOption("warning");
  assert.deepEqual(await shown(), ["Sly <b> é.fsm:3", "Idle.fsm:3", "Sly <b> é.fsm:3"]);
  await page.locator("#code").selectOption("local-loop");
  assert.deepEqual(await shown(), ["Sly <b> é.fsm:3"]);
  await page.locator(".finding[open] svg").waitFor();
  assert.ok((await page.locator(".finding[open]").innerText()).includes(`</script>${MARKUP}`));
  assert.equal(await page.locator("main :is(script, img)").count(), 0);

  await page.getByLabel("Severity").selectOption("all");
  await page.locator("#code").selectOption("");
  await page.locator("#subtree").fill("rack_east");
  assert.deepEqual(await shown(), ["GasRack.fsm:3"]);
  await page.locator("#subtree").fill("SPARE");
  assert.deepEqual(await shown(), ["Idle.fsm:3"]);
  assert.deepEqual(surprises, []);
});

await test("the SARIF report fits the schema of SARIF 2.1.0", () => {
  const schemaFile = createRequire(import.meta.url).resolve("@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json");
  const schema = JSON.parse(readFileSync(schemaFile, "utf8")) as object;
  const validate = new Ajv({ schemaId: "auto", validateSchema: false, format: "full", logger: false }).compile({ ...schema, $schema: undefined });
  const report = JSON.parse(smiLsp(folder, "check", "--format", "sarif")) as { runs: [{ results: object[] }] };
  assert.ok(validate(report), JSON.stringify(validate.errors));
  assert.ok(report.runs[0].results.length >= 3);
  report.runs[0].results.push({ level: "fatal" });
  assert.equal(validate(report), false);
});

await test("the page of a log draws each node's states in their colours, and keeps text as text", async (t) => {
  const night = copyOfExample("night");
  const [log, file] = [path.join(night, "log", "smiSM_HALL.log"), path.join(night, "night.html")];
  const markedUp = `</script>${MARKUP.replace(" [d](e)", "")}`;
  writeFileSync(log, `${readFileSync(log, "utf8")}2026.03.01 04:00:00.000 - [${markedUp}] in state [<b>ODD]\n`);
  writeFileSync(file, smiLsp(night, "log", "--format", "html"));
  const { page, surprises } = await opened(t, file);

  assert.deepEqual(await page.locator(".name").allTextContents(), ["RACK", "HALL", "FAN_1", "FAN_2", markedUp]);
  assert.match(await page.locator("#episodes").innerText(), /RACK goes round and round[^]*local-loop/);
  assert.deepEqual(await page.locator(".axis span").first().allTextContents(), ["2026-03-01\n01:00:00"]);
  await page.getByTitle("RUNNING from").click();
  await screenshot(page, "log");
  await page.locator("#node").fill("hall");
  const failed = page.getByTitle("ERROR from");
  assert.equal(await failed.evaluate((it) => getComputedStyle(it).backgroundColor), "rgb(255, 122, 112)");
  await failed.click();
  assert.match(await page.locator("#chosen").innerText(), /HALL went to ERROR[^]*HALL.sml:29[^]*with RACK in ERROR/);
  assert.equal(await page.locator("main :is(script, img)").count(), 0);
  assert.deepEqual(surprises, []);
});

await test("the page of several runs begins with the text's summary, and opens on the eventful one", async (t) => {
  const night = copyOfExample("night");
  const [log, file] = [path.join(night, "log", "smiSM_HALL.log"), path.join(night, "night.html")];
  const whole = readFileSync(log, "utf8").replace("<RACK> in state <OFF>", "<HALL_FWM> in state <INLOCAL>\n2026.03.01 01:00:00.012 - <RACK> in state <OFF>");
  writeFileSync(`${log}.bak-1`, whole.replaceAll("2026.03.01", "2026.02.27"));
  writeFileSync(`${log}.bak`, whole.replaceAll("2026.03.01", "2026.02.28"));
  writeFileSync(log, whole.split("\n").slice(0, 11).join("\n"));
  writeFileSync(file, smiLsp(night, "log", "--format", "html"));
  const { page, surprises } = await opened(t, file);

  assert.deepEqual(await page.locator("#headlines li").allTextContents(), smiLsp(night, "log").split("\n").slice(0, 1));
  assert.deepEqual(await page.locator("#episodes b").allTextContents(), ["loop", "dropped-command"]);
  assert.match(await page.locator("#log option:checked").innerText(), /^log\/smiSM_HALL\.log\.bak · 2026-02-28/);
  assert.equal(await page.locator(".name").last().innerText(), "HALL_FWM");
  await page.locator("#spacing").selectOption("time");
  assert.deepEqual((await page.locator(".axis span").allTextContents()).slice(0, 2), ["2026-02-28\n01:00:00", "\n01:25:00"]);
  assert.deepEqual(surprises, []);
});
