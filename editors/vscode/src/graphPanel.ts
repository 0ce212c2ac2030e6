import { randomBytes } from "node:crypto";
import * as vscode from "vscode";
import { DEBUGGER } from "./debugging";
import { LANGUAGE } from "./detect";
import type { FromPage, Graph, Place, Present, ToPage } from "./protocol";
import { type Server, afterChanges } from "./server";

const CONTENT_MODIFIED = -32801;

interface Subject {
  uri: vscode.Uri;
  machine: string | undefined;
  position: vscode.Position | undefined;
  context: number | undefined;
}

/** One machine's state graph, beside its file. It follows the active file, and the debugger. */
export class GraphPanel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private subject: Subject | undefined;
  private requests = 0;
  private present: Present | undefined;
  private readonly following: vscode.Disposable;

  constructor(
    private readonly extension: vscode.Uri,
    private readonly server: Server,
  ) {
    this.following = vscode.Disposable.from(
      afterChanges(server, 120, () => void this.refresh()),
      vscode.window.onDidChangeActiveTextEditor((editor) => void this.follow(editor)),
      vscode.workspace.onDidRenameFiles(({ files }) => {
        for (const { oldUri, newUri } of files) this.move(oldUri, newUri);
      }),
      vscode.debug.onDidReceiveDebugSessionCustomEvent(({ session, event, body }) => {
        if (session.type === DEBUGGER && event === "smi/states") void this.showPresent(body as Present);
      }),
      vscode.debug.onDidTerminateDebugSession(({ type }) => type === DEBUGGER && this.showPresent(undefined)),
    );
  }

  async show(named: vscode.Uri | undefined, machine: string | undefined): Promise<void> {
    const editor = vscode.window.activeTextEditor;
    const uri = named ?? editor?.document.uri;
    if (uri === undefined) {
      await vscode.window.showInformationMessage("Open an SML file to see its state graph.");
      return;
    }
    const position = editor?.document.uri.toString() === uri.toString() ? editor.selection.active : undefined;
    this.subject = { uri, machine, position, context: undefined };
    this.panel?.reveal(undefined, true);
    this.panel ??= this.open();
    await this.refresh();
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

  private async showPresent(present: Present | undefined): Promise<void> {
    this.present = present;
    await this.panel?.webview.postMessage({ kind: "present", present } satisfies ToPage);
  }

  private async save(svg: string): Promise<void> {
    const folder = vscode.workspace.workspaceFolders?.[0]?.uri;
    const name = `${(this.subject?.machine ?? "graph").replace(/[^\w-]/g, "_")}.svg`;
    const uri = await vscode.window.showSaveDialog({ defaultUri: folder && vscode.Uri.joinPath(folder, name), filters: { SVG: ["svg"] } });
    if (uri) await vscode.workspace.fs.writeFile(uri, Buffer.from(svg));
  }

  private open(): vscode.WebviewPanel {
    const [script, style] = ["dist/graph.js", "media/graph.css"].map((file) => vscode.Uri.joinPath(this.extension, file)) as [vscode.Uri, vscode.Uri];
    const panel = vscode.window.createWebviewPanel(
      "smi.graph",
      "State graph",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableScripts: true, localResourceRoots: [script, style].map((file) => vscode.Uri.joinPath(file, "..")) },
    );
    const { webview } = panel;
    const nonce = randomBytes(16).toString("hex");
    webview.html = `<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${webview.cspSource}; script-src 'nonce-${nonce}'">
<link rel="stylesheet" href="${webview.asWebviewUri(style).toString()}"></head>
<body><header></header><nav></nav><main></main><footer></footer>
<script nonce="${nonce}" src="${webview.asWebviewUri(script).toString()}"></script></body></html>`;
    webview.onDidReceiveMessage((message: FromPage) => this.receive(message));
    panel.onDidDispose(() => (this.panel = undefined));
    return panel;
  }

  private async receive(message: FromPage): Promise<void> {
    if (message.kind === "reveal") return this.reveal(message.place, message.focus);
    if (message.kind === "save") return this.save(message.svg);
    if (message.kind === "ready") await this.showPresent(this.present);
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
      const graph = await this.server.request<Graph>("smi/graph", { textDocument: { uri: uri.toString() }, machine, position, context });
      // From now on the same machine and context are drawn, whatever the edits do to lines and loops.
      const first = graph.details[0];
      Object.assign(subject, { machine: graph.machine, context: graph.context, position: first && new vscode.Position(first.line - 1, 0) });
      if (this.panel === panel) panel.title = `${graph.machine} states`;
      await post({ kind: "graph", graph });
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
