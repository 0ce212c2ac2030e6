// Commands that write files: first requirements, and the types of exports.

import { execFile } from "node:child_process";
import * as path from "node:path";
import * as vscode from "vscode";
import { givenOrPicked } from "./nodePicker";
import { EXPORT_SCHEME } from "./protocol";
import type { Server } from "./server";

async function newRequirements(server: Server, given: unknown): Promise<void> {
  const node = await givenOrPicked(server, given, "New requirements for which node?");
  if (!node) return;
  const { uri, isNew } = await server.request<{ uri: string; isNew: boolean }>("smi/requirements", { system: node.system, node: node.name });
  await vscode.window.showTextDocument(vscode.Uri.parse(uri), { preview: false });
  if (!isNew) void vscode.window.showInformationMessage(`${node.name} has requirements already. Add yours to this file.`);
}

/** The export that is named or open, or else the workspace's folder. */
async function sourceOfTypes(named: unknown): Promise<{ source: string; folder: string } | undefined> {
  const uri = named instanceof vscode.Uri ? named : vscode.window.activeTextEditor?.document.uri;
  const file = uri?.scheme === EXPORT_SCHEME ? path.dirname(uri.fsPath) : uri?.fsPath;
  if (file && /\.(dpl|xml)$/i.test(file)) return { source: file, folder: path.dirname(file) };
  const folders = vscode.workspace.workspaceFolders ?? [];
  if (folders.length === 0) throw new Error("Open a .dpl or XML export first, or its folder.");
  const folder = (folders.length === 1 ? folders[0] : await vscode.window.showWorkspaceFolderPick())?.uri.fsPath;
  return folder === undefined ? undefined : { source: folder, folder };
}

async function extract(server: Server, named: unknown): Promise<void> {
  const from = await sourceOfTypes(named);
  if (!from) return;
  const prompt = "The folder for a .fsm file of each type, and for the tree as hierarchy.csv. The exports stay as they are.";
  const typed = await vscode.window.showInputBox({ title: "Extract types", prompt, value: `${from.folder}-types`, ignoreFocusOut: true });
  if (!typed) return;
  const output = path.resolve(from.folder, typed);
  const [hasFailed, said] = await new Promise<[boolean, string]>((resolve) => {
    execFile(server.command, ["extract", "--output", output, "--", from.source], (error, _, complaint) => {
      resolve([error !== null, complaint.trim() || (error?.message ?? "")]);
    });
  });
  server.log.appendLine(said);
  if (hasFailed) throw new Error(said.replace(/^error: /, "").replace("; --force replaces it", ". Choose another folder."));
  const [first = "", ...notes] = said.split("\n");
  const message = `SML ${first}.${notes.length > 0 ? " The log has notes on them." : ""}`;
  void vscode.window.showInformationMessage(message, "Open Folder", ...(notes.length > 0 ? ["Show Log"] : [])).then((choice) => {
    if (choice === "Show Log") server.log.show();
    else if (choice) void vscode.commands.executeCommand("vscode.openFolder", vscode.Uri.file(output), { forceNewWindow: true });
  });
}

export function registerNewFiles(server: Server): vscode.Disposable {
  return vscode.Disposable.from(
    vscode.commands.registerCommand("smi.newRequirements", (given: unknown) => newRequirements(server, given)),
    vscode.commands.registerCommand("smi.extract", (named: unknown) => extract(server, named)),
  );
}
