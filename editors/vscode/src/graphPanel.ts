import { randomBytes } from "node:crypto";
import * as vscode from "vscode";
import type { FromPage, Graph, Place, ToPage } from "./protocol";
import { type Server, afterChanges } from "./server";

const CONTENT_MODIFIED = -32801;

interface Subject {
  uri: vscode.Uri;
  machine: string | undefined;
  position: vscode.Position | undefined;
  context: number | undefined;
}

/** One machine's state graph, beside its file. */
export class GraphPanel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private subject: Subject | undefined;
  private requests = 0;
  private readonly following: vscode.Disposable;

  constructor(
    private readonly extension: vscode.Uri,
    private readonly server: Server,
  ) {
    this.following = afterChanges(server, 120, () => void this.refresh());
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
<body><header></header><main></main><footer></footer>
<script nonce="${nonce}" src="${webview.asWebviewUri(script).toString()}"></script></body></html>`;
    webview.onDidReceiveMessage((message: FromPage) => this.receive(message));
    panel.onDidDispose(() => (this.panel = undefined));
    return panel;
  }

  private async receive(message: FromPage): Promise<void> {
    if (message.kind === "reveal") return this.reveal(message.place, message.focus);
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
      Object.assign(subject, { machine: graph.machine, context: graph.context });
      if (this.panel === panel) panel.title = `${graph.machine} states`;
      await post({ kind: "graph", graph });
    } catch (error) {
      // An edit overtook the request, and another follows.
      if (error instanceof Error && "code" in error && error.code === CONTENT_MODIFIED) return;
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
