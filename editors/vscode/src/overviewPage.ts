// The overview as HTML. It has no script: a link runs one command, with the number of its line.

export const FOLLOW = "smi.followOverview";

export interface PageLine {
  subject?: string | null;
  text: string;
  severity?: string | null;
  /** Where it leads, in words and in deed. */
  link?: { label: string; follow: () => Thenable<unknown> } | undefined;
}

export interface PageSection {
  id: string;
  title: string;
  lines: PageLine[];
}

const escaped = (text: string): string => text.replace(/[&<>"']/g, (it) => `&#${String(it.charCodeAt(0))};`);

/** Messages put names between backticks. */
const withCode = (text: string): string => escaped(text).replace(/`([^`]+)`/g, "<code>$1</code>");

function item({ subject, text, severity, link }: PageLine, number: number): string {
  const mark = severity ? `<span class="mark ${escaped(severity)}">${escaped(severity)}</span>` : "";
  const anchor = link ? ` <a href="command:${FOLLOW}?%5B${String(number)}%5D">${escaped(link.label)}</a>` : "";
  return `<li>${mark}<p>${subject ? `<b>${escaped(subject)}:</b> ` : ""}${withCode(text)}${anchor}</p></li>`;
}

/** Lines are numbered through all sections. */
export function overviewPage(title: string, summary: string, sections: PageSection[], style: { uri: string; source: string }): string {
  let number = 0;
  const section = ({ id, title, lines }: PageSection): string =>
    `<section id="${escaped(id)}"><h2>${escaped(title)}</h2><ul>${lines.map((line) => item(line, number++)).join("")}</ul></section>`;
  return `<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${style.source}">
<link rel="stylesheet" href="${escaped(style.uri)}"></head>
<body><h1>${escaped(title)}</h1><p class="summary">${escaped(summary)}</p>${sections.map(section).join("")}</body></html>`;
}
