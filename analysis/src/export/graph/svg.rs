//! A graph as SVG. It is drawn with attributes alone, so it shows under a strict content policy; a page may restyle
//! its classes, and finds states and lines by their `data-` attributes.

use super::layout::{LONGEST_LABEL, Layout, NOTE_HEIGHT, NOTE_LETTER_WIDTH, Point, Rectangle, STATE_HEIGHT, layout};
use super::strokes::Stroke;
use super::{Graph, Quoted};
use crate::text::markup::escape;
use crate::text::wording::one_line;

const MARGIN: f64 = 24.0;
const FONT: &str = r#"text-anchor="middle" font-family="Consolas,'DejaVu Sans Mono',monospace""#;
const COMMAND_COLOUR: &str = "#1d4ed8";

/// Of folded moves: whether a command makes them, and a short and a long wording.
type Note = (bool, [String; 2]);

fn cut(label: &str) -> String {
    match label.len() > LONGEST_LABEL {
        true => format!("{}…", &label[..label.floor_char_boundary(LONGEST_LABEL - 1)]),
        false => label.into(),
    }
}

fn on_curve([start, bend, end]: [Point; 3], share: f64) -> Point {
    start.towards(bend, share).towards(bend.towards(end, share), share)
}

/// A label on a curve, at the first place where it covers nothing that is `taken`, or else where it covers least.
fn label(text: &str, curve: [Point; 3], taken: &mut Vec<Rectangle>) -> String {
    let width = NOTE_LETTER_WIDTH * text.chars().count() as f64 + 4.0;
    let at = |share: f64| Rectangle { centre: on_curve(curve, share), width, height: NOTE_HEIGHT };
    let covered = |place: &Rectangle| taken.iter().rev().take(200).map(|it| it.overlap(place)).sum::<f64>() as u64;
    let places = [0.5, 0.4, 0.6, 0.3, 0.7, 0.22, 0.78, 0.15, 0.85].map(at);
    let place = places.into_iter().min_by_key(covered).unwrap_or_default();
    taken.push(place);
    let Point { x, y } = place.centre;
    format!(
        r#"<text class="label" x="{x:.0}" y="{:.0}" {FONT} font-size="10.5" stroke="white" stroke-width="4" stroke-linejoin="round" paint-order="stroke">{}</text>"#,
        y + 3.5,
        escape(text)
    )
}

fn pair(point: Point) -> String {
    format!("{:.0},{:.0}", point.x, point.y)
}

