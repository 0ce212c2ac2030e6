// The page inside the graph panel. Users' text enters it only as text nodes, or inside the server's escaped SVG.

import type { Clause, FromPage, Graph, Place, ToPage } from "../protocol";

declare function acquireVsCodeApi(): { postMessage(message: FromPage): void };

const editor = acquireVsCodeApi();
const [header, canvas, footer] = ["header", "main", "footer"].map((tag) => document.querySelector(tag)) as [HTMLElement, HTMLElement, HTMLElement];

/** The chosen loop and the step within it, if any. */
let stepping: { loop: number; step: number } | undefined;
let shownAs = "";
let lastMessage = "";

function element<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, ...children: (Node | string)[]): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function button(label: Node | string, action: () => void): HTMLButtonElement {
  const made = element("button", label);
  made.addEventListener("click", action);
  return made;
}

function choice(label: string, options: string[], chosen: number, choose: (index: number) => void): HTMLLabelElement {
  const select = element("select", ...options.map((option) => new Option(option)));
  select.selectedIndex = chosen;
  select.addEventListener("change", () => {
    choose(select.selectedIndex);
  });
  return element("label", element("span", label), select);
}

function reveal({ line, column }: Place, focus: boolean): void {
  editor.postMessage({ kind: "reveal", place: { line, column }, focus });
}

function quoted(from: string, to: string, clause: Clause): HTMLElement {
  const link = button(element("code", clause.text), () => {
    reveal(clause, true);
  });
  link.className = "clause";
  return element("p", `${from} → ${to}: `, link);
}

/** Dims all but the parts that the selector matches. */
function spotlight(selector: string | undefined): void {
  canvas.classList.toggle("spotlight", selector !== undefined);
  for (const part of canvas.querySelectorAll(".state, .edge")) part.classList.toggle("lit", selector !== undefined && part.matches(selector));
}

function showStep(graph: Graph, isMoving: boolean): void {
  const loop = stepping && graph.loops[stepping.loop];
  const step = stepping && loop?.steps[stepping.step % loop.steps.length];
  if (!stepping || !loop || !step) {
    spotlight(undefined);
    footer.replaceChildren(element("p", "Click a state or a line to go to its code. Point at a state to see only its moves."));
    return;
  }
  const now = stepping;
  const count = loop.steps.length;
  const move = (label: string, by: number): HTMLButtonElement =>
    button(label, () => {
      now.step = (now.step + by + count) % count;
      showStep(graph, true);
    });
  const [from, to] = [String(step.from), String(step.to)];
  spotlight(`.state[data-state="${from}"], .state[data-state="${to}"], .edge[data-from="${from}"][data-to="${to}"]`);
  footer.replaceChildren(
    element("p", move("Back", -1), move("Next", 1), `Step ${String((now.step % count) + 1)} of ${String(count)}`, loop.witness && `, with ${loop.witness}`),
    quoted(graph.states[step.from] ?? "", graph.states[step.to] ?? "", step),
  );
  if (isMoving) reveal(step, false);
}

function draw(graph: Graph): void {
  canvas.replaceChildren(new DOMParser().parseFromString(graph.svg, "image/svg+xml").documentElement);
  for (const state of canvas.querySelectorAll<SVGElement>(".state")) {
    const id = state.dataset.state ?? "";
    const place = graph.details[Number(id)];
    state.addEventListener("click", () => {
      if (place) reveal(place, true);
    });
    state.addEventListener("mouseenter", () => {
      if (!stepping) spotlight(`.state, .edge[data-from="${id}"], .edge[data-to="${id}"]`);
    });
    state.addEventListener("mouseleave", () => {
      if (!stepping) spotlight(undefined);
    });
  }
  for (const line of canvas.querySelectorAll<SVGElement>(".edge")) {
    const [from, to] = [line.dataset.from, line.dataset.to].map((state) => graph.states[Number(state)]);
    const between = (start?: string, end?: string): Graph["edges"] => graph.edges.filter((edge) => edge.from === start && edge.to === end);
    const edges = [...between(from, to), ...("both" in line.dataset ? between(to, from) : [])];
    line.addEventListener("click", () => {
      const first = edges[0]?.causes[0];
      if (first) reveal(first, true);
      if (!stepping) footer.replaceChildren(...edges.flatMap((edge) => edge.causes.map((cause) => quoted(edge.from, edge.to, cause))));
    });
  }
}

function showGraph(graph: Graph): void {
  const identity = `${graph.machine} ${String(graph.context)}`;
  if (identity !== shownAs || (stepping && stepping.loop >= graph.loops.length)) stepping = undefined;
  shownAs = identity;
  const routes = graph.loops.map(({ steps }) => [...steps, ...steps.slice(0, 1)].map((step) => graph.states[step.from]).join(" → "));
  const contexts = choice("Children", graph.contexts, graph.context, (index) => {
    editor.postMessage({ kind: "context", index });
  });
  const loops = choice("Loop", ["choose one to step through", ...routes], (stepping?.loop ?? -1) + 1, (index) => {
    stepping = index === 0 ? undefined : { loop: index - 1, step: 0 };
    showStep(graph, true);
  });
  const caveat = graph.undecided ? "The check gave up on this machine: it may have loops that are not drawn." : "Not checked for loops: its moves are drawn as they are written.";
  header.replaceChildren(contexts, ...(routes.length > 0 ? [loops] : []), ...(graph.undecided || !graph.checked ? [element("p", caveat)] : []));
  draw(graph);
  showStep(graph, false);
}

window.addEventListener("message", ({ data }: MessageEvent<ToPage>) => {
  // Drawing the same again would close an open list, or swallow a click.
  const message = JSON.stringify(data);
  if (message === lastMessage) return;
  lastMessage = message;
  if (data.kind === "graph") showGraph(data.graph);
  else header.replaceChildren(element("p", `The graph is not up to date: ${data.message}`));
});
editor.postMessage({ kind: "ready" });
