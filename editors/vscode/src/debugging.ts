// The simulator under VS Code's debugger, and the ways to start it.

import * as path from "node:path";
import * as vscode from "vscode";
import { registerClauseMarks } from "./clauseMarks";
import { LANGUAGE } from "./detect";
import { givenOrPicked, pickNode } from "./nodePicker";
import type { Server } from "./server";
import { registerUnsavedBreakpoints } from "./unsavedBreakpoints";

export const DEBUGGER = "smi";
const WHICH_NODE = "Simulate which node?";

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

/** With no launch.json, F5 simulates the active requirements file, or else asks for a node. */
async function usualLaunch(server: Server, hasNode: boolean): Promise<Launch | undefined> {
  const active = vscode.window.activeTextEditor?.document;
  const file = active?.languageId === LANGUAGE ? active.uri : undefined;
  if (file && (hasNode || /\.smireq$/i.test(file.path))) return { path: file.scheme === "file" ? file.fsPath : path.dirname(file.fsPath) };
  const node = await pickNode(server, WHICH_NODE);
  return node && { path: node.path ?? "", node: node.name };
}

export function registerDebugging(server: Server): vscode.Disposable {
  return vscode.Disposable.from(
    registerClauseMarks(DEBUGGER),
    registerUnsavedBreakpoints(DEBUGGER),
    vscode.debug.registerDebugAdapterDescriptorFactory(DEBUGGER, {
      createDebugAdapterDescriptor: () => new vscode.DebugAdapterExecutable(server.command, ["debug"]),
    }),
    vscode.debug.registerDebugConfigurationProvider(DEBUGGER, {
      resolveDebugConfiguration: async (_, configuration) => {
        const usual = "path" in configuration ? {} : await usualLaunch(server, configuration.node !== undefined);
        return usual && Object.assign({ type: DEBUGGER, request: "launch", name: "Simulate" }, usual, configuration, { views: true });
      },
    }),
    vscode.commands.registerCommand("smi.debug", debug),
    vscode.commands.registerCommand("smi.simulateNode", async (given: unknown) => {
      const node = await givenOrPicked(server, given, WHICH_NODE);
      if (node) await debug({ path: node.path ?? "", node: node.name });
    }),
  );
}
