// Users' text enters the page only as text nodes, or inside the server's escaped SVG.

export function element<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, ...children: (Node | string)[]): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function button(label: Node | string, action: () => void): HTMLButtonElement {
  const made = element("button", label);
  made.addEventListener("click", action);
  return made;
}

export function choice(label: string, options: string[], chosen: number, choose: (index: number) => void): HTMLLabelElement {
  const select = element("select", ...options.map((option) => new Option(option)));
  select.selectedIndex = chosen;
  select.addEventListener("change", () => {
    choose(select.selectedIndex);
  });
  return element("label", element("span", label), select);
}

export function parsedSvg(svg: string): Element {
  return new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;
}
