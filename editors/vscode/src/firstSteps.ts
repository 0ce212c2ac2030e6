// The walkthrough's example, and the manual. Both come with the extension.

import { existsSync } from "node:fs";
import { cp } from "node:fs/promises";
import * as path from "node:path";
import * as vscode from "vscode";

const WANTS_WALKTHROUGH = "wantsWalkthrough";

/** A copy, so that it can be edited and survives an update. */
const exampleFolder = (context: vscode.ExtensionContext): string => path.join(context.globalStorageUri.fsPath, "gas");

const isOpen = (folder: string): boolean => vscode.workspace.workspaceFolders?.some((it) => path.relative(it.uri.fsPath, folder) === "") ?? false;

const showWalkthrough = (context: vscode.ExtensionContext, step: string, toSide: boolean): Thenable<unknown> =>
  vscode.commands.executeCommand("workbench.action.openWalkthrough", { category: `${context.extension.id}#firstSteps`, step }, toSide);

async function openExample(context: vscode.ExtensionContext): Promise<void> {
  const folder = exampleFolder(context);
  if (!existsSync(folder)) await cp(context.asAbsolutePath(path.join("manual", "examples", "gas")), folder, { recursive: true });
  if (isOpen(folder)) return vscode.commands.executeCommand("smi.showOverview");
  await context.globalState.update(WANTS_WALKTHROUGH, true);
  await vscode.commands.executeCommand("vscode.openFolder", vscode.Uri.file(folder), { forceNewWindow: vscode.workspace.workspaceFolders !== undefined });
}

/** Opening the example's folder has closed it. */
export async function resumeWalkthrough(context: vscode.ExtensionContext): Promise<void> {
  if (!isOpen(exampleFolder(context)) || context.globalState.get(WANTS_WALKTHROUGH) === false) return;
  await context.globalState.update(WANTS_WALKTHROUGH, false);
  await showWalkthrough(context, "overview", true);
}

export function registerFirstSteps(context: vscode.ExtensionContext): vscode.Disposable {
  const manual = vscode.Uri.joinPath(context.extensionUri, "manual", "README.md");
  return vscode.Disposable.from(
    vscode.commands.registerCommand("smi.firstSteps", () => showWalkthrough(context, "example", false)),
    vscode.commands.registerCommand("smi.openExample", () => openExample(context)),
    vscode.commands.registerCommand("smi.openManual", () => vscode.commands.executeCommand("markdown.showPreview", manual)),
  );
}
