import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import * as path from "node:path";
import { type Browser, type Page, chromium } from "playwright-core";

export const root = path.resolve(import.meta.dirname, "..", "..");
/** The `vsix` script leaves the binary here. */
export const binary = path.join(root, "editors", "vscode", "bin", "smi-lsp");

/** The folder with code-server and Neovim, which are installed on first use. */
export function tools(): string {
  return execFileSync(path.join(root, ".ci", "install"), { encoding: "utf8" }).trim();
}

// It goes only at the end, since an editor writes there until it has been closed.
const scratch = mkdtempSync(path.join(tmpdir(), "smi-"));
process.once("exit", () => {
  rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
});

export function scratchFolder(): string {
  return mkdtempSync(scratch + path.sep);
}

export function copyOfExample(name: string): string {
  const folder = path.join(scratchFolder(), name);
  cpSync(path.join(root, "examples", name), folder, { recursive: true });
  return folder;
}

export function smiLsp(folder: string, ...args: string[]): string {
  const { stdout, stderr, status } = spawnSync(binary, args, { cwd: folder, encoding: "utf8", maxBuffer: 1 << 28 });
  if (status !== 0 && status !== 1) throw new Error(`smi-lsp ${args.join(" ")}: ${stderr}`);
  return stdout;
}

/** A browser that can reach nothing but this machine's own servers. */
export function launchChromium(): Promise<Browser> {
  return chromium.launch({
    executablePath: execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
    args: ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
}

/** With SMI_SCREENSHOTS set to a folder, the tests leave pictures there. */
export async function screenshot(page: Page, name: string): Promise<void> {
  const folder = process.env.SMI_SCREENSHOTS;
  if (folder) await page.screenshot({ path: path.join(folder, `${name}.png`), animations: "disabled" });
}

/** One of CMS's XML exports, whose clause moves to its own state. */
export const EXPORT = `<elements><logicalUnitTypes><type><typeName>Oven</typeName><panel>Oven.pnl</panel><states><state id="WARM" color="FwStateAttention3"><when>when ( $ANY$FlowCell in_state SHUT ) move_to WARM</when></state></states></type></logicalUnitTypes></elements>\n`;

export const MARKUP = "<script>alert(1)</script><img src=x onerror=alert(2)> `a` \"b\" 'c' [d](e)";

/** A type with a loop whose clauses, comments and colours hold markup. */
export const MARKED_UP = `class: Sly ! ${MARKUP}
state: A&lt !color: "><script>alert(3)</script>
  when ( $ANY$Kid in_state X ) do GO(text="${MARKUP.replaceAll('"', "")}") ! ${MARKUP}
  action: GO(string text="")
    move_to B
state: B ! ${MARKUP}
  when ( $ANY$Kid in_state Y ) move_to A&lt ! </script>${MARKUP}
`;
