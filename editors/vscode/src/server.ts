import { execFile } from "node:child_process";
import { chmod } from "node:fs/promises";
import { homedir } from "node:os";
import { promisify } from "node:util";
import * as vscode from "vscode";
import { DidChangeConfigurationNotification, LanguageClient, State } from "vscode-languageclient/node";
import { LANGUAGE } from "./detect";
import { EXPORT_SCHEME } from "./protocol";
import { serverCommand } from "./serverPath";
import { Status } from "./status";

const NAME = "SML (SMI++)";

function checkSettings(): { partitions: boolean } {
  return { partitions: vscode.workspace.getConfiguration("smi").get<boolean>("partitions", false) };
}

function pathSetting(): string {
  return vscode.workspace.getConfiguration("smi").get<string>("serverPath", "");
}

/** The language server's process, and the status item that shows how it is. */
export class Server implements vscode.Disposable {
  readonly log = vscode.window.createOutputChannel(NAME, { log: true });
  private readonly changes = new vscode.EventEmitter<void>();
  /** Fires when the server starts, and whenever it has caught up with a change. */
  readonly onDidChange = this.changes.event;
  private readonly status = new Status(NAME);
  private client: LanguageClient | undefined;
  /** Starts and stops happen one after another. */
  private lastStart: Promise<void> | undefined;

  constructor(private readonly context: vscode.ExtensionContext) {}

  get isRunning(): boolean {
    return this.client?.state === State.Running;
  }

  startOnce(): Promise<void> {
    return (this.lastStart ??= this.start());
  }

  restart(): Promise<void> {
    return (this.lastStart = (this.lastStart ?? Promise.resolve()).then(() => this.stop()).then(() => this.start()));
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    // A server that has crashed cannot be stopped, and need not be.
    await client?.dispose().catch(() => undefined);
  }

  async request<Answer>(method: string, params: object): Promise<Answer> {
    await this.startOnce();
    if (this.client?.state !== State.Running) throw new Error("the SML server is not running");
    return this.client.sendRequest<Answer>(method, params);
  }

  /** The binary that the settings name. */
  get command(): string {
    return serverCommand(pathSetting(), {
      platform: process.platform,
      home: homedir(),
      extensionFolder: this.context.extensionPath,
      workspaceFolder: vscode.workspace.workspaceFolders?.[0]?.uri.fsPath,
    });
  }

  async sendSettings(): Promise<void> {
    if (this.client?.state !== State.Running) return;
    await this.client.sendNotification(DidChangeConfigurationNotification.type, { settings: { smi: checkSettings() } });
  }

  dispose(): void {
    vscode.Disposable.from(this.status, this.changes, this.log).dispose();
  }

  private async start(): Promise<void> {
    const [setting, command] = [pathSetting(), this.command];
    this.showState(State.Starting);
    try {
      // Unpacking an extension can lose the permission to run.
      if (setting === "") await chmod(command, 0o755).catch(() => undefined);
      await promisify(execFile)(command, ["--version"], { timeout: 10_000 });
      this.client = this.makeClient(command);
      await this.client.start();
    } catch (error) {
      this.showState(State.Stopped);
      void this.explainFailure(command, setting, error);
    }
  }

  private makeClient(command: string): LanguageClient {
    const client = new LanguageClient("smi", NAME, { command, args: ["serve"] }, {
      documentSelector: [
        { language: LANGUAGE, scheme: "file" },
        { language: LANGUAGE, scheme: "untitled" },
        { language: LANGUAGE, scheme: EXPORT_SCHEME },
        { pattern: "**/hierarchy.csv", scheme: "file" },
        { pattern: "**/*.{dpl,DPL,xml,XML}", scheme: "file" },
      ],
      outputChannel: this.log,
      initializationOptions: () => ({ ...checkSettings(), client: { views: true, debugger: true, hoverShowsDiagnostics: true, changes: true } }),
    });
    client.onNotification("smi/changed", () => {
      this.status.show("checked");
      this.changes.fire();
    });
    client.onDidChangeState(({ newState }) => {
      // A new server knows nothing of what the old one published, so it would never take that back.
      if (newState === State.Stopped) client.diagnostics?.clear();
      this.showState(newState);
    });
    return client;
  }

  private showState(state: State): void {
    this.status.show(state === State.Starting ? "starting" : state === State.Running ? "checking" : "stopped");
    void vscode.commands.executeCommand("setContext", "smi.isRunning", state === State.Running);
    if (state === State.Running) this.changes.fire();
  }

  private async explainFailure(command: string, setting: string, error: unknown): Promise<void> {
    this.log.appendLine(String(error));
    const isMissing = error instanceof Error && "code" in error && error.code === "ENOENT";
    const remedy =
      setting === ""
        ? "This extension may have been built for another system: install the one for yours, or set smi.serverPath."
        : "Correct the setting smi.serverPath, or clear it to use the server inside the extension.";
    const message = `The SML server ${isMissing ? "was not found" : "could not be started"} at ${command}. ${remedy}`;
    if (await vscode.window.showErrorMessage(message, "Open Setting")) {
      await vscode.commands.executeCommand("workbench.action.openSettings", "smi.serverPath");
    }
  }
}

/** Runs `work` once the server has been quiet for a moment. */
export function afterChanges(server: Server, delay: number, work: () => void): vscode.Disposable {
  let timer: NodeJS.Timeout | undefined;
  return server.onDidChange(() => {
    clearTimeout(timer);
    timer = setTimeout(work, delay);
  });
}
