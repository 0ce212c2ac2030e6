import * as vscode from "vscode";
import { registerDebugging } from "./debugging";
import { registerLogs } from "./logs";
import { LANGUAGE, claimIfOurs, workspaceHasOurFiles } from "./detect";
import { registerGraph } from "./graphPanel";
import { registerLoopMarks } from "./loopMarks";
import { NodeTree } from "./nodeTree";
import { Server } from "./server";
import { registerTable } from "./tablePanel";
import { registerViews } from "./views";

let server: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const running = (server = new Server(context));
  // Any plain text file activates the extension, so the server waits for a sign of SML.
  const notice = async (document: vscode.TextDocument): Promise<void> => {
    if (document.languageId === LANGUAGE) await running.startOnce();
    else await claimIfOurs(document);
  };
  const search = (command: string) => (): Promise<null> =>
    running.request("workspace/executeCommand", { command, arguments: [vscode.window.activeTextEditor?.document.uri.toString()] });
  context.subscriptions.push(
    running,
    registerGraph(context.extensionUri, running),
    registerTable(context.extensionUri, running),
    new NodeTree(running),
    registerViews(running),
    registerDebugging(running),
    registerLogs(running),
    registerLoopMarks(),
    vscode.commands.registerCommand("smi.verify", search("smi-lsp.verify")),
    vscode.commands.registerCommand("smi.seekOscillations", search("smi-lsp.seekOscillations")),
    vscode.commands.registerCommand("smi.stop", search("smi-lsp.stop")),
    vscode.workspace.onDidOpenTextDocument(notice),
    vscode.workspace.onDidSaveTextDocument(notice),
    vscode.commands.registerCommand("smi.restart", () => running.restart()),
    vscode.commands.registerCommand("smi.showLog", () => {
      running.log.show();
    }),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("smi.serverPath")) await running.restart();
      else if (change.affectsConfiguration("smi")) await running.sendSettings();
    }),
  );
  await Promise.all(vscode.workspace.textDocuments.map(notice));
  if (await workspaceHasOurFiles()) await running.startOnce();
}

export function deactivate(): Promise<void> | undefined {
  return server?.stop();
}
