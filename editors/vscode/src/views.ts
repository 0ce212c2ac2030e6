// Documents that the server makes: an export's type as SML, and the manual's pages.

import * as vscode from "vscode";
import { EXPORT_SCHEME, PAGE_SCHEME } from "./protocol";
import { type Server, afterChanges } from "./server";

function refuse(): never {
  throw vscode.FileSystemError.NoPermissions("A type of an export can only be read and saved.");
}

interface Version {
  text: string;
  mtime: number;
}

/** A file system, since VS Code offers no fixes in a document that cannot be saved. */
class ExportedTypes implements vscode.FileSystemProvider {
  private readonly changes = new vscode.EventEmitter<vscode.FileChangeEvent[]>();
  readonly onDidChangeFile = this.changes.event;
  /** Each type as the export had it when last asked, and since when. */
  private readonly latest = new Map<string, Version>();
  readonly readDirectory = (): [] => [];
  readonly createDirectory = refuse;
  readonly delete = refuse;
  readonly rename = refuse;
  readonly watch = (): vscode.Disposable => vscode.Disposable.from();

  /** `read` has each type as its editor has read it. VS Code restores unsaved edits without reading again, so that lasts. */
  constructor(
    private readonly server: Server,
    private readonly read: vscode.Memento,
  ) {}

  async stat(uri: vscode.Uri): Promise<vscode.FileStat> {
    if (!uri.path.endsWith(".fsm")) return { type: vscode.FileType.Directory, ctime: 0, mtime: 0, size: 0 };
    const { text, mtime } = await this.fetch(uri);
    return { type: vscode.FileType.File, ctime: 0, mtime, size: Buffer.byteLength(text) };
  }

  async readFile(uri: vscode.Uri): Promise<Uint8Array> {
    const version = await this.fetch(uri);
    await this.read.update(uri.toString(), version);
    return Buffer.from(version.text);
  }

  async writeFile(uri: vscode.Uri, content: Uint8Array): Promise<void> {
    const before = this.read.get<Version>(uri.toString())?.text ?? "";
    const stored = await this.server.request<string>("smi/store", { uri: uri.toString(), before, text: Buffer.from(content).toString() });
    await this.read.update(uri.toString(), this.remember(uri, stored));
  }

  /** An open type would otherwise hide a newer version of its export. */
  async refresh(): Promise<void> {
    for (const { uri } of vscode.workspace.textDocuments.filter((it) => it.uri.scheme === EXPORT_SCHEME)) {
      const now = await this.fetch(uri).catch(() => undefined);
      if (now && now.text !== this.read.get<Version>(uri.toString())?.text) this.changes.fire([{ type: vscode.FileChangeType.Changed, uri }]);
    }
  }

  private async fetch(uri: vscode.Uri): Promise<Version> {
    const text = await this.server.request<string>("smi/text", { uri: uri.toString() }).catch((error: unknown) => {
      throw vscode.FileSystemError.Unavailable(error instanceof Error ? error.message : uri);
    });
    return this.remember(uri, text);
  }

  private remember(uri: vscode.Uri, text: string): Version {
    const known = this.latest.get(uri.toString()) ?? this.read.get<Version>(uri.toString());
    const now = known?.text === text ? known : { text, mtime: Date.now() };
    this.latest.set(uri.toString(), now);
    return now;
  }
}

export function registerViews(server: Server, state: vscode.Memento): vscode.Disposable {
  const types = new ExportedTypes(server, state);
  return vscode.Disposable.from(
    vscode.workspace.registerFileSystemProvider(EXPORT_SCHEME, types, { isCaseSensitive: true }),
    afterChanges(server, 500, () => void types.refresh()),
    vscode.workspace.registerTextDocumentContentProvider(PAGE_SCHEME, {
      provideTextDocumentContent: (uri) => server.request<string>("smi/text", { uri: uri.toString() }),
    }),
    vscode.commands.registerCommand("smi.open", (uri: string) => vscode.commands.executeCommand("vscode.open", vscode.Uri.parse(uri))),
  );
}
