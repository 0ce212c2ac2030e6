// Asks for a node. A tree can have 80,000, so the server searches as the user types.

import * as vscode from "vscode";
import type { FoundNode } from "./protocol";
import type { Server } from "./server";

type Item = vscode.QuickPickItem & { node: FoundNode };

/** `$(name)` would become an icon. */
export const withoutIcons = (text: string): string => text.replaceAll("$(", "\\$(");

function items(nodes: FoundNode[]): Item[] {
  const hasSeveralSystems = new Set(nodes.map((node) => node.path)).size > 1;
  const place = ({ path }: FoundNode): string => (hasSeveralSystems && path ? ` in ${vscode.workspace.asRelativePath(path)}` : "");
  return nodes.map((node) => ({ label: withoutIcons(node.name), description: withoutIcons(node.type + place(node)), alwaysShow: true, node }));
}

/** The nodes of the active file come first. It asks nothing if there is only one. */
export async function pickNode(server: Server, title: string): Promise<FoundNode | undefined> {
  const uri = vscode.window.activeTextEditor?.document.uri.toString();
  const find = (query: string): Promise<FoundNode[]> => server.request("smi/findNodes", { query, textDocument: uri && { uri } });
  const all = await find("");
  if (all.length === 0) throw new Error("No node is known. Nodes come from generated .sml domains, from exports, or from a hierarchy.csv beside the types.");
  if (all.length === 1) return all[0];
  const picker = Object.assign(vscode.window.createQuickPick<Item>(), { title, placeholder: "Type a part of its name, or of its type", items: items(all) });
  picker.onDidChangeValue(async (query) => {
    picker.busy = true;
    const found = await find(query).catch(() => []);
    if (picker.value === query) Object.assign(picker, { items: items(found), busy: false });
  });
  return new Promise((resolve) => {
    picker.onDidAccept(() => {
      if (picker.busy || picker.selectedItems.length === 0) return;
      resolve(picker.selectedItems[0]?.node);
      picker.hide();
    });
    picker.onDidHide(() => {
      resolve(undefined);
      picker.dispose();
    });
    picker.show();
  });
}

/** The tree gives its commands a node. Other menus give a file, and the palette nothing. */
export async function givenOrPicked(server: Server, given: unknown, title: string): Promise<FoundNode | undefined> {
  return typeof given === "object" && given !== null && "system" in given ? (given as FoundNode) : pickNode(server, title);
}
