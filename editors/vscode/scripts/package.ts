// Packs the extension, a server and the manual into one .vsix. With no options, it builds the server for this machine's system.
// --profile NAME builds it with that profile of Cargo's.
// For another system: --server FOLDER (the binary and its licences) --target (as VS Code names the system) --output FILE
// --manual FOLDER takes the manual's files from there, and not from the checkout.

import { execFileSync } from "node:child_process";
import { copyFile, cp, mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import * as path from "node:path";
import { parseArgs } from "node:util";
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";
import { copyManual, withoutLocalLinks } from "./manual";
import { notices } from "./notices";

const extension = path.resolve(path.dirname(process.argv[1] ?? "."), "..");
const root = path.resolve(extension, "..", "..");
const GENERATED = ["bin", "dist", "manual", "LICENSE"];

/** Returns the folder with the binary, where the editors' tests look for it. */
async function buildServer(binary: string, profile: string): Promise<string> {
  const run = (...args: string[]): string => execFileSync("cargo", args, { cwd: root, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
  run("build", "--profile", profile, "--locked", "--workspace", "--bin", "smi-lsp");
  const { target_directory } = JSON.parse(run("metadata", "--no-deps", "--format-version=1")) as { target_directory: string };
  const folder = path.join(extension, "bin");
  await mkdir(folder, { recursive: true });
  await copyFile(path.join(target_directory, profile === "dev" ? "debug" : profile, binary), path.join(folder, binary));
  return folder;
}

async function bundle(outdir: string): Promise<void> {
  const common = { absWorkingDir: extension, bundle: true, minify: true, metafile: true, outdir, target: "es2022" } as const;
  const results = [
    await build({ ...common, entryPoints: ["src/extension.ts"], platform: "node", external: ["vscode"] }),
    await build({ ...common, entryPoints: ["src/webview/graph.ts", "src/webview/table.ts"], platform: "browser" }),
  ];
  await copyFile(path.join(root, "server/src/cli/report/html/table.css"), path.join(outdir, "table.css"));
  const inputs = results.flatMap((result) => Object.keys(result.metafile.inputs)).map((input) => path.resolve(extension, input));
  await writeFile(path.join(outdir, "LICENSE-THIRD-PARTY"), await notices(inputs));
}

async function main(): Promise<void> {
  const text = { type: "string" } as const;
  const { values } = parseArgs({ options: { profile: text, server: text, target: text, output: text, manual: text } });
  const { profile = "release", target = `${process.platform}-${process.arch}`, output = path.join(root, "smi-lsp.vsix") } = values;
  if (values.target !== undefined && values.server === undefined) throw new Error("--target needs --server");
  const binary = target.startsWith("win32") ? "smi-lsp.exe" : "smi-lsp";
  const server = values.server ?? (await buildServer(binary, profile));
  if (!existsSync(path.join(server, binary))) throw new Error(`${server} has no ${binary}`);

  // A folder of its own, so that one system's package gets nothing of another's.
  const draft = await mkdtemp(path.join(tmpdir(), "smi-vsix-"));
  try {
    const { files } = JSON.parse(await readFile(path.join(extension, "package.json"), "utf8")) as { files: string[] };
    const copied = ["package.json", ...files.filter((name) => !GENERATED.includes(name))];
    for (const name of copied) await cp(path.join(extension, name), path.join(draft, name), { recursive: true });
    await writeFile(path.join(draft, "README.md"), withoutLocalLinks(await readFile(path.join(extension, "README.md"), "utf8")));
    await copyManual(path.join(root, "packaging", "manual.txt"), values.manual ?? root, path.join(draft, "manual"));
    await cp(server, path.join(draft, "bin"), { recursive: true });
    await bundle(path.join(draft, "dist"));
    const licences = await Promise.all(["LICENSE", "LICENSE-MIT", "LICENSE-APACHE"].map((name) => readFile(path.join(root, name), "utf8")));
    await writeFile(path.join(draft, "LICENSE"), licences.join("\n\n"));
    await createVSIX({ cwd: draft, packagePath: path.resolve(output), target, dependencies: false, allowMissingRepository: true });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
