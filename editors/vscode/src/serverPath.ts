import * as path from "node:path";

export interface Machine {
  platform: NodeJS.Platform;
  home: string;
  extensionFolder: string;
  workspaceFolder: string | undefined;
}

/** What to run: the setting if there is one, or else the binary inside the extension. */
export function serverCommand(setting: string, machine: Machine): string {
  const isWindows = machine.platform === "win32";
  const paths = isWindows ? path.win32 : path.posix;
  // Windows' "Copy as path" adds quotes.
  const written = setting.trim().replace(/^"(.*)"$/, "$1");
  if (written === "") return paths.join(machine.extensionFolder, "bin", isWindows ? "smi-lsp.exe" : "smi-lsp");
  const expanded = written
    .replace(/^~(?=[\\/])/, () => machine.home)
    .replace("${workspaceFolder}", () => machine.workspaceFolder ?? ".");
  // A bare name is looked up on the PATH.
  if (paths.basename(expanded) === expanded) return expanded;
  const resolved = paths.resolve(machine.workspaceFolder ?? machine.home, expanded);
  return isWindows && paths.extname(resolved) === "" ? `${resolved}.exe` : resolved;
}
