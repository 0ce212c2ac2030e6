import { randomBytes } from "node:crypto";
import * as vscode from "vscode";
import { LANGUAGE } from "./detect";
import type { FromPage, Place, Shown, ToPage } from "./protocol";
import { type Server, afterChanges } from "./server";

const CONTENT_MODIFIED = -32801;

interface Subject {
  uri: vscode.Uri;
  machine: string | undefined;
  position: vscode.Position | undefined;
  context: number | undefined;
}

/** What sets one kind of panel apart. */
export interface PageKind<Answer> {
  /** Of its request and its script. */
  name: "graph" | "table";
  /** In words. */
  what: string;
  styles: string[];
  title(machine: string): string;
  /** A line of the machine, by which it is found again under a new name. */
  place(answer: Answer): Place | undefined;
  message(answer: Answer): ToPage;
  /** Hears every message of the page. */
  receive?(message: FromPage, machine: string | undefined): Promise<void>;
}

/** A page about one machine, beside its file. It follows the active file, and the edits. */
export class MachinePanel<Answer extends Shown> implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private subject: Subject | undefined;
  private requests = 0;
  private readonly following: vscode.Disposable;

  constructor(
    private readonly extension: vscode.Uri,
    private readonly server: Server,
    private readonly kind: PageKind<Answer>,
  ) {
    this.following = vscode.Disposable.from(
      afterChanges(server, 120, () => void this.refresh()),
      vscode.window.onDidChangeActiveTextEditor((editor) => void this.follow(editor)),
      vscode.workspace.onDidRenameFiles(({ files }) => {
        for (const { oldUri, newUri } of files) this.move(oldUri, newUri);
      }),
    );
  }

  /** A command that shows it, for a file and a machine or else for the cursor. */
  command(name: string): vscode.Disposable {
    return vscode.commands.registerCommand(name, (uri?: string | vscode.Uri, machine?: unknown) =>
      this.show(typeof uri === "string" ? vscode.Uri.parse(uri) : uri, typeof machine === "string" ? machine : undefined),
    );
  }

  private async show(named: vscode.Uri | undefined, machine: string | undefined): Promise<void> {
    const editor = vscode.window.activeTextEditor;
    const uri = named ?? editor?.document.uri;
    if (uri === undefined) {
      await vscode.window.showInformationMessage(`Open an SML file to see its ${this.kind.what}.`);
      return;
    }
    const position = editor?.document.uri.toString() === uri.toString() ? editor.selection.active : undefined;
    this.subject = { uri, machine, position, context: undefined };
    this.panel?.reveal(undefined, true);
    this.panel ??= this.open();
    await this.refresh();
  }

  async post(message: ToPage): Promise<void> {
    await this.panel?.webview.postMessage(message);
  }

  dispose(): void {
    this.following.dispose();
    this.panel?.dispose();
  }

  private async follow(editor: vscode.TextEditor | undefined): Promise<void> {
    const uri = editor?.document.uri;
    const hasMachines = editor?.document.languageId === LANGUAGE && !/\.smireq$/i.test(editor.document.uri.path);
    if (!this.panel || !uri || !hasMachines || uri.toString() === this.subject?.uri.toString()) return;
    this.subject = { uri, machine: undefined, position: editor.selection.active, context: undefined };
    await this.refresh();
  }

  /** The file, or a folder above it, has a new name. */
  private move(from: vscode.Uri, to: vscode.Uri): void {
    const { subject } = this;
    if (subject && `${subject.uri.path}/`.startsWith(`${from.path}/`)) {
      subject.uri = subject.uri.with({ path: to.path + subject.uri.path.slice(from.path.length) });
    }
  }

  private open(): vscode.WebviewPanel {
    const { name, what, styles } = this.kind;
    const file = (path: string): vscode.Uri => vscode.Uri.joinPath(this.extension, path);
    const panel = vscode.window.createWebviewPanel(
      `smi.${name}`,
      what,
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableScripts: true, localResourceRoots: ["dist", "media"].map(file) },
    );
    const { webview } = panel;
    const nonce = randomBytes(16).toString("hex");
    webview.html = `<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${webview.cspSource}; script-src 'nonce-${nonce}'">
${styles.map((style) => `<link rel="stylesheet" href="${webview.asWebviewUri(file(style)).toString()}">`).join("")}</head>
<body><header></header><nav></nav><main></main><footer></footer>
<script nonce="${nonce}" src="${webview.asWebviewUri(file(`dist/${name}.js`)).toString()}"></script></body></html>`;
    webview.onDidReceiveMessage((message: FromPage) => this.receive(message));
    panel.onDidDispose(() => (this.panel = undefined));
    return panel;
  }

  private async receive(message: FromPage): Promise<void> {
    await this.kind.receive?.(message, this.subject?.machine);
    if (message.kind === "reveal") return this.reveal(message.place, message.focus);
    if (message.kind === "save") return;
    if (message.kind === "context" && this.subject) this.subject.context = message.index;
    return this.refresh();
  }

  private async refresh(): Promise<void> {
    const { panel, subject } = this;
    if (!panel || !subject) return;
    const request = ++this.requests;
    const post = async (message: ToPage): Promise<void> => {
      if (request === this.requests && this.panel === panel) await panel.webview.postMessage(message);
    };
    try {
      const { uri, machine, context } = subject;
      const position = subject.position && { line: subject.position.line, character: subject.position.character };
      const answer = await this.server.request<Answer>(`smi/${this.kind.name}`, { textDocument: { uri: uri.toString() }, machine, position, context });
      // From now on the same machine and context are shown, whatever the edits do to lines and loops.
      const first = this.kind.place(answer);
      Object.assign(subject, { machine: answer.machine, context: answer.context, position: first && new vscode.Position(first.line - 1, 0) });
      if (this.panel === panel) panel.title = this.kind.title(answer.machine);
      await post(this.kind.message(answer));
    } catch (error) {
      // An edit overtook the request, and another follows.
      if (error instanceof Error && "code" in error && error.code === CONTENT_MODIFIED) return;
      // The machine may have a new name, and still stand where it stood.
      if (subject.machine !== undefined && request === this.requests) {
        subject.machine = undefined;
        return this.refresh();
      }
      await post({ kind: "problem", message: error instanceof Error ? error.message : String(error) });
    }
  }

  private async reveal({ line, column }: Place, focus: boolean): Promise<void> {
    const uri = this.subject?.uri;
    if (!uri) return;
    const document = await vscode.workspace.openTextDocument(uri);
    const own = document.lineAt(Math.min(line, document.lineCount) - 1);
    const start = own.range.start.translate(0, Array.from(own.text).slice(0, column - 1).join("").length);
    const shown = vscode.window.visibleTextEditors.find((editor) => editor.document === document);
    const viewColumn = shown?.viewColumn ?? vscode.ViewColumn.One;
    await vscode.window.showTextDocument(document, { viewColumn, preserveFocus: !focus, selection: new vscode.Range(start, start) });
  }
}
