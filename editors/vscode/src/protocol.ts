// The server's own requests (docs/editors.md), and the messages between the extension and its graph page.

/** Both count from 1. */
export interface Place {
  line: number;
  column: number;
}

export interface Clause extends Place {
  text: string;
}

export interface Graph {
  machine: string;
  states: string[];
  details: Place[];
  edges: { from: string; to: string; causes: Clause[] }[];
  loops: { steps: (Clause & { from: number; to: number })[]; witness: string }[];
  contexts: string[];
  context: number;
  checked: boolean;
  undecided: boolean;
  svg: string;
}

export type Severity = "error" | "warning" | null;

export interface TreeNode {
  system: string;
  name: string;
  type: string;
  definition: { uri: string; range: { start: { line: number; character: number } } } | null;
  children: number;
  severity: Severity;
  severityBelow: Severity;
}

export type ToPage = { kind: "graph"; graph: Graph } | { kind: "problem"; message: string };

export type FromPage = { kind: "ready" } | { kind: "context"; index: number } | { kind: "reveal"; place: Place; focus: boolean };
