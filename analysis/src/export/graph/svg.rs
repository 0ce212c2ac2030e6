//! A graph as SVG. It is drawn with attributes alone, so it shows under a strict content policy; a page may restyle
//! its classes, and finds states and lines by their `data-` attributes.

use super::shapes::{LABEL_SIZE, LINE_HEIGHT, Line, NAME_SIZE, Point, Rectangle, cut, state_box};
use super::strokes::{Stroke, joined};
use super::{Graph, Quoted, column, ring};
use crate::text::markup::escape;
use crate::text::wording::one_line;

const FONT: &str = r#"text-anchor="middle" font-family="Consolas,'DejaVu Sans Mono',monospace""#;
const COMMAND_COLOUR: &str = "#1d4ed8";

/// Of folded moves: whether a command makes them, and a short and a long wording.
type Note = (bool, [String; 2]);

fn label(text: &str, place: Rectangle) -> String {
    let Point { x, y } = place.centre;
    format!(
        r#"<text class="label" x="{x:.0}" y="{:.1}" {FONT} font-size="{LABEL_SIZE}" stroke="white" stroke-width="4" stroke-linejoin="round" paint-order="stroke">{}</text>"#,
        y + 4.0,
        escape(&cut(text))
    )
}

fn pair(point: Point) -> String {
    format!("{:.0},{:.0}", point.x, point.y)
}

