// The licences of the npm packages that end up in the extension's bundles.

import { readFile, readdir } from "node:fs/promises";
import * as path from "node:path";

async function notice(folder: string): Promise<string> {
  const { name, version, license } = JSON.parse(await readFile(path.join(folder, "package.json"), "utf8")) as Record<"name" | "version" | "license", string>;
  const files = (await readdir(folder)).filter((file) => /^(licen[cs]e|copying|notice|thirdpartynotices)/i.test(file)).sort();
  if (files.length === 0) throw new Error(`the package ${name} has no licence file to pass on`);
  const texts = await Promise.all(files.map((file) => readFile(path.join(folder, file), "utf8")));
  return ["=".repeat(80), `${name} ${version} (${license})`, "-".repeat(80), ...texts].join("\n");
}

/** `inputs` are the files that were bundled. */
export async function notices(inputs: string[]): Promise<string> {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(input)?.[0] ?? []));
  return ["The extension includes the following npm packages.\n", ...(await Promise.all([...folders].sort().map(notice)))].join("\n");
}
