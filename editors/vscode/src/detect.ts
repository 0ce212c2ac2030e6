// `.sml` is also Standard ML's extension and `.inc` is anybody's, so those files are claimed by their contents.

import * as vscode from "vscode";

export const LANGUAGE = "smi";

const DECLARATION = /^\uFEFF?[ \t]*(class|object|objectset)[ \t]*:[ \t]*[A-Za-z_&$]/im;
const STATE_OR_INSTANCE = /^[ \t]*state[ \t]*:|\bis_of_class\b/im;
const EXPORTED_FSM = /_FwFsmObjectType|_FwTreeNode|<(fsmnodes|deviceTypes|logicalUnitTypes)\b/;
/** Where CMS's components keep their types. */
const COMPONENT_DATA = "**/data/*/*.xml";
const MOST_FILES_SAMPLED = 50;
const LARGEST_FILE_SAMPLED = 16 << 20;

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

export async function workspaceHasOurFiles(): Promise<boolean> {
  for (const pattern of ["**/*.{fsm,FSM,smi,SMI}", "**/*.{sml,SML}", "**/*.{dpl,DPL}", COMPONENT_DATA]) {
    for (const file of await vscode.workspace.findFiles(pattern, undefined, MOST_FILES_SAMPLED)) {
      if ((await vscode.workspace.fs.stat(file)).size > LARGEST_FILE_SAMPLED) continue;
      // Dropping the zero bytes lets the patterns see through UTF-16.
      const text = Buffer.from(await vscode.workspace.fs.readFile(file)).toString("latin1").replace(/^[\x80-\xff]+|\0/g, "");
      if (isOurs(text) || EXPORTED_FSM.test(text)) return true;
    }
  }
  return false;
}
