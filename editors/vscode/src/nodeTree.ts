import * as vscode from "vscode";
import { withoutPrefix } from "./nodeNames";
import { opening } from "./places";
import type { TreeNode } from "./protocol";
import { type Server, afterChanges } from "./server";

/** A shared node stands under each of its parents, so an entry is known by the way down to it. */
type Entry = TreeNode & { trail: string; label: string };

/** The project's nodes, with a mark on those that have findings and on the way down to them. */
export class NodeTree implements vscode.TreeDataProvider<Entry>, vscode.Disposable {
  private readonly changes = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changes.event;
  private readonly parts: vscode.Disposable;
  /** VS Code forgets what was unfolded once a node is missing, as it is while a table is half typed. */
  private readonly unfolded = new Set<string>();

  constructor(private readonly server: Server) {
    const following = afterChanges(server, 500, () => {
      this.changes.fire(undefined);
    });
    const view = vscode.window.createTreeView("smi.nodes", { treeDataProvider: this, showCollapseAll: true });
    view.onDidExpandElement(({ element }) => this.unfolded.add(element.trail));
    view.onDidCollapseElement(({ element }) => this.unfolded.delete(element.trail));
    this.parts = vscode.Disposable.from(this.changes, following, view);
  }

  async getChildren(parent?: Entry): Promise<Entry[]> {
    const nodes = await this.server.request<TreeNode[]>("smi/nodes", { system: parent?.system, parent: parent?.name }).catch(() => []);
    const labels = nodes.map((node) => withoutPrefix(node.name, parent?.name ?? ""));
    const areDistinct = new Set(labels).size === labels.length;
    const seen = new Map<string, number>();
    return nodes.map((node, index) => {
      // Roots of several systems may share a name.
      const earlier = seen.get(node.name) ?? 0;
      seen.set(node.name, earlier + 1);
      return { ...node, trail: `${parent?.trail ?? String(earlier)}\n${node.name}`, label: (areDistinct ? labels[index] : undefined) ?? node.name };
    });
  }

  getTreeItem(node: Entry): vscode.TreeItem {
    const { Collapsed, Expanded, None } = vscode.TreeItemCollapsibleState;
    const item = new vscode.TreeItem(node.label, node.children === 0 ? None : this.unfolded.has(node.trail) ? Expanded : Collapsed);
    const worst = node.severity ?? node.severityBelow;
    const remark = worst === null ? "" : `, ${worst}${node.severity === null ? " below" : ""}`;
    const colour = worst === null ? undefined : new vscode.ThemeColor(`list.${worst}Foreground`);
    item.id = node.trail;
    item.contextValue = node.children > 0 ? "parent" : "leaf";
    item.description = node.cannotStart ? `will not start · ${node.type}` : node.type;
    item.tooltip = `${node.name} (${node.type})${node.cannotStart ? `, will not start: ${node.cannotStart.message}` : remark}`;
    const icon = node.cannotStart ? "circle-slash" : (node.severity ?? (worst === null ? "circle-outline" : "circle-filled"));
    item.iconPath = new vscode.ThemeIcon(icon, colour);
    const place = node.cannotStart?.location ?? node.definition;
    if (place) item.command = opening(place, "Open its code");
    return item;
  }

  dispose(): void {
    this.parts.dispose();
  }
}
