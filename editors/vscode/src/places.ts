import * as vscode from "vscode";
import type { Location } from "./protocol";

/** The command that opens a place that the server has named. */
export function opening({ uri, range }: Location, title: string): vscode.Command {
  const { line, character } = range.start;
  return { title, command: "vscode.open", arguments: [vscode.Uri.parse(uri), { selection: new vscode.Range(line, character, line, character) }] };
}

export function openAt(location: Location): Thenable<unknown> {
  const { command, arguments: given = [] } = opening(location, "");
  return vscode.commands.executeCommand(command, ...(given as unknown[]));
}