fn rect(rectangle: &Rectangle, attributes: &str) -> String {
    let (Point { x, y }, Rectangle { width, height, .. }) = (rectangle.corner(), rectangle);
    format!(r#"<rect x="{x:.0}" y="{y:.0}" width="{width:.0}" height="{height:.0}" rx="9" {attributes}/>"#)
}

fn arrowhead(from: Point, tip: Point, size: f64) -> String {
    let base = tip.towards(from, size / (tip.x - from.x).hypot(tip.y - from.y).max(0.001));
    let (across, down) = (0.38 * (base.y - tip.y), 0.38 * (tip.x - base.x));
    let corner = |side: f64| format!("{:.1},{:.1}", base.x + side * across, base.y + side * down);
    format!(r#"<polygon points="{} {} {}" stroke="none"/>"#, pair(tip), corner(1.0), corner(-1.0))
}

impl Graph {
    pub fn to_svg(&self) -> String {
        let folds = self.folds();
        let mut notes = vec![Vec::new(); self.states.len()];
        folds.iter().for_each(|(&key, sources)| notes[key.0].push((key.1.is_some(), self.fold_in_words(key, sources))));
        let shown = |notes: &Vec<Note>| notes.iter().map(|(_, [short, _])| cut(short)).collect();
        let layout = layout(self, &notes.iter().map(shown).collect::<Vec<_>>());
        let corners = layout.components.iter().flat_map(|it| [it.corner(), it.corner().towards(it.centre, 2.0)]);
        let points: Vec<Point> = corners.chain(layout.bends.values().flatten().copied()).collect();
        let extent = |axis: fn(&Point) -> f64| {
            let (low, high) =
                points.iter().map(axis).fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at), high.max(at)));
            if points.is_empty() { (0.0, MARGIN) } else { (low - MARGIN, high - low + 2.0 * MARGIN) }
        };
        let ((x, width), (y, height)) = (extent(|point| point.x), extent(|point| point.y));
        let mut svg = format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" class="graph" viewBox="{x:.0} {y:.0} {width:.0} {height:.0}" width="{width:.0}" height="{height:.0}" role="img" aria-label="States of {}">"#,
            escape(&self.machine)
        );
        svg += &rect(
            &Rectangle { centre: Point { x: x + width / 2.0, y: y + height / 2.0 }, width, height },
            r#"class="paper" fill="white""#,
        );
        for (component, _) in
            layout.components.iter().zip(&self.components).filter(|(_, states)| states.len() > 1 && self.checked)
        {
            svg += &rect(component, r##"class="component" fill="#8881" stroke="#9ca3af" stroke-dasharray="5 4""##);
        }
        let mut strokes = self.strokes(&folds);
        strokes.sort_by_key(|it| (it.in_loop(), it.is_command, it.edge.between_components));
        let mut taken = layout.states.clone();
        svg.extend(strokes.iter().map(|stroke| self.line(&layout, stroke, &mut taken)));
        svg.extend(layout.states.iter().enumerate().map(|(state, place)| self.state(state, place, &notes[state])));
        svg + "\n</svg>\n"
    }

    fn state(&self, state: usize, place: &Rectangle, notes: &[Note]) -> String {
        let (name, details) = (&self.states[state], &self.details[state]);
        let (remark, faded) =
            if details.reachable { ("", "") } else { (" (unreachable)", r#" opacity="0.35" stroke-dasharray="4 3""#) };
        let Point { x, y } = place.centre;
        let (left, top) = (place.corner().x, place.corner().y);
        let note = |(line, (is_command, [short, long])): (usize, &Note)| {
            let (class, style) = if *is_command { ("command", "italic") } else { ("clause", "normal") };
            format!(
                r##"<text class="note {class}" x="{x:.0}" y="{:.0}" {FONT} font-size="10.5" font-style="{style}" fill="#111"><title>{}</title>{}</text>"##,
                top + STATE_HEIGHT + 3.0 + NOTE_HEIGHT * line as f64,
                escape(long),
                escape(&cut(short)),
            )
        };
        let start =
            format!(r##"<path class="start" d="M{:.0},{:.0}l12,7l-12,7z" fill="#1f2937"/>"##, left - 14.0, y - 7.0);
        format!(
            "\n<g class=\"state\" data-state=\"{state}\"{faded}><title>{}{}{remark}</title>{}{}\
             <text x=\"{x:.0}\" y=\"{:.0}\" {FONT} font-size=\"13\" fill=\"#111\">{}</text>{}</g>",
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
            top + STATE_HEIGHT / 2.0 + 4.5,
            escape(&cut(name)),
            notes.iter().enumerate().map(note).collect::<String>(),
        )
    }

    fn line(&self, layout: &Layout, stroke: &Stroke, taken: &mut Vec<Rectangle>) -> String {
        let (edge, is_two_way) = (stroke.edge, !stroke.back.is_empty());
        let (from, to) = edge.ends;
        let (source, target) = (&layout.states[from], &layout.states[to]);
        let bends = self.bends(layout, stroke);
        let (first, last) = (bends[0], bends[bends.len() - 1]);
        let (start, end) = (source.exit(first), target.exit(last));
        // Each bend is the control point of a curve that ends halfway to the next.
        let mut path = format!("M{}", pair(start));
        for (index, &bend) in bends.iter().enumerate() {
            path +=
                &format!("Q{} {}", pair(bend), pair(bends.get(index + 1).map_or(end, |&next| bend.towards(next, 0.5))));
        }
        let (class, colour, width) = match (stroke.in_loop(), stroke.is_command, edge.between_components) {
            (true, ..) => ("clause loop", "#d92d20", 2.6),
            (_, true, true) => ("command", COMMAND_COLOUR, 2.0),
            (_, true, false) => ("command", COMMAND_COLOUR, 1.1),
            (_, _, true) => ("clause between", "#1f2937", 1.6),
            _ => ("clause within", "#8b929e", 1.1),
        };
        let size = 7.5 + 2.0 * width;
        let heads =
            arrowhead(last, end, size) + &if is_two_way { arrowhead(first, start, size) } else { String::new() };
        let told = |causes: &[&Quoted], from: &str, to: &str| -> Vec<String> {
            causes.iter().take(6).map(|cause| format!("{from} → {to}: {}", one_line(&cause.text))).collect()
        };
        let causes = [told(&stroke.causes, &edge.from, &edge.to), told(&stroke.back, &edge.to, &edge.from)].concat();
        // What is folded stays in the picture, for a page that can unfold it. Its labels push no other aside.
        let (folded, hidden) = if stroke.is_folded { (" folded", " display=\"none\"") } else { ("", "") };
        let label = match (stroke.is_command, stroke.is_folded) {
            (false, _) => String::new(),
            (true, false) => label(&cut(&stroke.label()), [start, first, end], taken),
            (true, true) => label(&cut(&stroke.label()), [start, first, end], &mut Vec::new()),
        };
        format!(
            "\n<g class=\"edge {class}{folded}\" data-from=\"{from}\" data-to=\"{to}\"{}{}{hidden} stroke=\"{colour}\" fill=\"{colour}\"><title>{}</title>\
             <path d=\"{path}\" fill=\"none\" stroke-width=\"{width}\"{}/>{heads}<path class=\"grip\" d=\"{path}\" fill=\"none\" stroke=\"transparent\" stroke-width=\"11\"/>{label}</g>",
            if is_two_way { " data-both=\"\"" } else { "" },
            if self.details[from].reachable { "" } else { " opacity=\"0.35\"" },
            escape(&causes.join("\n")),
            if stroke.is_command { " stroke-dasharray=\"5 3\"" } else { "" },
        )
    }

    /// At least one point that a line bends towards.
    fn bends(&self, layout: &Layout, stroke: &Stroke) -> Vec<Point> {
        let (from, to) = stroke.edge.ends;
        let (a, b) = (layout.states[from].centre, layout.states[to].centre);
        let (middle, components) = (a.towards(b, 0.5), (layout.component_of[from], layout.component_of[to]));
        if from == to {
            return [-22.0, 22.0].map(|across| Point { x: a.x + across, y: a.y - 42.0 }).into();
        }
        // Sideways, to clear the way back, and further for a command, to clear a clause's line.
        let aside = |point: Point, distance: f64| {
            let share = (distance + if stroke.is_command { 26.0 } else { 0.0 }) / (b.x - a.x).hypot(b.y - a.y).max(1.0);
            Point { x: point.x + (b.y - a.y) * share, y: point.y + (a.x - b.x) * share }
        };
        match layout.bends.get(&components) {
            Some(bends) if !bends.is_empty() => bends.iter().map(|&bend| aside(bend, 0.0)).collect(),
            Some(_) => vec![aside(middle, 0.0)],
            None => {
                // Bowed towards the middle of the ring, as far as it takes to clear the other states.
                const MOST_CLEARED: usize = 30;
                let (ring, centre) = (&self.components[components.0], layout.components[components.0].centre);
                let bowed =
                    |share: f64| aside(middle.towards(centre, share), if stroke.back.is_empty() { 20.0 } else { 0.0 });
                let crossings = |bend: &Point| {
                    let (start, end) = (layout.states[from].exit(*bend), layout.states[to].exit(*bend));
                    let spots = (1..16).map(|it| Rectangle {
                        centre: on_curve([start, *bend, end], f64::from(it) / 16.0),
                        width: 16.0,
                        height: 16.0,
                    });
                    let others = || ring.iter().filter(|&&it| it != from && it != to).take(MOST_CLEARED);
                    spots.filter(|spot| others().any(|&it| layout.states[it].overlap(spot) > 0.0)).count()
                };
                let shares: &[f64] = match ring.len() {
                    ..=4 => &[0.0],
                    5..=MOST_CLEARED => &[0.3, 0.5, 0.7, 0.9, 1.2],
                    _ => &[0.3],
                };
                shares.iter().map(|&share| bowed(share)).min_by_key(crossings).into_iter().collect()
            }
        }
    }
}
