import assert from "node:assert/strict";
import { test } from "node:test";
import { withoutPrefix } from "../vscode/src/nodeNames";

await test("a node's label drops the whole words that it shares with its parent", () => {
  const cases = [
    ["HV_SECTOR_1", "HV_TOP", "SECTOR_1"],
    ["hv_sector_1_ch2", "HV_SECTOR_1", "ch2"],
    ["CAEN:crate/board00/channel001", "CAEN:crate/board00", "channel001"],
    ["HV_SECTOR_1", "HV_SECTOR_TOP", "SECTOR_1"],
    ["RACKS_EAST", "RACK", "RACKS_EAST"],
    ["DOM::PUMP", "DOM", "PUMP"],
    ["RACK", "RACK_EAST", "RACK"],
    ["TOP_A", "", "TOP_A"],
  ] as const;
  for (const [name, parent, label] of cases) assert.equal(withoutPrefix(name, parent), label);
});
