// How the picture is shown: which lines, and how large.

import { button, element } from "./elements";

const STEP = 1.25;
/** The picture's smallest text is 12 px high, and is hard to read below 11. */
const LEGIBLE = 11 / 12;

export class Viewport {
  private readonly shown = { clause: true, command: true, folded: false };
  /** `undefined` fits the picture to the panel. */
  private scale: number | undefined;
  /** A picture would rather scroll than become illegible, until the user asks to see all of it. */
  private leastScale = LEGIBLE;

  constructor(private readonly canvas: HTMLElement) {
    canvas.addEventListener(
      "wheel",
      (event) => {
        if (!event.ctrlKey) return;
        event.preventDefault();
        this.zoom(event.deltaY < 0 ? STEP : 1 / STEP);
      },
      { passive: false },
    );
  }

  controls(): HTMLElement[] {
    const filter = ([kind, label, title]: [keyof Viewport["shown"], string, string]): HTMLElement => {
      const box = Object.assign(element("input"), { type: "checkbox", checked: this.shown[kind] });
      box.addEventListener("change", () => {
        this.shown[kind] = box.checked;
        this.apply();
      });
      return Object.assign(element("label", box, label), { className: kind, title });
    };
    const zooming = ([label, title, factor]: [string, string, number | undefined]): HTMLElement => {
      const made = button(label, () => {
        this.zoom(factor);
      });
      return Object.assign(made, { title, ariaLabel: title });
    };
    return [
      filter(["clause", "Clauses", "Solid lines: moves that a when clause makes"]),
      filter(["command", "Commands", "Dashed lines: moves that a command makes"]),
      filter(["folded", "Common moves", "Also draw the moves that nearly every state has, which are otherwise notes on the states"]),
      zooming(["−", "Zoom out", 1 / STEP]),
      zooming(["+", "Zoom in", STEP]),
      zooming(["Fit", "Fit to the panel", undefined]),
    ];
  }

  /** With attributes, so that a copy for saving can be filtered too. */
  filter(picture: Element): void {
    for (const part of picture.querySelectorAll(".edge, .note")) {
      const isHidden = Object.entries(this.shown).some(([kind, isShown]) => !isShown && part.classList.contains(kind));
      if (isHidden) part.setAttribute("display", "none");
      else part.removeAttribute("display");
    }
  }

  apply(): void {
    const picture = this.canvas.querySelector("svg");
    if (!picture) return;
    this.filter(picture);
    for (const kind of ["clause", "command"] as const) this.canvas.classList.toggle(`with-${kind}`, this.shown[kind]);
    this.canvas.classList.toggle("fitted", this.scale === undefined);
    const { width, height } = picture.viewBox.baseVal;
    const pixels = (length: number): string => `${String(length)}px`;
    const least = this.scale === undefined ? this.leastScale : 0;
    picture.style.width = this.scale === undefined ? "" : pixels(this.scale * width);
    picture.style.minWidth = pixels(least * width);
    picture.style.minHeight = pixels(least * height);
  }

  /** For another machine's picture. */
  restart(): void {
    this.leastScale = LEGIBLE;
    this.canvas.scrollTo(0, 0);
  }

  private zoom(factor: number | undefined): void {
    const present = this.scale ?? this.canvas.querySelector("svg")?.getScreenCTM()?.a ?? 1;
    this.scale = factor === undefined ? undefined : Math.min(Math.max(present * factor, 0.1), 5);
    if (factor === undefined) this.leastScale = 0;
    this.apply();
  }
}
