// While the simulator is stopped, each clause has beside it whether it is true now.

import * as vscode from "vscode";
import { LANGUAGE } from "./detect";

/** Of the debug adapter's request `smi/clauses`. */
interface Mark {
  line: number;
  kind: "state" | "true" | "other";
  text: string;
}

/** As VS Code names a document to a debug adapter. */
export function sourcePath(uri: vscode.Uri): string {
  return uri.scheme === "file" ? uri.fsPath : uri.toString();
}

function look({ kind, text }: Mark): vscode.ThemableDecorationAttachmentRenderOptions {
  const isStrong = kind !== "other";
  return {
    contentText: `◂ ${text}`,
    color: new vscode.ThemeColor(isStrong ? "editor.foreground" : "editor.inlineValuesForeground"),
    ...(isStrong && { fontWeight: "bold", backgroundColor: new vscode.ThemeColor("editor.inlineValuesBackground") }),
  };
}

export function registerClauseMarks(debuggerType: string): vscode.Disposable {
  const decoration = vscode.window.createTextEditorDecorationType({ after: { margin: "0 0 0 1.5em" } });
  const marksIn = async (document: vscode.TextDocument): Promise<Mark[]> => {
    const [session, item] = [vscode.debug.activeDebugSession, vscode.debug.activeStackItem];
    // The lines of a changed text are not those that run.
    if (session?.type !== debuggerType || !(item instanceof vscode.DebugStackFrame) || document.isDirty) return [];
    try {
      const wanted = { source: { path: sourcePath(document.uri) }, frameId: item.frameId };
      return ((await session.customRequest("smi/clauses", wanted)) as { marks: Mark[] }).marks;
    } catch {
      // The session has ended meanwhile.
      return [];
    }
  };
  let latest = 0;
  const draw = async (): Promise<void> => {
    const own = ++latest;
    for (const editor of vscode.window.visibleTextEditors.filter((it) => it.document.languageId === LANGUAGE)) {
      const marks = await marksIn(editor.document);
      if (own !== latest) return;
      const placed = marks.filter(({ line }) => line <= editor.document.lineCount);
      const atEnd = (mark: Mark): vscode.DecorationOptions => {
        const { end } = editor.document.lineAt(mark.line - 1).range;
        return { range: new vscode.Range(end, end), renderOptions: { after: look(mark) } };
      };
      editor.setDecorations(decoration, placed.map(atEnd));
    }
  };
  const redraw = (): void => void draw();
  return vscode.Disposable.from(
    decoration,
    vscode.debug.onDidChangeActiveStackItem(redraw),
    vscode.debug.onDidChangeActiveDebugSession(redraw),
    // It comes at each stop, also where the frame keeps its number.
    vscode.debug.onDidReceiveDebugSessionCustomEvent(({ event }) => event === "smi/states" && draw()),
    vscode.window.onDidChangeVisibleTextEditors(redraw),
    vscode.workspace.onDidChangeTextDocument(({ document }) => document.languageId === LANGUAGE && vscode.debug.activeDebugSession && draw()),
  );
}
