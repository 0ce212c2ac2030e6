//! A graph as SVG. It is drawn with attributes alone, so it shows under a strict content policy; a page may restyle
//! its classes, and finds states and lines by their `data-` attributes.

use super::layout::{LONGEST_LABEL, Layout, Point, Rectangle, layout};
use super::{Arrow, Graph};

const MARGIN: f64 = 24.0;

fn escape(text: &str) -> String {
    let legal = text.replace(
        |it: char| (it.is_control() && it != '\n' && it != '\t') || matches!(it, '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    );
    legal.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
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
        let layout = layout(self);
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
        let mut lines: Vec<_> = self.lines().collect();
        lines.sort_by_key(|(edge, _)| (edge.in_loop, edge.between_components));
        svg.extend(lines.into_iter().map(|(edge, back)| self.line(&layout, edge, back)));
        svg.extend(layout.states.iter().enumerate().map(|(state, place)| self.state(state, place)));
        svg + "\n</svg>\n"
    }

    fn state(&self, state: usize, place: &Rectangle) -> String {
        let (name, details) = (&self.states[state], &self.details[state]);
        let label = if name.len() > LONGEST_LABEL {
            format!("{}…", &name[..name.floor_char_boundary(LONGEST_LABEL - 1)])
        } else {
            name.clone()
        };
        let (remark, faded) =
            if details.reachable { ("", "") } else { (" (unreachable)", r#" opacity="0.35" stroke-dasharray="4 3""#) };
        let Point { x, y } = place.centre;
        let left = place.corner().x;
        let start =
            format!(r##"<path class="start" d="M{:.0},{:.0}l12,7l-12,7z" fill="#1f2937"/>"##, left - 14.0, y - 7.0);
        format!(
            "\n<g class=\"state\" data-state=\"{state}\"{faded}><title>{}{}{remark}</title>{}{}\
             <text x=\"{x:.0}\" y=\"{:.0}\" text-anchor=\"middle\" font-family=\"Consolas,'DejaVu Sans Mono',monospace\" font-size=\"13\" fill=\"#111\">{}</text></g>",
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
            y + 4.5,
            escape(&label),
        )
    }

    fn line(&self, layout: &Layout, edge: &Arrow, back: Option<&Arrow>) -> String {
        let (from, to) = edge.ends;
        let (source, target) = (&layout.states[from], &layout.states[to]);
        let bends = self.bends(layout, edge, back.is_some());
        let (first, last) = (bends[0], bends[bends.len() - 1]);
        let (start, end) = (source.exit(first), target.exit(last));
        // Each bend is the control point of a curve that ends halfway to the next.
        let mut path = format!("M{}", pair(start));
        for (index, &bend) in bends.iter().enumerate() {
            path +=
                &format!("Q{} {}", pair(bend), pair(bends.get(index + 1).map_or(end, |&next| bend.towards(next, 0.5))));
        }
        let (class, colour, width) = match (edge.in_loop, edge.between_components) {
            (true, _) => ("loop", "#d92d20", 2.6),
            (_, true) => ("between", "#1f2937", 1.6),
            _ => ("within", "#9ca3af", 1.1),
        };
        let size = 7.5 + 2.0 * width;
        let heads = arrowhead(last, end, size) + &back.map(|_| arrowhead(first, start, size)).unwrap_or_default();
        let causes = [edge].into_iter().chain(back).flat_map(|it| {
            it.causes.iter().take(6).map(move |cause| format!("{} → {}: {}", it.from, it.to, cause.text))
        });
        format!(
            "\n<g class=\"edge {class}\" data-from=\"{from}\" data-to=\"{to}\"{}{} stroke=\"{colour}\" fill=\"{colour}\"><title>{}</title>\
             <path d=\"{path}\" fill=\"none\" stroke-width=\"{width}\"/>{heads}<path class=\"grip\" d=\"{path}\" fill=\"none\" stroke=\"transparent\" stroke-width=\"11\"/></g>",
            if back.is_some() { " data-both=\"\"" } else { "" },
            if self.details[from].reachable { "" } else { " opacity=\"0.35\"" },
            escape(&causes.collect::<Vec<_>>().join("\n")),
        )
    }

    /// At least one point that a line bends towards.
    fn bends(&self, layout: &Layout, edge: &Arrow, is_two_way: bool) -> Vec<Point> {
        let (from, to) = edge.ends;
        let (a, b) = (layout.states[from].centre, layout.states[to].centre);
        let (middle, components) = (a.towards(b, 0.5), (layout.component_of[from], layout.component_of[to]));
        if from == to {
            return [-22.0, 22.0].map(|across| Point { x: a.x + across, y: a.y - 42.0 }).into();
        }
        match layout.bends.get(&components) {
            Some(bends) if !bends.is_empty() => bends.clone(),
            Some(_) => vec![middle],
            None => {
                // Bowed towards the middle of the ring to clear the neighbours, and sideways to clear the way back.
                let bowed = middle.towards(
                    layout.components[components.0].centre,
                    if self.components[components.0].len() > 4 { 0.3 } else { 0.0 },
                );
                let aside = if is_two_way { 0.0 } else { 20.0 / (b.x - a.x).hypot(b.y - a.y).max(1.0) };
                vec![Point { x: bowed.x + (b.y - a.y) * aside, y: bowed.y + (a.x - b.x) * aside }]
            }
        }
    }
}
