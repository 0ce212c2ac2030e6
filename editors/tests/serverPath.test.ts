import assert from "node:assert/strict";
import { test } from "node:test";
import { type Machine, serverCommand } from "../vscode/src/serverPath";

const windows: Machine = { platform: "win32", home: "C:\\Users\\me", extensionFolder: "C:\\ext", workspaceFolder: "D:\\My Plant" };

await test("the server is found by Windows paths", () => {
  const cases = [
    ["", "C:\\ext\\bin\\smi-lsp.exe"],
    ['"C:\\Program Files\\smi-lsp.exe"', "C:\\Program Files\\smi-lsp.exe"],
    ["~/bin/smi-lsp", "C:\\Users\\me\\bin\\smi-lsp.exe"],
    ["${workspaceFolder}\\tools\\smi-lsp", "D:\\My Plant\\tools\\smi-lsp.exe"],
    ["\\\\host\\share\\smi-lsp.exe", "\\\\host\\share\\smi-lsp.exe"],
    ["smi-lsp", "smi-lsp"],
  ] as const;
  for (const [setting, command] of cases) assert.equal(serverCommand(setting, windows), command);
});
