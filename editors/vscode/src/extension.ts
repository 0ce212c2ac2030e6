import * as vscode from "vscode";
import { registerDebugging } from "./debugging";
import { registerLogs } from "./logs";
import { LANGUAGE, claimIfOurs, isExport, workspaceHasOurFiles } from "./detect";
import { registerFirstSteps, resumeWalkthrough } from "./firstSteps";
import { registerGraph } from "./graphPanel";
import { registerLoopMarks } from "./loopMarks";
import { registerNewFiles } from "./newFiles";
import { NodeTree } from "./nodeTree";
import { OverviewPanel } from "./overview";
import { Server } from "./server";
import { registerTable } from "./tablePanel";
import { registerViews } from "./views";

let server: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const running = (server = new Server(context));
  // Any plain text or XML file activates the extension, so the server waits for a sign of SML.
  const notice = async (document: vscode.TextDocument): Promise<void> => {
    if (document.languageId === LANGUAGE || isExport(document)) await running.startOnce();
    else await claimIfOurs(document);
  };
  const search = (command: string) => (): Promise<null> =>
    running.request("workspace/executeCommand", { command, arguments: [vscode.window.activeTextEditor?.document.uri.toString()] });
  const overview = new OverviewPanel(context, running);
  context.subscriptions.push(
    running,
    overview,
    registerFirstSteps(context),
    registerNewFiles(running),
    registerGraph(context.extensionUri, running),
    registerTable(context.extensionUri, running),
    new NodeTree(running),
    registerViews(running, context.workspaceState),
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
  if (!(await workspaceHasOurFiles())) return;
  await running.startOnce();
  void overview.showAtStart();
  void resumeWalkthrough(context);
}

export function deactivate(): Promise<void> | undefined {
  return server?.stop();
}
