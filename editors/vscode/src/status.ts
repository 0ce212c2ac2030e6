// The item in the status bar. It shows a tick only for a workspace that has been checked, and has nothing to mend.

import * as vscode from "vscode";

export type Stage = "starting" | "checking" | "checked" | "stopped";

const counted = (count: number, what: string): string => `${String(count)} ${what}${count === 1 ? "" : "s"}`;

export class Status implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem("smi.status", vscode.StatusBarAlignment.Left);
  private stage: Stage | undefined;
  private timer: NodeJS.Timeout | undefined;
  private readonly following = vscode.languages.onDidChangeDiagnostics(() => {
    // A large workspace sends thousands of lists in a row.
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.draw();
    }, 200);
  });

  constructor(name: string) {
    this.item.name = name;
  }

  show(stage: Stage): void {
    this.stage = stage;
    this.draw();
  }

  dispose(): void {
    clearTimeout(this.timer);
    vscode.Disposable.from(this.following, this.item).dispose();
  }

  private draw(): void {
    if (!this.stage) return;
    const [text, tooltip, command] = {
      starting: () => ["$(sync~spin) SML", "The SML server is starting.", "smi.showLog"],
      checking: () => ["$(sync~spin) SML", "The SML files are being checked.", "smi.showOverview"],
      checked: () => [...ofFindings(), "smi.showOverview"],
      stopped: () => ["$(circle-slash) SML", "The SML server is not running. Click to start it.", "smi.restart"],
    }[this.stage]();
    Object.assign(this.item, { text, tooltip, command }).show();
  }
}

function ofFindings(): [text: string, tooltip: string] {
  const ours = vscode.languages.getDiagnostics().flatMap(([, all]) => all.filter((it) => it.source === "smi-lsp"));
  const count = (severity: vscode.DiagnosticSeverity): number => ours.filter((it) => it.severity === severity).length;
  const [errors, warnings] = [count(vscode.DiagnosticSeverity.Error), count(vscode.DiagnosticSeverity.Warning)];
  const tooltip = `SML has ${counted(errors, "error")} and ${counted(warnings, "warning")}. Click for the overview.`;
  if (errors > 0) return [`$(error) SML: ${counted(errors, "error")}`, tooltip];
  return [warnings > 0 ? `$(warning) SML: ${counted(warnings, "warning")}` : "$(check) SML", tooltip];
}
