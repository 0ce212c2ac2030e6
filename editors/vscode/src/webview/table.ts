// The page inside the table panel.

import type { FromPage, Table, ToPage } from "../protocol";
import { choice, element } from "./elements";

declare function acquireVsCodeApi(): { postMessage(message: FromPage): void };

const editor = acquireVsCodeApi();
const [header, problem, content] = ["header", "nav", "main"].map((tag) => document.querySelector(tag)) as [HTMLElement, HTMLElement, HTMLElement];
let shown = "";

/** The server has escaped users' text in it. */
function draw(html: string): void {
  const opened = new Set([...content.querySelectorAll("details[open]")].map((it) => it.previousElementSibling?.textContent));
  content.replaceChildren(...new DOMParser().parseFromString(html, "text/html").body.children);
  for (const state of content.querySelectorAll<HTMLElement>(".state")) state.style.background = state.dataset.colour ?? "";
  for (const details of content.querySelectorAll("details")) details.open = opened.has(details.previousElementSibling?.textContent);
  for (const link of content.querySelectorAll("button")) {
    link.addEventListener("click", () => {
      editor.postMessage({ kind: "reveal", place: { line: Number(link.dataset.line), column: Number(link.dataset.column) }, focus: true });
    });
  }
}

function show({ html, contexts, context }: Table): void {
  const now = JSON.stringify([html, contexts, context]);
  if (now === shown) return;
  shown = now;
  header.replaceChildren(
    choice("Children", contexts, context, (index) => {
      editor.postMessage({ kind: "context", index });
    }),
  );
  draw(html);
}

window.addEventListener("message", ({ data }: MessageEvent<ToPage>) => {
  // While a line is half typed the last table stays, dimmed.
  content.classList.toggle("outdated", data.kind === "problem");
  problem.replaceChildren(...(data.kind === "problem" ? [element("p", data.message)] : []));
  if (data.kind === "table") show(data.table);
});
editor.postMessage({ kind: "ready" });
