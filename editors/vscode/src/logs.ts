// What the state manager's logs hold, and the way from an episode to its replay.

import { execFile } from "node:child_process";
import * as path from "node:path";
import * as vscode from "vscode";
import { debug } from "./debugging";
import { withoutIcons as plain } from "./nodePicker";
import type { Server } from "./server";

interface Place {
  file: string;
  line: number;
}

/** docs/logs.md describes these. */
interface Episode {
  kind: string;
  message: string;
  domain: string | null;
  when: string;
  log: string;
  line: number;
  finding: (Place & { code: string; message: string }) | null;
  replay: Place | null;
}

interface Story {
  summary: { text: string; folded: number | null }[];
  folded: Episode[];
}

interface Item extends vscode.QuickPickItem {
  episode?: Episode | undefined;
}

export function readLogs(server: Server, paths: string[], cancel: vscode.CancellationToken): Promise<Story> {
  return new Promise((resolve, reject) => {
    // The status is 1 where a log shows a fault, so only the output tells whether it was read.
    const reading = execFile(server.command, ["log", "--format", "json", "--", ...paths], { maxBuffer: 1 << 28 }, (error, report, complaint) => {
      const errors = complaint.split("\n").filter((line) => line.startsWith("error: ")).map((line) => line.slice("error: ".length));
      if (cancel.isCancellationRequested) reject(new vscode.CancellationError());
      else if (report === "") reject(new Error(errors.join("; ") || error?.message));
      else {
        const { summary, folded } = JSON.parse(report) as Story;
        resolve({ summary: [...summary, ...errors.map((text) => ({ text, folded: null }))], folded });
      }
    });
    cancel.onCancellationRequested(() => reading.kill());
  });
}

function items({ summary, folded }: Story): Item[] {
  const heading = (label: string): Item => ({ label, kind: vscode.QuickPickItemKind.Separator });
  const ofEpisode = (episode: Episode): Item => ({
    label: plain(`${episode.kind} in ${episode.domain ?? path.basename(episode.log)}`),
    description: episode.when,
    detail: plain(episode.message + (episode.finding ? `. The check says: ${episode.finding.message}` : "")),
    episode,
  });
  const headlines = summary.map((line) => ({ label: plain(line.text), episode: folded[line.folded ?? -1] }));
  return [heading("summary"), ...headlines, heading("episodes"), ...folded.map(ofEpisode)];
}

/** A run that never started has nothing to step through, so it leads to its finding, or else to its log. */
export async function follow({ replay, finding, log, line }: Episode): Promise<void> {
  if (replay) return debug({ path: replay.file, replay: String(replay.line) });
  const place = finding ?? { file: log, line };
  await vscode.window.showTextDocument(vscode.Uri.file(place.file), { selection: new vscode.Range(place.line - 1, 0, place.line - 1, 0) });
}

/** Of the log that is being looked at, or else of all in the workspace. */
async function chooseEpisode(server: Server): Promise<void> {
  const active = vscode.window.activeTextEditor?.document.uri.fsPath ?? "";
  const folders = vscode.workspace.workspaceFolders?.map((folder) => folder.uri.fsPath) ?? [];
  const paths = /^smiSM_|\.log$/i.test(path.basename(active)) ? [active] : folders;
  if (paths.length === 0) throw new Error("Open a log of the state manager, or its project's folder.");
  const progress = { location: vscode.ProgressLocation.Notification, title: "Reading the logs", cancellable: true };
  const story = await vscode.window.withProgress(progress, (_, cancel) => readLogs(server, paths, cancel));
  const placeHolder = story.folded.length > 0 ? "Choose an episode, to step through it or to see its cause" : "The logs have no episode";
  const chosen = await vscode.window.showQuickPick(items(story), { placeHolder, matchOnDetail: true });
  if (chosen?.episode) await follow(chosen.episode);
}

export const registerLogs = (server: Server): vscode.Disposable => vscode.commands.registerCommand("smi.replayEpisode", () => chooseEpisode(server));
