// The server's own requests (docs/editors.md), and the messages between the extension and its pages.

export const EXPORT_SCHEME = "smiexport";
export const PAGE_SCHEME = "smipage";

/** Both count from 1. */
export interface Place {
  line: number;
  column: number;
}

export interface Clause extends Place {
  text: string;
  /** The action, where a command makes the move. */
  command: string | null;
}

/** What is shown of one machine, with the children of one of its contexts. */
export interface Shown {
  machine: string;
  contexts: string[];
  context: number;
}

/** Its place is that of the machine's name. */
export interface Table extends Shown, Place {
  html: string;
}

export interface Graph extends Shown {
  states: string[];
  details: Place[];
  edges: { from: string; to: string; causes: Clause[] }[];
  loops: { steps: (Clause & { from: number; to: number })[]; witness: string }[];
  checked: boolean;
  undecided: boolean;
  svg: string;
}

export type Severity = "error" | "warning" | null;

export interface Location {
  uri: string;
  range: { start: { line: number; character: number } };
}

export interface FoundNode {
  system: string;
  /** What to launch the simulator on. */
  path: string | null;
  name: string;
  type: string;
}

export interface TreeNode extends FoundNode {
  definition: Location | null;
  children: number;
  severity: Severity;
  severityBelow: Severity;
  cannotStart: { message: string; location: Location | null } | null;
}

export interface OverviewLine {
  subject: string | null;
  text: string;
  severity: Severity;
  location: Location | null;
  action: "problems" | "newRequirements" | null;
}

export interface Overview {
  summary: string;
  sections: { id: string; title: string; lines: OverviewLine[] }[];
}

/** Nodes of one type that are in one state. */
export interface Occupancy {
  machine: string;
  state: string;
  nodes: string;
}

/** The debug adapter's event `smi/states`. */
export interface Present {
  /** The one that has just acted. */
  node: Occupancy | null;
  states: Occupancy[];
}

export type ToPage =
  | { kind: "graph"; graph: Graph }
  | { kind: "table"; table: Table }
  | { kind: "problem"; message: string }
  | { kind: "present"; present: Present | undefined };

export type FromPage =
  | { kind: "ready" }
  | { kind: "context"; index: number }
  | { kind: "reveal"; place: Place; focus: boolean }
  | { kind: "save"; svg: string };
