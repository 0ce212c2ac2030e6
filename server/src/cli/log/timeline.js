// JavaScript with checked type comments, so that building the binary needs nothing but Rust.

/**
 * @typedef {{ file: string, line: number }} Place
 * @typedef {Place & { code: string, type: Place | null }} Cause
 * @typedef {{ log: string, line: number, time: string, node: string, state: string | null, what: string,
 *   cause: Cause | null, children: string[] }} Entry
 * @typedef {Entry & { milliseconds: number, order: number, hidden: number }} Change
 * @typedef {{ node: string, colours: Record<string, string>, changes: Change[] }} Lane
 * @typedef {{ kind: string, is_fault: boolean, message: string, domain: string | null, when: string, log: string,
 *   line: number, more_logs: number, clauses: Cause[], finding: (Place & { code: string, message: string }) | null }} Episode
 * @typedef {{ kind: string, is_fault: boolean, message: string, log: string, line: number, order: number, from: number,
 *   to: number, times: number }} Mark
 * @typedef {{ log: string, domain: string | null, start: string | null, end: string | null, length: number,
 *   notes: string[], marks: Mark[], lanes: Lane[] }} Run
 * @typedef {{ summary: { text: string, folded: number | null }[], folded: Episode[], why: Entry[] | null,
 *   at: string | null, runs: Run[], is_cut: boolean }} Data
 * @typedef {{ milliseconds: number, order: number }} Point
 */

/** @type {unknown} */
const parsed = JSON.parse(document.getElementById("data")?.textContent ?? "");
const { summary, folded, why, at: asked, runs, is_cut: isCut } = /** @type {Data} */ (parsed);
const [log, spacing] = document.querySelectorAll("select");
const node = document.querySelector("input");

/** The rest of a lane shows the last state, which would otherwise have no width. */
const USED_PERCENT = 92;
const TICKS = 6;
/** With more, only their first lines are shown, so that the timeline stays near. */
const MOST_OPEN = 3;

/**
 * Strings become text nodes, never markup.
 * @param {string} tag
 * @param {string} className
 * @param {(string | Node)[]} parts
 * @returns {HTMLElement}
 */
function make(tag, className, ...parts) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...parts);
  return made;
}

/** @type {(id: string, parts: (string | Node)[]) => void} */
const fill = (id, parts) => document.getElementById(id)?.replaceChildren(...parts);

/** @type {(place: Place) => string} */
const at = (place) => `${place.file}:${String(place.line)}`;

/** @type {(cause: Cause) => HTMLElement} */
const causeOf = (cause) =>
  make("div", "", make("code", "", cause.code), make("span", "place", at(cause) + (cause.type ? `, from ${at(cause.type)}` : "")));

/** @type {(entry: Entry) => HTMLElement[]} */
const told = (entry) => [
  make("div", "", `${entry.time}  ${entry.node} ${entry.what}  (${at({ file: entry.log, line: entry.line })})`),
  ...(entry.cause ? [causeOf(entry.cause)] : []),
  ...entry.children.map((children) => make("span", "place", `with ${children}`)),
];

/** @type {(text: string, onClick: () => void) => HTMLElement} */
function link(text, onClick) {
  const button = make("button", "link", text);
  button.addEventListener("click", onClick);
  return button;
}

/** @type {(it: { is_fault: boolean }) => string} */
const level = (it) => (it.is_fault ? "error" : "warning");

/** @type {(place: { log: string, line: number }) => number} */
const runWith = (place) =>
  runs.findIndex((run) => [...run.marks, ...run.lanes.flatMap((lane) => lane.changes)].some((it) => it.log === place.log && it.line === place.line));

/** @type {(episode: Episode) => void} */
function showRunOf(episode) {
  if (log) log.selectedIndex = runWith(episode);
  show();
  document.getElementById("timeline")?.scrollIntoView();
}

/** @type {(episode: Episode) => HTMLElement} */
function card(episode) {
  const { kind, finding, more_logs: more } = episode;
  const place = at({ file: episode.log, line: episode.line }) + (more > 0 ? `, and in ${String(more)} more` : "");
  const head = make("summary", "", make("b", "", kind), [episode.domain, episode.message].filter(Boolean).join(": "), make("span", "place", `${episode.when} (${place})`));
  const body = make(
    "div",
    "",
    ...episode.clauses.map(causeOf),
    ...(finding ? [make("div", "", `The check has ${finding.code} at ${at(finding)}: ${finding.message}`)] : []),
    link("Show its run", () => {
      showRunOf(episode);
    }),
  );
  const details = make("details", `finding ${level(episode)}`, head, body);
  details.toggleAttribute("open", episode.is_fault && folded.indexOf(episode) < MOST_OPEN);
  return details;
}

/**
 * A state with no colour of its own gets a pale one from its name.
 * @type {(lane: Lane, state: string) => string}
 */
function colourOf(lane, state) {
  const hue = Array.from(state).reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 360, 0);
  const own = Object.hasOwn(lane.colours, state) ? lane.colours[state] : undefined;
  return own ?? (state === "DEAD" ? "#b0b0b0" : `hsl(${String(hue)} 35% 85%)`);
}

/**
 * Where a point of the run is drawn, in percent; and the axis. By change, each change and each episode is one step.
 * @type {(run: Run, changes: Change[]) => { percent: (point: Point) => number, axis: HTMLElement }}
 */
