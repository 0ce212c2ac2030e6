// The server marks a loop's further clauses with hints, so that it counts as one problem. VS Code gives a hint only three
// dots, so they are underlined here, in the colour of the file's worst loop.

import * as vscode from "vscode";

export function registerLoopMarks(): vscode.Disposable {
  const underline = (colour: string): vscode.TextEditorDecorationType =>
    vscode.window.createTextEditorDecorationType({ textDecoration: `underline wavy 1px var(--vscode-${colour}-foreground); text-underline-offset: 3px` });
  const [asError, asWarning] = [underline("editorError"), underline("editorWarning")];
  const draw = (): void => {
    for (const editor of vscode.window.visibleTextEditors) {
      const own = vscode.languages.getDiagnostics(editor.document.uri).filter((it) => it.source === "smi-lsp");
      const marks = own.filter((it) => it.severity === vscode.DiagnosticSeverity.Hint).map((it) => it.range);
      const isError = own.some((it) => it.severity === vscode.DiagnosticSeverity.Error && typeof it.code === "object" && it.code.value === "local-loop");
      editor.setDecorations(asError, isError ? marks : []);
      editor.setDecorations(asWarning, isError ? [] : marks);
    }
  };
  return vscode.Disposable.from(asError, asWarning, vscode.languages.onDidChangeDiagnostics(draw), vscode.window.onDidChangeVisibleTextEditors(draw));
}
