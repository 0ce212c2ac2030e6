// The simulator under VS Code's debugger, and the ways to start it.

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

export async function debug(launch: Launch): Promise<void> {
  const name = launch.node ?? `Replay in ${path.basename(launch.path)}`;
  const hasStarted = await vscode.debug.startDebugging(undefined, { ...launch, type: DEBUGGER, request: "launch", name });
  // VS Code shows the variables by itself only at a breakpoint.
  if (hasStarted) await vscode.commands.executeCommand("workbench.view.debug");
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
  );
}
