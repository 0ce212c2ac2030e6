// `.sml` is also Standard ML's extension and `.inc` is anybody's, so those files are claimed by their contents.

import { open } from "node:fs/promises";
import * as vscode from "vscode";

export const LANGUAGE = "smi";

const DECLARATION = /^\uFEFF?[ \t]*(class|object|objectset)[ \t]*:[ \t]*[A-Za-z_&$]/im;
const STATE_OR_INSTANCE = /^[ \t]*state[ \t]*:|\bis_of_class\b/im;
const EXPORTED_FSM = /_FwFsmObjectType|_FwTreeNode|<(fsmnodes|deviceTypes|logicalUnitTypes)\b/;
/** How many files of each kind are looked at. An XML export may stand among thousands of panels. */
const SAMPLES = { "**/*.{fsm,FSM,smi,SMI}": 50, "**/*.{sml,SML}": 50, "**/*.{dpl,DPL}": 50, "**/*.{xml,XML}": 20_000 };
const XML_ROOT = "<elements";
const HEAD_BYTES = 4 << 10;
const MOST_BYTES = 16 << 20;

function isOurs(text: string): boolean {
  return DECLARATION.test(text) && STATE_OR_INSTANCE.test(text);
}

const claimed = new Set<string>();

/** Each file is claimed once, so a user who then picks another language keeps it. */
export async function claimIfOurs(document: vscode.TextDocument): Promise<void> {
  const key = document.uri.toString();
  if (!/\.(sml|inc)$/i.test(document.uri.path) || !isOurs(document.getText())) return;
  if (claimed.has(key) && vscode.window.activeTextEditor?.document === document) return;
  claimed.add(key);
  await vscode.languages.setTextDocumentLanguage(document, LANGUAGE);
}

export function isExport(document: vscode.TextDocument): boolean {
  return /\.(dpl|xml)$/i.test(document.uri.path) && EXPORTED_FSM.test(document.getText());
}

async function beginning(file: vscode.Uri, bytes: number): Promise<string> {
  const handle = await open(file.fsPath);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(Math.min(bytes, (await handle.stat()).size)));
    // Dropping the zero bytes lets the patterns see through UTF-16.
    return buffer.toString("latin1", 0, bytesRead).replace(/^[\x80-\xff]+|\0/g, "");
  } finally {
    await handle.close();
  }
}

export async function workspaceHasOurFiles(): Promise<boolean> {
  for (const [pattern, files] of Object.entries(SAMPLES)) {
    for (const file of await vscode.workspace.findFiles(pattern, undefined, files)) {
      const read = (bytes: number): Promise<string> => beginning(file, bytes).catch(() => "");
      if (/\.xml$/i.test(file.path) && !(await read(HEAD_BYTES)).includes(XML_ROOT)) continue;
      const text = await read(MOST_BYTES);
      if (isOurs(text) || EXPORTED_FSM.test(text)) return true;
    }
  }
  return false;
}
