import * as vscode from "vscode";
import type { TreeNode } from "./protocol";
import { type Server, afterChanges } from "./server";

/** A shared node stands under each of its parents, so an entry is known by its path. */
type Entry = TreeNode & { path: string };

/** The project's nodes, with a mark on those that have findings and on the way down to them. */
export class NodeTree implements vscode.TreeDataProvider<Entry>, vscode.Disposable {
  private readonly changes = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changes.event;
  private readonly parts: vscode.Disposable;

  constructor(private readonly server: Server) {
    const following = afterChanges(server, 500, () => {
      this.changes.fire(undefined);
    });
    this.parts = vscode.Disposable.from(this.changes, following, vscode.window.registerTreeDataProvider("smi.nodes", this));
  }

  async getChildren(parent?: Entry): Promise<Entry[]> {
    const nodes = await this.server.request<TreeNode[]>("smi/nodes", { system: parent?.system, parent: parent?.name }).catch(() => []);
    return nodes.map((node) => ({ ...node, path: `${parent?.path ?? node.system}\n${node.name}` }));
  }

  getTreeItem(node: Entry): vscode.TreeItem {
    const { Collapsed, None } = vscode.TreeItemCollapsibleState;
    const item = new vscode.TreeItem(node.name, node.children > 0 ? Collapsed : None);
    const worst = node.severity ?? node.severityBelow;
    const remark = worst === null ? "" : `, ${worst}${node.severity === null ? " below" : ""}`;
    const colour = worst === null ? undefined : new vscode.ThemeColor(`list.${worst}Foreground`);
    item.id = node.path;
    item.description = node.type;
    item.tooltip = `${node.name} (${node.type})${remark}`;
    item.iconPath = new vscode.ThemeIcon(node.severity ?? (worst === null ? "circle-outline" : "circle-filled"), colour);
    if (node.definition) {
      const { line, character } = node.definition.range.start;
      const selection = new vscode.Range(line, character, line, character);
      item.command = { title: "Open its type", command: "vscode.open", arguments: [vscode.Uri.parse(node.definition.uri), { selection }] };
    }
    return item;
  }

  dispose(): void {
    this.parts.dispose();
  }
}
