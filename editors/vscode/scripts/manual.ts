// The manual inside the extension, and the extension's page.

import { cp, readFile } from "node:fs/promises";
import * as path from "node:path";

/** The files keep the places that they have in the repository, so the links between them work. */
export async function copyManual(list: string, source: string, destination: string): Promise<void> {
  const names = (await readFile(list, "utf8")).split(/\r?\n/).filter(Boolean);
  for (const name of names) await cp(path.join(source, name), path.join(destination, name), { recursive: true });
}

/** On an extension's page, VS Code shows pictures and follows links only if they are on the web. The manual's copy keeps the others. */
export function withoutLocalLinks(markdown: string): string {
  return markdown
    .replace(/!\[[^\]]*\]\((?!https:)[^)]*\)|<img\s[^>]*src=["'](?!https:)[^>]*>/g, "")
    .replace(/\[([^[\]]*)\]\((?!https?:|mailto:|#)[^)]*\)/g, "$1");
}
