import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import * as path from "node:path";
import { createInterface } from "node:readline";
import { type FrameLocator, type Locator, type Page, errors } from "playwright-core";
import { launchChromium, root, scratchFolder, screenshot, tools } from "./support";

const SETTINGS = {
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Light Modern",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "chat.disableAIFeatures": true,
  "editor.minimap.enabled": false,
  "editor.scrollBeyondLastLine": false,
  "editor.stickyScroll.enabled": false,
  "breadcrumbs.enabled": false,
  "files.autoSave": "off",
  "smi.overviewAtStart": false,
};

type Attempt = (patience: { timeout: number }) => Promise<void>;

/** Real VS Code in a browser, with the built extension installed. */
export class CodeServer {
  private constructor(
    readonly page: Page,
    private readonly home: string,
    /** Matches the command line of this editor's language server, and no other. */
    readonly serverPattern: string,
    readonly close: () => Promise<void>,
  ) {}

  static async start(folder: string, settings: object = {}): Promise<CodeServer> {
    const [installed, home] = [tools(), scratchFolder()];
    for (const [scope, values] of Object.entries({ User: SETTINGS, Machine: settings })) {
      mkdirSync(path.join(home, scope));
      writeFileSync(path.join(home, scope, "settings.json"), JSON.stringify(values));
    }
    const node = path.join(installed, "node", "bin", "node");
    const entry = [path.join(installed, "code-server", "out", "node", "entry.js"), "--user-data-dir", home, "--config", path.join(home, "config.yaml")];
    const env = { ...process.env, HOME: home, EXTENSIONS_GALLERY: "{}" };
    execFileSync(node, [...entry, "--install-extension", path.join(root, "smi-lsp.vsix")], { env, stdio: "pipe" });
    const flags = "--bind-addr 127.0.0.1:0 --auth none --disable-telemetry --disable-update-check --disable-workspace-trust";
    const server = spawn(node, [...entry, ...flags.split(" ")], { env, detached: true, stdio: ["ignore", "pipe", "ignore"] });
    let address: string | undefined;
    for await (const line of createInterface(server.stdout)) {
      if ((address = /listening on (http:\S+)/.exec(line)?.[1])) break;
    }
    if (!address) throw new Error("code-server did not start");
    server.stdout.resume();

    const browser = await launchChromium();
    const page = await browser.newPage({ viewport: { width: 1400, height: 760 } });
    page.setDefaultTimeout(90_000);
    await page.goto(`${address}?folder=${encodeURIComponent(folder)}`);
    return new CodeServer(page, home, `^${home}/.*/smi-lsp serve`, async () => {
      await browser.close();
      const ended = once(server, "exit");
      if (server.pid) process.kill(-server.pid, "SIGKILL");
      await ended;
    });
  }

  /** With new extensions and a new language server. A browser cannot hold the page until unsaved text is stored. */
  async restart(): Promise<void> {
    const hasBackup = (): boolean => readdirSync(this.home, { recursive: true, encoding: "utf8" }).some((name) => /Backups.*smiexport./.test(name));
    for (let triesLeft = 300; !hasBackup(); triesLeft--) {
      if (triesLeft === 0) throw new Error("VS Code has not stored the unsaved text");
      await this.page.waitForTimeout(200);
    }
    const reloaded = this.page.waitForEvent("load");
    await this.run("Developer: Reload Window");
    await reloaded;
  }

  async open(file: string): Promise<void> {
    // After a click in the graph, the file might open over it.
    await this.run("View: Focus First Editor Group");
    await this.page.locator(".explorer-folders-view").getByText(file, { exact: true }).dblclick();
    await this.page.locator(`.monaco-editor[data-uri$="/${file}"] .view-line`).first().waitFor();
  }

  async run(command: string): Promise<void> {
    await this.inQuickInput("F1", `>${command}`, (patience) =>
      this.page.locator(".quick-input-list .monaco-list-row", { hasText: command }).first().click(patience),
    );
  }

  /** By keyboard, since the mouse may rest on the list, and then a tooltip covers it. */
  async pick(item: string): Promise<void> {
    await this.page.locator(".quick-input-list .monaco-list-row", { hasText: item }).first().waitFor();
    const input = this.page.locator(".quick-input-box input");
    await input.fill(item);
    await this.page.locator(".quick-input-list .monaco-list-row.focused", { hasText: item }).waitFor();
    await input.press("Enter");
  }

  async goTo(line: number, column: number): Promise<void> {
    await this.inQuickInput("Control+g", `:${String(line)}:${String(column)}`, async (patience) => {
      await this.page.locator(".quick-input-box input").press("Enter", patience);
      await this.page.locator(".statusbar").getByText(`Ln ${String(line)},`).waitFor(patience);
    });
  }

  /** Applies the first quick fix at the cursor, which must have this in its title. */
  async applyFix(title: string, screenshotName?: string): Promise<void> {
    await this.inPopup(async (patience) => {
      await this.page.keyboard.press("Control+.");
      const fix = this.page.locator(".action-widget .monaco-list-row.focused", { hasText: title });
      await fix.waitFor(patience);
      if (screenshotName) await screenshot(this.page, screenshotName);
      await fix.press("Enter", patience);
    });
  }

  private async inQuickInput(key: string, text: string, accept: Attempt): Promise<void> {
    await this.inPopup(async (patience) => {
      await this.page.keyboard.press(key);
      await this.page.locator(".quick-input-box input").fill(text, patience);
      await accept(patience);
    });
  }

  /** A popup shows what was known when it opened, and closes if a view takes the focus. Then it is opened again. */
  private async inPopup(attempt: Attempt): Promise<void> {
    for (let triesLeft = 8; ; triesLeft--) {
      try {
        await attempt({ timeout: 10_000 });
        return;
      } catch (error) {
        if (triesLeft === 0 || !(error instanceof errors.TimeoutError)) throw error;
        await this.page.keyboard.press("Escape");
      }
    }
  }

  /** In the margin, since the status bar drops the line while the graph has the focus. */
  cursorLine(line: number): Locator {
    return this.page.locator(".monaco-editor .active-line-number").getByText(String(line), { exact: true });
  }

  async hover(containing: string): Promise<Locator> {
    const hover = this.page.locator(".monaco-editor .monaco-hover:visible", { hasText: containing });
    await this.inPopup(async (patience) => {
      await this.run("Show or Focus Hover");
      await hover.waitFor(patience);
    });
    return hover;
  }

  lens(text: string): Locator {
    return this.page.locator(".codelens-decoration a", { hasText: text });
  }

  get panel(): FrameLocator {
    return this.page.frameLocator("iframe.webview").frameLocator("#active-frame");
  }
}
