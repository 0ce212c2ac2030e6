// JavaScript with checked type comments, so that building the binary needs nothing but Rust.

/**
 * @typedef {{ number: number | null, parts: [string, string, string], label: string }} Line
 * @typedef {{ message: string, file: string, line: number }} Remark
 * @typedef {{ code: string, severity: string, message: string, file: string, line: number, machine: string | null,
 *   nodes: string[], excerpt: Line[], remarks: string[], help: string | null, fix: string | null,
 *   children: [string, string][], diff: [sign: string, line: string][], trace?: Remark[], graph: number | null,
 *   effect: string | null, table: number | null }} Finding
 * @typedef {{ title: string, html: string }} Table
 * @typedef {[name: string, type: string, children: number[]]} TreeNode
 * @typedef {{ summary: string, findings: Finding[], graphs: (string | null)[], tables: (Table | null)[],
 *   nodes: TreeNode[] }} Data
 */

const PAGE_SIZE = 100;
const SEVERITIES = ["error", "warning", "info"];

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
function byId(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no ${id}`);
  return found;
}

/**
 * Strings become text nodes, never markup.
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** @type {unknown} */
const parsed = JSON.parse(byId("data", HTMLScriptElement).text);
const data = /** @type {Data} */ (parsed);
const controls = {
  severity: byId("severity", HTMLSelectElement),
  code: byId("code", HTMLSelectElement),
  subtree: byId("subtree", HTMLInputElement),
  text: byId("text", HTMLInputElement),
};
const list = byId("findings", HTMLElement);
const more = byId("more", HTMLButtonElement);
/** @type {Finding[]} */
let matching = [];

/** Text between backticks is code. @param {string} text */
function withCode(text) {
  return text.split("`").map((part, index) => (index % 2 === 1 ? element("code", "", part) : part));
}

/** @param {string} text */
function sentence(text) {
  return element("p", "", ...withCode(text.charAt(0).toUpperCase() + text.slice(1)));
}

/** @param {string} heading @param {HTMLElement[]} parts */
function section(heading, parts) {
  return parts.length === 0 ? [] : [element("h2", "", heading), ...parts];
}

/** @param {string[][]} rows */
function table(rows) {
  const made = rows.map((cells) => element("tr", "", ...cells.map((cell) => element("td", "", cell))));
  return made.length === 0 ? [] : [element("table", "", ...made)];
}

/** The binary has escaped users' text in it. @param {Table} table */
function restingTable({ html }) {
  const parts = [...new DOMParser().parseFromString(html, "text/html").body.children];
  for (const state of parts.flatMap((part) => [...part.querySelectorAll("span")])) {
    state.style.background = state.dataset["colour"] ?? "";
  }
  return element("div", "table", ...parts);
}

/** Its content is built when it is first opened. @param {Table} table @param {string} heading */
function foldedTable(table, heading) {
  const details = element("details", "folded", element("summary", "", heading));
  details.addEventListener("toggle", () => details.appendChild(restingTable(table)), { once: true });
  return details;
}

/** @param {Finding} finding */
function body(finding) {
  const lines = finding.excerpt.flatMap(({ number, parts: [before, marked, after], label }) => [
    element("div", "", element("span", "number", String(number ?? "")), before, element("mark", "", marked), after),
    ...(label === "" ? [] : [element("div", "label", label)]),
  ]);
  const trace = (finding.trace ?? []).map((step) => [step.message, `${step.file}:${String(step.line)}`]);
  const advice = [finding.help, finding.fix && `fix: ${finding.fix}`].filter((text) => text !== null);
  const changes = finding.diff.map(([sign, line]) => element({ "-": "del", "+": "ins" }[sign] ?? "div", "", `${sign} ${line}`));
  const words = element(
    "div",
    "words",
    ...(lines.length === 0 ? [] : [element("div", "excerpt", ...lines)]),
    ...section("It happens with", table(finding.children)),
    ...section("This repeats", table(trace)),
    ...section("What it means", finding.remarks.map(sentence)),
    ...section("What to do", advice.map(sentence)),
    ...(changes.length === 0 ? [] : [element("div", "excerpt diff", ...changes)]),
    ...(finding.effect === null ? [] : [sentence(finding.effect)]),
  );
  const own = finding.table === null ? null : data.tables[finding.table];
  if (own) words.append(foldedTable(own, "Where it rests with other children"));
  if (finding.nodes.length > 9) {
    words.append(element("details", "", element("summary", "", "All its nodes"), element("p", "", finding.nodes.join(", "))));
  }
  const svg = finding.graph === null ? null : data.graphs[finding.graph];
  const graph = svg ? [new DOMParser().parseFromString(svg, "image/svg+xml").documentElement] : [];
  return element("div", "body", words, ...graph);
}

