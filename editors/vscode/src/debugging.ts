// The simulator under VS Code's debugger, and the ways to start it.

import { execFile } from "node:child_process";
import * as path from "node:path";
import * as vscode from "vscode";
import { LANGUAGE } from "./detect";
import type { TreeNode } from "./protocol";
import type { Server } from "./server";

export const DEBUGGER = "smi";

/** docs/simulator.md describes these. */
interface Launch {
  path: string;
  node?: string;
  replay?: string;
}

interface Episode {
  kind: string;
  message: string;
  log: string;
  line: number;
  start: string;
}

async function debug(launch: Launch): Promise<void> {
  const name = launch.node ?? `Replay in ${path.basename(launch.path)}`;
  const hasStarted = await vscode.debug.startDebugging(undefined, { ...launch, type: DEBUGGER, request: "launch", name });
  // VS Code shows the variables by itself only at a breakpoint.
  if (hasStarted) await vscode.commands.executeCommand("workbench.view.debug");
}

function episodesIn(server: Server, paths: string[], cancel: vscode.CancellationToken): Promise<Episode[]> {
  return new Promise((resolve, reject) => {
    // The status is 1 where a log shows a fault, so only the output tells whether it was read.
    const reading = execFile(server.command, ["log", "--format", "json", "--", ...paths], { maxBuffer: 1 << 28 }, (error, report, complaint) => {
      if (cancel.isCancellationRequested) reject(new vscode.CancellationError());
      else if (report === "") reject(new Error(complaint.replace(/^error: /, "") || error?.message));
      else resolve((JSON.parse(report) as { episodes: Episode[] }).episodes);
    });
    cancel.onCancellationRequested(() => reading.kill());
  });
}

/** Of the log that is being looked at, or else of all in the workspace. */
async function replayEpisode(server: Server): Promise<void> {
  const active = vscode.window.activeTextEditor?.document.uri.fsPath ?? "";
  const folders = vscode.workspace.workspaceFolders?.map((folder) => folder.uri.fsPath) ?? [];
  const paths = /^smiSM_|\.log$/i.test(path.basename(active)) ? [active] : folders;
  if (paths.length === 0) throw new Error("Open a log of the state manager, or its project's folder.");
  const progress = { location: vscode.ProgressLocation.Notification, title: "Reading the logs", cancellable: true };
  const episodes = await vscode.window.withProgress(progress, (_, cancel) => episodesIn(server, paths, cancel));
  const item = (episode: Episode): vscode.QuickPickItem & { episode: Episode } => ({
    label: `${episode.start}  ${episode.kind}`,
    description: `${path.basename(episode.log)}:${String(episode.line)}`,
    // `$(name)` would become an icon.
    detail: episode.message.replaceAll("$(", "\\$("),
    episode,
  });
  const gravestFirst = ["loop", "hang", "dropped-command", "undeclared-state"];
  const items = gravestFirst.flatMap((kind) => episodes.filter((episode) => episode.kind === kind)).map(item);
  if (items.length === 0) return void vscode.window.showInformationMessage("The logs show no loop, hang, dropped command or undeclared state.");
  const chosen = await vscode.window.showQuickPick(items, { placeHolder: "The episode to step through", matchOnDetail: true });
  if (chosen) await debug({ path: chosen.episode.log, replay: String(chosen.episode.line) });
}

export function registerDebugging(server: Server): vscode.Disposable {
  return vscode.Disposable.from(
    vscode.debug.registerDebugAdapterDescriptorFactory(DEBUGGER, {
      createDebugAdapterDescriptor: () => new vscode.DebugAdapterExecutable(server.command, ["debug"]),
    }),
    vscode.debug.registerDebugConfigurationProvider(DEBUGGER, {
      // With no launch.json, F5 simulates what the active file belongs to.
      resolveDebugConfiguration: (_, configuration) => {
        const active = vscode.window.activeTextEditor?.document;
        const file = active?.languageId === LANGUAGE ? active.uri : undefined;
        const usual = file && (file.scheme === "file" ? file.fsPath : path.dirname(file.fsPath));
        return Object.assign({ type: DEBUGGER, request: "launch", name: "Simulate", path: usual }, configuration, { views: true });
      },
    }),
    vscode.commands.registerCommand("smi.debug", debug),
    vscode.commands.registerCommand("smi.simulateNode", (node: TreeNode) => debug({ path: node.path ?? "", node: node.name })),
    vscode.commands.registerCommand("smi.replayEpisode", () => replayEpisode(server)),
  );
}
