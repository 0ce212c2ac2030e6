// Builds the server and the extension into one .vsix for this machine's system.

import { execFileSync } from "node:child_process";
import { copyFile, mkdir, readFile, writeFile } from "node:fs/promises";
import * as path from "node:path";
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";

const extension = path.resolve(path.dirname(process.argv[1] ?? "."), "..");
const root = path.resolve(extension, "..", "..");

async function addServer(): Promise<void> {
  const run = (...args: string[]): string => execFileSync("cargo", args, { cwd: root, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
  run("build", "--release", "--locked", "--workspace", "--bin", "smi-lsp");
  const { target_directory } = JSON.parse(run("metadata", "--no-deps", "--format-version=1")) as { target_directory: string };
  const binary = process.platform === "win32" ? "smi-lsp.exe" : "smi-lsp";
  await mkdir(path.join(extension, "bin"), { recursive: true });
  await copyFile(path.join(target_directory, "release", binary), path.join(extension, "bin", binary));
}

async function main(): Promise<void> {
  await addServer();
  const common = { absWorkingDir: extension, bundle: true, minify: true, outdir: "dist", target: "es2022" };
  await build({ ...common, entryPoints: ["src/extension.ts"], platform: "node", external: ["vscode"] });
  await build({ ...common, entryPoints: ["src/webview/graph.ts"], platform: "browser" });
  const licences = await Promise.all(["LICENSE", "LICENSE-MIT", "LICENSE-APACHE"].map((name) => readFile(path.join(root, name), "utf8")));
  await writeFile(path.join(extension, "LICENSE"), licences.join("\n\n"));
  const target = `${process.platform}-${process.arch}`;
  const packagePath = path.join(root, "smi-lsp.vsix");
  await createVSIX({ cwd: extension, packagePath, target, dependencies: false, allowMissingRepository: true });
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