/** Its body is built when it is first opened. @param {Finding} finding */
function card(finding) {
  const place = element("span", "place", `${finding.file}:${String(finding.line)}`);
  const heading = element("summary", "", element("b", "", `${finding.severity} ${finding.code}`), ...withCode(finding.message), place);
  const details = element("details", `finding ${finding.severity}`, heading);
  details.addEventListener("toggle", () => details.appendChild(body(finding)), { once: true });
  return details;
}

function showMore() {
  const shown = list.childElementCount;
  list.append(...matching.slice(shown, shown + PAGE_SIZE).map(card));
  more.hidden = list.childElementCount === matching.length;
}

/** The names and types at or below a node, in upper case. @param {string} name */
function subtree(name) {
  const below = new Set(data.nodes.filter(([own]) => own.toUpperCase() === name));
  for (const [, , children] of below) {
    for (const child of children.map((index) => data.nodes[index])) if (child) below.add(child);
  }
  const column = (/** @type {0 | 1} */ index) => new Set([...below].map((node) => node[index].toUpperCase()));
  return { names: column(0), types: column(1) };
}

function filter() {
  const root = controls.subtree.value.trim().toUpperCase();
  const text = controls.text.value.trim().toUpperCase();
  const below = root === "" ? null : subtree(root);
  /** A finding that names no nodes concerns every node of its type. @param {Finding} finding */
  const isBelow = ({ nodes, machine }) =>
    below === null ||
    (nodes.length > 0 ? nodes.some((node) => below.names.has(node.toUpperCase())) : below.types.has(machine?.toUpperCase() ?? ""));
  matching = data.findings.filter(
    (finding) =>
      controls.severity.value.includes(finding.severity) &&
      [finding.code, ""].includes(controls.code.value) &&
      `${finding.file} ${finding.machine ?? ""} ${finding.message}`.toUpperCase().includes(text) &&
      isBelow(finding),
  );
  const counted = `${String(matching.length)} of ${String(data.findings.length)} findings`;
  byId("count", HTMLElement).textContent = below?.names.size === 0 ? "There is no node of that name." : counted;
  list.replaceChildren();
  showMore();
  list.firstElementChild?.setAttribute("open", "");
  const suggested = data.nodes.filter(([name, , children]) => children.length > 0 && name.toUpperCase().includes(root));
  byId("nodes", HTMLDataListElement).replaceChildren(...suggested.slice(0, 50).map(([name]) => new Option(name)));
}

data.findings.sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
byId("summary", HTMLElement).textContent = data.summary;
for (const code of [...new Set(data.findings.map((finding) => finding.code))].sort()) {
  const count = data.findings.filter((finding) => finding.code === code).length;
  controls.code.add(new Option(`${code} (${String(count)})`, code));
}
const tables = data.tables.filter((it) => it !== null).sort((a, b) => a.title.localeCompare(b.title));
byId("tables", HTMLElement).append(...section("Where each machine rests", tables.map((it) => foldedTable(it, it.title))));
const filters = byId("filters", HTMLFormElement);
filters.addEventListener("input", filter);
filters.addEventListener("submit", (event) => {
  event.preventDefault();
});
more.addEventListener("click", showMore);
filter();
