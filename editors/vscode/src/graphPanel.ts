// One machine's state graph. It follows the debugger too.

import * as vscode from "vscode";
import { DEBUGGER } from "./debugging";
import { MachinePanel } from "./machinePanel";
import type { Graph, Present } from "./protocol";
import type { Server } from "./server";

async function save(svg: string, machine: string): Promise<void> {
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri;
  const name = `${machine.replace(/[^\w-]/g, "_")}.svg`;
  const uri = await vscode.window.showSaveDialog({ defaultUri: folder && vscode.Uri.joinPath(folder, name), filters: { SVG: ["svg"] } });
  if (uri) await vscode.workspace.fs.writeFile(uri, Buffer.from(svg));
}

export function registerGraph(extension: vscode.Uri, server: Server): vscode.Disposable {
  let present: Present | undefined;
  const showPresent = (now: Present | undefined): Promise<void> => {
    present = now;
    return panel.post({ kind: "present", present });
  };
  const panel: MachinePanel<Graph> = new MachinePanel<Graph>(extension, server, {
    name: "graph",
    what: "state graph",
    styles: ["media/panel.css", "media/graph.css"],
    title: (machine) => `${machine} states`,
    place: (graph) => graph.details[0],
    message: (graph) => ({ kind: "graph", graph }),
    receive: async (message, machine) => {
      if (message.kind === "save") await save(message.svg, machine ?? "graph");
      if (message.kind === "ready") await showPresent(present);
    },
  });
  return vscode.Disposable.from(
    panel,
    panel.command("smi.showGraph"),
    vscode.debug.onDidReceiveDebugSessionCustomEvent(({ session, event, body }) => {
      if (session.type === DEBUGGER && event === "smi/states") void showPresent(body as Present);
    }),
    vscode.debug.onDidTerminateDebugSession(({ type }) => type === DEBUGGER && showPresent(undefined)),
  );
}
