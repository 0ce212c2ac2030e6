// The page inside the graph panel.

import type { Clause, FromPage, Graph, Place, Present, ToPage } from "../protocol";
import { button, choice, element, parsedSvg } from "./elements";
import { Viewport } from "./viewport";

declare function acquireVsCodeApi(): { postMessage(message: FromPage): void };

const editor = acquireVsCodeApi();
const [header, tools, canvas, footer] = ["header", "nav", "main", "footer"].map((tag) => document.querySelector(tag)) as [HTMLElement, HTMLElement, HTMLElement, HTMLElement];
const viewport = new Viewport(canvas);

/** The chosen loop and the step within it, if any. */
let stepping: { loop: number; step: number } | undefined;
let shownAs = "";
let lastMessage = "";
let shown: Graph | undefined;
let present: Present | undefined;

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

function bringIntoView(selector: string): void {
  canvas.querySelector(selector)?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

function showStep(graph: Graph, isMoving: boolean): void {
  const loop = stepping && graph.loops[stepping.loop];
  const step = stepping && loop?.steps[stepping.step % loop.steps.length];
  if (!stepping || !loop || !step) {
    spotlight(undefined);
    footer.replaceChildren(element("p", "Click a state or a line to go to its code. Point at a state to see all its moves, and no others."));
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
  spotlight(`.state[data-state="${from}"], .state[data-state="${to}"], .edge.loop[data-from="${from}"][data-to="${to}"]`);
  footer.replaceChildren(
    element("p", move("Back", -1), move("Next", 1), `Step ${String((now.step % count) + 1)} of ${String(count)}`, loop.witness && `, with ${loop.witness}`),
    quoted(graph.states[step.from] ?? "", graph.states[step.to] ?? "", step),
  );
  if (!isMoving) return;
  reveal(step, false);
  bringIntoView(".edge.lit");
}

function draw(graph: Graph): void {
  canvas.replaceChildren(parsedSvg(graph.svg));
  viewport.apply();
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
    const isOwn = (cause: Clause): boolean => (cause.command !== null) === line.classList.contains("command");
    const moves = edges.flatMap((edge) => edge.causes.filter(isOwn).map((cause) => ({ edge, cause })));
    line.addEventListener("click", () => {
      if (moves[0]) reveal(moves[0].cause, true);
      if (!stepping) footer.replaceChildren(...moves.map(({ edge, cause }) => quoted(edge.from, edge.to, cause)));
    });
  }
}

/** Names the simulator's nodes above the states that they are in. */
function showPresent(): void {
  for (const mark of canvas.querySelectorAll(".occupants")) mark.remove();
  for (const state of canvas.querySelectorAll<SVGElement>(".state")) {
    const name = shown?.states[Number(state.dataset.state)];
    const [acting, ...all] = [present?.node, ...(present?.states ?? [])].map((it) => (it?.machine === shown?.machine && it?.state === name ? it : undefined));
    const [here, box] = [all.find((it) => it), state.querySelector("rect")];
    state.classList.toggle("occupied", Boolean(here));
    state.classList.toggle("present", Boolean(acting));
    if (!here || !box) continue;
    const label = document.createElementNS("http://www.w3.org/2000/svg", "text");
    const place = { class: "occupants", x: box.x.baseVal.value + box.width.baseVal.value / 2, y: box.y.baseVal.value - 5 };
    for (const [key, value] of Object.entries(place)) label.setAttribute(key, String(value));
    label.textContent = here.nodes;
    state.append(label);
  }
}

function save(): void {
  if (!shown) return;
  const picture = parsedSvg(shown.svg);
  viewport.filter(picture);
  editor.postMessage({ kind: "save", svg: new XMLSerializer().serializeToString(picture) });
}

function showGraph(graph: Graph): void {
  const identity = `${graph.machine} ${String(graph.context)}`;
  if (identity !== shownAs || (stepping && stepping.loop >= graph.loops.length)) stepping = undefined;
  if (graph.machine !== shown?.machine) viewport.restart();
  [shownAs, shown] = [identity, graph];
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
  showPresent();
  showStep(graph, false);
}

window.addEventListener("message", ({ data }: MessageEvent<ToPage>) => {
  if (data.kind === "present") {
    present = data.present;
    showPresent();
    bringIntoView(".state.present");
    return;
  }
  // Drawing the same again would close an open list, or swallow a click.
  const message = JSON.stringify(data);
  if (message === lastMessage) return;
  lastMessage = message;
  if (data.kind === "graph") showGraph(data.graph);
  else if (data.kind === "problem") header.replaceChildren(element("p", `The graph is not up to date: ${data.message}`));
});
tools.append(...viewport.controls(), button("Save…", save));
editor.postMessage({ kind: "ready" });
