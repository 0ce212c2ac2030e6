// One machine's table: where it rests, and what its commands do.

import * as vscode from "vscode";
import { MachinePanel } from "./machinePanel";
import type { Table } from "./protocol";
import type { Server } from "./server";

export function registerTable(extension: vscode.Uri, server: Server): vscode.Disposable {
  const panel = new MachinePanel<Table>(extension, server, {
    name: "table",
    what: "table",
    styles: ["media/panel.css", "dist/table.css", "media/table.css"],
    title: (machine) => `${machine} table`,
    place: (table) => table,
    message: (table) => ({ kind: "table", table }),
  });
  return vscode.Disposable.from(panel, panel.command("smi.showTable"));
}
