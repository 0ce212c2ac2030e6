// VS Code sends the lines of an unsaved text as if they were the file's, so a breakpoint would land on other code.

import * as vscode from "vscode";
import { sourcePath } from "./clauseMarks";

interface Message {
  command?: string;
  arguments?: { source?: { path?: string }; sourceModified?: boolean };
}

export function registerUnsavedBreakpoints(debuggerType: string): vscode.Disposable {
  const onWillReceiveMessage = ({ command, arguments: wanted }: Message): void => {
    if (command !== "setBreakpoints" || !wanted) return;
    // It also says `sourceModified` after an edit was undone. The adapter compares the saved file itself.
    wanted.sourceModified = vscode.workspace.textDocuments.some((it) => it.isDirty && sourcePath(it.uri) === wanted.source?.path);
  };
  return vscode.debug.registerDebugAdapterTrackerFactory(debuggerType, { createDebugAdapterTracker: () => ({ onWillReceiveMessage }) });
}