function scaleOf(run, changes) {
  const starts = run.marks.map((mark) => ({ milliseconds: mark.from, order: mark.order }));
  const points = [...changes, ...starts].sort((a, b) => a.order - b.order);
  const steps = new Map(points.map((point, index) => [point.order, index]));
  const isByTime = spacing?.value === "time";
  /** @type {(point: Point) => number} */
  const percent = (point) => USED_PERCENT * (isByTime ? point.milliseconds / Math.max(1, run.length) : (steps.get(point.order) ?? 0) / points.length);
  /**
   * From the last change before it, since the clocks may have changed.
   * @type {(milliseconds: number) => string[]}
   */
  const clockAt = (milliseconds) => {
    const known = changes.filter((change) => change.milliseconds <= milliseconds).at(-1) ?? { time: run.start ?? "", milliseconds: 0 };
    return new Date(Date.parse(`${known.time.replace(" ", "T")}Z`) + milliseconds - known.milliseconds).toISOString().slice(0, run.length < 60_000 ? 23 : 19).split("T");
  };
  const count = run.start === null ? 0 : Math.min(TICKS, isByTime ? run.length + 1 : points.length);
  const ticks = Array.from({ length: count }, (_, index) =>
    isByTime ? { milliseconds: Math.round((run.length * index) / count), order: 0 } : points[Math.floor((points.length * index) / count)],
  ).filter((tick) => tick !== undefined);
  let lastDate = "";
  const labels = ticks.map((tick) => {
    const [date = "", clock = ""] = clockAt(tick.milliseconds);
    const label = make("span", "", `${date === lastDate ? "" : date}\n${clock}`);
    [lastDate, label.style.left] = [date, `${String(percent(tick))}%`];
    return label;
  });
  return { percent, axis: make("div", "axis", ...labels) };
}

/** @type {(text: string, className: string, ends: [number, number], details: () => (string | Node)[]) => HTMLElement} */
function bar(text, className, [left, right], details) {
  const button = make("button", className, text);
  Object.assign(button.style, { left: `${String(left)}%`, width: `${String(right - left)}%` });
  button.addEventListener("click", () => {
    fill("chosen", details());
  });
  return button;
}

function show() {
  const run = runs[log?.selectedIndex ?? 0];
  if (!run) return;
  const shown = run.lanes.filter((lane) => lane.node.includes(node?.value.toUpperCase() ?? ""));
  const changes = shown.flatMap((lane) => lane.changes).sort((a, b) => a.order - b.order);
  const { percent, axis } = scaleOf(run, changes);
  /** @type {(lane: Lane) => HTMLElement[]} */
  const row = (lane) => {
    const stretches = lane.changes.map((change, index) => {
      const [state, next] = [change.state ?? "", lane.changes[index + 1]];
      const more = change.hidden > 0 ? `${String(change.hidden)} more changes follow, too close to draw` : "";
      const stretch = bar(state, more && "many", [percent(change), next ? percent(next) : 100], () => [...told(change), more]);
      [stretch.style.backgroundColor, stretch.title] = [colourOf(lane, state), `${state} from ${change.time}`];
      return stretch;
    });
    return [make("div", "name", lane.node), make("div", "lane", ...stretches)];
  };
  /** @type {(kind: string) => HTMLElement[]} */
  const marksOf = (kind) => {
    const marks = run.marks.filter((mark) => mark.kind === kind).map((mark) => {
      const left = percent({ milliseconds: mark.from, order: mark.order });
      const after = changes.find((change) => change.milliseconds > mark.to);
      const end = spacing?.value === "time" ? percent({ milliseconds: mark.to, order: 0 }) : after ? percent(after) : 100;
      const right = !mark.is_fault || mark.times > 1 ? left : kind === "loop" ? end : 100;
      return Object.assign(bar(right > left ? kind : "", level(mark), [left, right], () => [`${mark.message} (${at({ file: mark.log, line: mark.line })})`]), { title: mark.message });
    });
    return [make("div", "caption", kind), make("div", "lane", ...marks)];
  };
  const hint = run.lanes.length > 0 ? "Click a state to see why the node went there." : "No node reported in this run.";
  fill("about", [[`${run.start ?? "?"} to ${run.end ?? "?"}. ${hint}`, ...run.notes.map((note) => `Note: ${note}.`), ...(isCut ? ["There are more nodes than are drawn."] : [])].join("\n")]);
  const kinds = new Set(run.marks.map((mark) => mark.kind));
  fill("lanes", run.lanes.length > 0 ? [make("div", ""), axis, ...[...kinds].flatMap(marksOf), ...shown.flatMap(row)] : []);
  fill("chosen", []);
}

fill(
  "headlines",
  summary.map(({ text, folded: index }) => {
    const episode = folded[index ?? -1];
    if (!episode) return make("li", "", text);
    return make("li", "", link(text, () => {
      showRunOf(episode);
    }));
  }),
);
const answer = why && make("details", "finding info", make("summary", "", make("b", "", "why"), asked ? `at or before ${asked}` : ""), make("div", "", ...why.flatMap(told)));
answer?.toggleAttribute("open", true);
fill("episodes", [...(answer ? [answer] : []), ...folded.map(card)]);
for (const run of runs) {
  log?.add(new Option([run.log, run.start?.slice(0, 16), ...new Set(run.marks.map((mark) => mark.kind))].filter(Boolean).join(" · ")));
}
// It opens on the answer, or on the gravest episode whose run has something to draw, or else on the latest run.
const eventful = [...(why ?? []), ...folded].find((it) => (runs[runWith(it)]?.lanes.length ?? 0) > 0);
const latest = runs.reduce((best, run, index) => ((run.end ?? "") > (runs[best]?.end ?? "") ? index : best), 0);
if (log) log.selectedIndex = eventful ? runWith(eventful) : latest;
document.getElementById("filters")?.addEventListener("input", show);
document.getElementById("filters")?.addEventListener("submit", (event) => {
  event.preventDefault();
});
show();
