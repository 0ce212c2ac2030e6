// JavaScript with checked type comments, so that building the binary needs nothing but Rust.

/**
 * @typedef {{ file: string, line: number }} Place
 * @typedef {Place & { code: string, type: Place | null }} Cause
 * @typedef {{ log: string, line: number, time: string, node: string, state: string | null, what: string,
 *   cause: Cause | null, children: string[] }} Entry
 * @typedef {Entry & { milliseconds: number, hidden: number }} Change
 * @typedef {{ log: string, node: string, colours: Record<string, string>, changes: Change[] }} Lane
 * @typedef {{ kind: string, message: string, log: string, line: number, start: string, duration: string, times: number,
 *   clauses: Cause[], finding: (Place & { code: string, message: string }) | null }} Episode
 * @typedef {{ log: string, start: string | null, end: string | null, notes: string[] }} Run
 * @typedef {{ story: { logs: Run[], episodes: Episode[], why?: Entry[] }, lanes: Lane[], is_cut: boolean }} Data
 */

/** @type {unknown} */
const parsed = JSON.parse(document.getElementById("data")?.textContent ?? "");
const { story, lanes, is_cut: isCut } = /** @type {Data} */ (parsed);
const [log, spacing] = document.querySelectorAll("select");
const node = document.querySelector("input");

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

/** @type {(episode: Episode) => HTMLElement} */
function card(episode) {
  const { kind, times, finding } = episode;
  const when = times > 1 ? `${String(times)} times from ${episode.start}, over` : `from ${episode.start}, for`;
  return make(
    "div",
    `finding ${["loop", "hang", "failed-start"].includes(kind) ? "error" : "warning"}`,
    make("b", "", kind),
    episode.message,
    make("span", "place", `${when} ${episode.duration} (line ${String(episode.line)})`),
    ...episode.clauses.map(causeOf),
    ...(finding ? [make("div", "", `The check has ${finding.code} at ${at(finding)}: ${finding.message}`)] : []),
  );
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

function show() {
  const run = story.logs.find((it) => it.log === log?.value);
  const wanted = node?.value.toUpperCase() ?? "";
  const shown = lanes.filter((lane) => lane.log === run?.log && lane.node.includes(wanted));
  const changes = shown.flatMap((lane) => lane.changes).sort((a, b) => a.line - b.line);
  const order = new Map(changes.map((change, index) => [change, index]));
  const [first, last] = [changes[0]?.milliseconds ?? 0, changes.at(-1)?.milliseconds ?? 0];
  /** @type {(change: Change | undefined) => number} */
  const percent = (change) => {
    if (!change) return 100;
    const byTime = Math.min(1, Math.max(0, (change.milliseconds - first) / Math.max(1, last - first)));
    return 94 * (spacing?.value === "time" ? byTime : (order.get(change) ?? 0) / changes.length);
  };
  /** @type {(lane: Lane) => HTMLElement[]} */
  const row = (lane) => {
    const stretches = lane.changes.map((change, index) => {
      const state = change.state ?? "";
      const stretch = make("button", change.hidden > 0 ? "many" : "", state);
      const [left, right] = [percent(change), percent(lane.changes[index + 1])];
      Object.assign(stretch.style, { left: `${String(left)}%`, width: `${String(right - left)}%`, backgroundColor: colourOf(lane, state) });
      stretch.title = `${state} from ${change.time}`;
      stretch.addEventListener("click", () => {
        fill("chosen", [...told(change), change.hidden > 0 ? `${String(change.hidden)} more changes follow, too close to draw` : ""]);
      });
      return stretch;
    });
    return [make("div", "name", lane.node), make("div", "lane", ...stretches)];
  };
  const why = story.why ? [make("div", "finding info", make("b", "", "why"), ...story.why.flatMap(told))] : [];
  fill("episodes", [...why, ...story.episodes.filter((episode) => episode.log === run?.log).map(card)]);
  const span = `${run?.start ?? "?"} to ${run?.end ?? "?"}. Click a state to see why the node went there.`;
  fill("about", [[span, ...(run?.notes ?? []), ...(isCut ? ["There are more nodes than are drawn."] : [])].join("\n")]);
  fill("lanes", shown.flatMap(row));
  fill("chosen", []);
}

for (const run of story.logs) {
  const kinds = new Set(story.episodes.filter((episode) => episode.log === run.log).map((episode) => episode.kind));
  log?.add(new Option([run.log, ...kinds].join(" · "), run.log));
}
document.getElementById("filters")?.addEventListener("input", show);
document.getElementById("filters")?.addEventListener("submit", (event) => {
  event.preventDefault();
});
show();
