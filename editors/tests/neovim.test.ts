import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import * as path from "node:path";
import { test } from "node:test";
import { EXPORT, binary, copyOfExample, root, scratchFolder, tools } from "./support";

await test("Neovim, from a loop to its fix, an export and requirements", () => {
  const folder = copyOfExample("gas");
  writeFileSync(path.join(folder, "list.sml"), "fun len [] = 0\n  | len (_ :: rest) = 1 + len rest;\n");
  writeFileSync(path.join(folder, "plant.sml"), "object: PLANT\n  state: IDLE\n");
  writeFileSync(path.join(folder, "types.txt"), EXPORT);
  writeFileSync(path.join(folder, "other.xml"), "<panel/>\n");
  cpSync(path.join(root, "examples", "lifts", "faulty"), path.join(folder, "lifts"), { recursive: true });
  cpSync(path.join(root, "examples", "night", "log"), path.join(folder, "log"), { recursive: true });
  const plugin = `set runtimepath^=${path.join(root, "editors", "nvim")}`;
  const script = `luafile ${path.join(import.meta.dirname, "neovim.lua")}`;
  // SMI_NVIM names another version to try.
  const nvim = process.env.SMI_NVIM ?? path.join(tools(), "python", "bin", "nvim");
  const { status, stderr } = spawnSync(nvim, ["--headless", "--clean", "--cmd", plugin, "-c", script], {
    cwd: folder,
    env: { HOME: scratchFolder(), PATH: [path.dirname(binary), process.env.PATH].join(path.delimiter) },
    encoding: "utf8",
    timeout: 120_000,
  });
  assert.equal(status, 0, stderr);
  assert.equal(readFileSync(path.join(folder, "types.xml"), "utf8"), EXPORT.replace("move_to WARM", "stay_in_state"));
  assert.match(readFileSync(path.join(folder, "GasRack.fsm"), "utf8"), /when \( \$ALL\$FlowCell in_state SHUT \) move_to STOPPED\n.*move_to PARTIAL\n/);
});
