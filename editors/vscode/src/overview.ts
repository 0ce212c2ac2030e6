// The project on one page: what the server says of the code, and what the logs hold.

import * as path from "node:path";
import * as vscode from "vscode";
import { follow, readLogs } from "./logs";
import { FOLLOW, type PageLine, type PageSection, overviewPage } from "./overviewPage";
import { openAt } from "./places";
import type { Overview, OverviewLine } from "./protocol";
import { type Server, afterChanges } from "./server";

const WAS_SHOWN = "overviewWasShown";

const run = (label: string, command: string): PageLine["link"] => ({ label, follow: () => vscode.commands.executeCommand(command) });

function linkOf({ location, action }: OverviewLine): PageLine["link"] {
  if (location) {
    const label = `${path.posix.basename(vscode.Uri.parse(location.uri).path)}:${String(location.range.start.line + 1)}`;
    return { label, follow: () => openAt(location) };
  }
  if (action === "problems") return run("Show them", "workbench.actions.view.problems");
  return action === "newRequirements" ? run("Choose a node", "smi.newRequirements") : undefined;
}

export class OverviewPanel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private overview: Overview | string = "Checking the files…";
  private logs: PageLine[] = [];
  /** Those on the page. */
  private lines: PageLine[] = [];
  private reading: vscode.CancellationTokenSource | undefined;
  private requests = 0;
  private readonly parts: vscode.Disposable;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly server: Server,
  ) {
    this.parts = vscode.Disposable.from(
      afterChanges(server, 500, () => void this.refresh()),
      vscode.commands.registerCommand("smi.showOverview", () => this.show(false)),
      vscode.commands.registerCommand(FOLLOW, (number: number) => this.lines[number]?.link?.follow()),
    );
  }

  /** It does not cover the files that a user who knows the project has left open. */
  async showAtStart(): Promise<void> {
    const hasFiles = vscode.window.tabGroups.all.some((group) => group.tabs.some((tab) => tab.input instanceof vscode.TabInputText));
    const isWanted = vscode.workspace.getConfiguration("smi").get<boolean>("overviewAtStart", true);
    if (!isWanted || !this.server.isRunning || (hasFiles && this.context.workspaceState.get(WAS_SHOWN))) return;
    await Promise.all([this.show(hasFiles), this.context.workspaceState.update(WAS_SHOWN, true)]);
  }

  dispose(): void {
    this.panel?.dispose();
    this.parts.dispose();
  }

  private async show(isBeside: boolean): Promise<void> {
    const media = vscode.Uri.joinPath(this.context.extensionUri, "media");
    if (this.panel) this.panel.reveal();
    else {
      const place = { viewColumn: isBeside ? vscode.ViewColumn.Beside : vscode.ViewColumn.Active, preserveFocus: isBeside };
      const options = { enableCommandUris: [FOLLOW], localResourceRoots: [media], enableFindWidget: true };
      this.panel = vscode.window.createWebviewPanel("smi.overview", "SML Overview", place, options);
      this.panel.iconPath = vscode.Uri.joinPath(media, "icon.png");
      this.panel.onDidChangeViewState(() => void this.refresh());
      this.panel.onDidDispose(() => {
        this.panel = undefined;
        this.reading?.cancel();
      });
    }
    await Promise.all([this.readLogs(), this.refresh()]);
  }

  private async refresh(): Promise<void> {
    if (!this.panel?.visible) return;
    const request = ++this.requests;
    const answer = await this.server.request<Overview>("smi/overview", {}).catch((error: unknown) => `There is no overview: ${messageOf(error)}.`);
    if (request !== this.requests) return;
    this.overview = answer;
    this.draw();
  }

  private async readLogs(): Promise<void> {
    this.reading?.cancel();
    const { token } = (this.reading = new vscode.CancellationTokenSource());
    const folders = vscode.workspace.workspaceFolders?.map((folder) => folder.uri.fsPath) ?? [];
    this.logs = folders.length > 0 ? [{ text: "Reading the logs…" }] : [];
    this.draw();
    if (folders.length === 0) return;
    const lines = await linesOfLogs(this.server, folders, token);
    if (token.isCancellationRequested) return;
    this.logs = lines;
    this.draw();
  }

  private draw(): void {
    const webview = this.panel?.webview;
    if (!webview) return;
    const [summary, sections] = typeof this.overview === "string" ? [this.overview, []] : [this.overview.summary, withLogs(this.overview, this.logs)];
    this.lines = sections.flatMap((section) => section.lines);
    const uri = webview.asWebviewUri(vscode.Uri.joinPath(this.context.extensionUri, "media", "overview.css")).toString();
    // VS Code leaves the page alone while its text is the same.
    webview.html = overviewPage(vscode.workspace.name?.replace(/ \[.*\]$/, "") ?? "SML", summary, sections, { uri, source: webview.cspSource });
  }
}

const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

async function linesOfLogs(server: Server, folders: string[], cancel: vscode.CancellationToken): Promise<PageLine[]> {
  try {
    const { summary, folded } = await readLogs(server, folders, cancel);
    const lines = summary.map(({ text, folded: index }): PageLine => {
      const episode = folded[index ?? -1];
      return episode ? { text, severity: "error", link: { label: episode.replay ? "Replay" : "Show the cause", follow: () => follow(episode) } } : { text };
    });
    return folded.length === 0 ? lines : [...lines, { text: "The list of all episodes has more.", link: run("Open it", "smi.replayEpisode") }];
  } catch (error) {
    return [{ text: messageOf(error).includes(": no log found") ? "No log was found. They are named smiSM_DOMAIN.log, in the project's log folder." : messageOf(error) }];
  }
}

/** What has gone wrong in production comes first, unless the code has something to mend. */
function withLogs({ sections }: Overview, logs: PageLine[]): PageSection[] {
  const page = sections.map(({ id, title, lines }): PageSection => ({ id, title, lines: lines.map((line) => ({ ...line, link: linkOf(line) })) }));
  const [first, episode] = [page[0]?.lines, logs.find((line) => line.severity)];
  if (first && episode && !first[0]?.severity) first[0] = { ...episode, text: `See what happened: ${episode.text}` };
  const rest = page.findIndex(({ id }) => !["first", "start", "spin", "state"].includes(id));
  if (logs.length > 0) page.splice(rest === -1 ? page.length : rest, 0, { id: "logs", title: "What the logs hold", lines: logs });
  return page;
}