fn rect(rectangle: &Rectangle, attributes: &str) -> String {
    let (Point { x, y }, Rectangle { width, height, .. }) = (rectangle.corners()[0], rectangle);
    format!(r#"<rect x="{x:.0}" y="{y:.0}" width="{width:.0}" height="{height:.0}" rx="9" {attributes}/>"#)
}

fn arrowhead(from: Point, tip: Point, size: f64) -> String {
    let base = tip.towards(from, size / tip.distance(from).max(0.001));
    let (across, down) = (0.38 * (base.y - tip.y), 0.38 * (tip.x - base.x));
    let corner = |side: f64| format!("{:.1},{:.1}", base.x + side * across, base.y + side * down);
    format!(r#"<polygon points="{} {} {}" stroke="none"/>"#, pair(tip), corner(1.0), corner(-1.0))
}

impl Graph {
    pub fn to_svg(&self) -> String {
        let folds = self.folds();
        let mut notes = vec![Vec::new(); self.states.len()];
        folds.iter().for_each(|(&key, sources)| notes[key.0].push((key.1.is_some(), self.fold_in_words(key, sources))));
        let size = |(name, notes): (&String, &Vec<Note>)| state_box(name, notes.iter().map(|(_, [short, _])| &**short));
        let sizes: Vec<Rectangle> = self.states.iter().zip(&notes).map(size).collect();
        let mut one_way = self.strokes(&folds);
        let mut two_way = joined(&one_way);
        two_way.sort_by_key(|it| (it.in_loop(), it.is_command, it.edge.between_components));
        let (layout, strokes) = match ring::layout(self, &sizes, &two_way) {
            Some(layout) => (layout, two_way),
            None => (column::layout(self, &sizes, &mut one_way), one_way),
        };
        let frame = layout.frame();
        let (Point { x, y }, Rectangle { width, height, .. }) = (frame.corners()[0], frame);
        let mut svg = format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" class="graph" viewBox="{x:.0} {y:.0} {width:.0} {height:.0}" width="{width:.0}" height="{height:.0}" role="img" aria-label="States of {}">"#,
            escape(&self.machine)
        );
        svg += &rect(&frame, r#"class="paper" fill="white""#);
        for (component, _) in
            layout.components.iter().zip(&self.components).filter(|(_, states)| states.len() > 1 && self.checked)
        {
            svg += &rect(component, r##"class="component" fill="#8881" stroke="#9ca3af" stroke-dasharray="5 4""##);
        }
        svg.extend(strokes.iter().zip(&layout.lines).map(|(stroke, line)| self.line(stroke, line)));
        svg.extend(layout.states.iter().enumerate().map(|(state, place)| self.state(state, place, &notes[state])));
        svg + "\n</svg>\n"
    }

    fn state(&self, state: usize, place: &Rectangle, notes: &[Note]) -> String {
        let (name, details) = (&self.states[state], &self.details[state]);
        let (remark, faded) =
            if details.reachable { ("", "") } else { (" (unreachable)", r#" opacity="0.35" stroke-dasharray="4 3""#) };
        let Point { x, y } = place.centre;
        let (left, baseline) = (place.corners()[0].x, y + 4.5 - LINE_HEIGHT * notes.len() as f64 / 2.0);
        let note = |(line, (is_command, [short, long])): (usize, &Note)| {
            let (class, style) = if *is_command { ("command", "italic") } else { ("clause", "normal") };
            format!(
                r##"<text class="note {class}" x="{x:.0}" y="{:.1}" {FONT} font-size="{LABEL_SIZE}" font-style="{style}" fill="#111"><title>{}</title>{}</text>"##,
                baseline + LINE_HEIGHT * (line + 1) as f64,
                escape(long),
                escape(&cut(short)),
            )
        };
        let start =
            format!(r##"<path class="start" d="M{:.0},{:.0}l12,7l-12,7z" fill="#1f2937"/>"##, left - 14.0, y - 7.0);
        format!(
            "\n<g class=\"state\" data-state=\"{state}\"{faded}><title>{}{}{remark}</title>{}{}\
             <text x=\"{x:.0}\" y=\"{baseline:.1}\" {FONT} font-size=\"{NAME_SIZE}\" fill=\"#111\">{}</text>{}</g>",
            escape(name),
            if details.initial { " (initial)" } else { "" },
            rect(
                place,
                &format!(
                    r##"fill="{}" stroke="#1f2937" stroke-width="{}""##,
                    details.colour,
                    if details.initial { 2.5 } else { 1.0 }
                )
            ),
            if details.initial { start.as_str() } else { "" },
            escape(&cut(name)),
            notes.iter().enumerate().map(note).collect::<String>(),
        )
    }

    fn line(&self, stroke: &Stroke, line: &Line) -> String {
        let (edge, is_two_way) = (stroke.edge, !stroke.back.is_empty());
        let (from, to) = edge.ends;
        let (Some(&[tip, before_tip, _]), Some(&[_, before_tail, tail])) = (line.curves.first(), line.curves.last())
        else {
            return String::new();
        };
        let mut path = format!("M{}", pair(tip));
        path.extend(line.curves.iter().map(|&[_, bend, end]| match bend == end {
            true => format!("L{}", pair(end)),
            false => format!("Q{} {}", pair(bend), pair(end)),
        }));
        let (class, colour, width) = match (stroke.in_loop(), stroke.is_command, edge.between_components) {
            (true, ..) => ("clause loop", "#d92d20", 2.6),
            (_, true, true) => ("command", COMMAND_COLOUR, 2.0),
            (_, true, false) => ("command", COMMAND_COLOUR, 1.1),
            (_, _, true) => ("clause between", "#1f2937", 1.6),
            _ => ("clause within", "#8b929e", 1.1),
        };
        let size = 7.5 + 2.0 * width;
        let heads = arrowhead(before_tip, tip, size)
            + &if is_two_way { arrowhead(before_tail, tail, size) } else { String::new() };
        let told = |causes: &[&Quoted], from: &str, to: &str| -> Vec<String> {
            causes.iter().take(6).map(|cause| format!("{from} → {to}: {}", one_line(&cause.text))).collect()
        };
        let causes = [told(&stroke.causes, &edge.from, &edge.to), told(&stroke.back, &edge.to, &edge.from)].concat();
        // What is folded stays in the picture, for a page that can unfold it.
        let (folded, hidden) = if stroke.is_folded { (" folded", " display=\"none\"") } else { ("", "") };
        let label = line.label.map(|place| label(&stroke.label(), place)).unwrap_or_default();
        format!(
            "\n<g class=\"edge {class}{folded}\" data-from=\"{from}\" data-to=\"{to}\"{}{}{hidden} stroke=\"{colour}\" fill=\"{colour}\"><title>{}</title>\
             <path d=\"{path}\" fill=\"none\" stroke-width=\"{width}\"{}/>{heads}<path class=\"grip\" d=\"{path}\" fill=\"none\" stroke=\"transparent\" stroke-width=\"11\"/>{label}</g>",
            if is_two_way { " data-both=\"\"" } else { "" },
            if self.details[from].reachable { "" } else { " opacity=\"0.35\"" },
            escape(&causes.join("\n")),
            if stroke.is_command { " stroke-dasharray=\"5 3\"" } else { "" },
        )
    }
}
