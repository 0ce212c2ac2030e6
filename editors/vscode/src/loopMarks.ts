// The server marks a loop's further clauses with hints, so that it counts as one problem. VS Code gives a hint only three
// dots, so they are underlined here.

import * as vscode from "vscode";

export function registerLoopMarks(): vscode.Disposable {
  const underline = vscode.window.createTextEditorDecorationType({ textDecoration: "underline dashed 1px var(--vscode-editorError-foreground); text-underline-offset: 4px" });
  const isMark = (it: vscode.Diagnostic): boolean => it.source === "smi-lsp" && it.severity === vscode.DiagnosticSeverity.Hint;
  const draw = (): void => {
    for (const editor of vscode.window.visibleTextEditors) {
      editor.setDecorations(underline, vscode.languages.getDiagnostics(editor.document.uri).filter(isMark).map((it) => it.range));
    }
  };
  return vscode.Disposable.from(underline, vscode.languages.onDidChangeDiagnostics(draw), vscode.window.onDidChangeVisibleTextEditors(draw));
}
