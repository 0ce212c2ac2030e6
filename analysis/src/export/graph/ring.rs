//! The layout of a small machine. Almost every state reaches every other, which a layered layout turns into a tangle.
//! So the states of a component stand on a ring, and only the components are layered.

use super::Graph;
use super::shapes::{Curve, Layout, Line, PANEL_HEIGHT, PANEL_WIDTH, Point, Rectangle, label_box, on_curve};
use super::strokes::{Stroke, in_order_of_moves};
use graphlay::{GraphBuilder, LayoutOptions, Node, Size};
use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

const MOST_STATES: usize = 8;

struct Rings<'g> {
    graph: &'g Graph,
    states: Vec<Rectangle>,
    components: Vec<Rectangle>,
    component_of: Vec<usize>,
    /// The bends of the way from one component to another.
    bends: BTreeMap<(usize, usize), Vec<Point>>,
}

/// The tightest one that fits the panel, and in which nothing covers a label or a state. There may be none.
pub fn layout(graph: &Graph, sizes: &[Rectangle], strokes: &[Stroke]) -> Option<Layout> {
    if sizes.len() > MOST_STATES {
        return None;
    }
    [1.0, 1.3, 1.6, 2.0, 2.5].into_iter().find_map(|spread| {
        let rings = Rings::new(graph, sizes, strokes, spread)?;
        let lines = rings.lines(strokes)?;
        let layout = Layout { states: rings.states, components: rings.components, lines };
        let frame = layout.frame();
        (frame.width <= PANEL_WIDTH && frame.height <= PANEL_HEIGHT).then_some(layout)
    })
}

impl<'g> Rings<'g> {
    fn new(graph: &'g Graph, sizes: &[Rectangle], strokes: &[Stroke], spread: f64) -> Option<Rings<'g>> {
        let mut states: Vec<Rectangle> = sizes.iter().map(|size| size.padded(0.0, 3.0)).collect();
        let mut component_of = vec![0; states.len()];
        let mut components = Vec::new();
        for (id, order) in in_order_of_moves(&graph.components, strokes).iter().enumerate() {
            order.iter().for_each(|&state| component_of[state] = id);
            components.push(ring(order, &mut states, spread));
        }
        let mut bends: BTreeMap<_, _> =
            graph.edges.iter().map(|it| ((component_of[it.ends.0], component_of[it.ends.1]), Vec::new())).collect();
        bends.retain(|(from, to), _| from != to);
        let unmoved = components.clone();
        layer(&mut components, &mut bends, spread)?;
        for (state, &component) in states.iter_mut().zip(&component_of) {
            state.centre.x += components[component].centre.x - unmoved[component].centre.x;
            state.centre.y += components[component].centre.y - unmoved[component].centre.y;
        }
        Some(Rings { graph, states, components, component_of, bends })
    }

    fn lines(&self, strokes: &[Stroke]) -> Option<Vec<Line>> {
        let routes: Vec<Vec<Curve>> = strokes.iter().map(|stroke| self.route(stroke)).collect::<Option<_>>()?;
        let traces: Vec<Vec<Point>> = routes.iter().map(|curves| trace(curves)).collect();
        // With room for arrowheads, and for the initial state's triangle.
        let mut taken: Vec<Rectangle> = self.states.iter().map(|state| state.padded(15.0, 9.0)).collect();
        let mut lines = Vec::new();
        for (own, (stroke, curves)) in strokes.iter().zip(routes).enumerate() {
            let mut label = None;
            if stroke.is_command {
                // A label on two lines would not say which it belongs to.
                let others = || traces.iter().enumerate().filter(|&(it, _)| it != own).flat_map(|(_, trace)| trace);
                let is_free = |place: &Rectangle| {
                    !taken.iter().any(|it| it.overlaps(place)) && !others().any(|&it| place.contains(it))
                };
                let size = label_box(&stroke.label());
                let at = |percent: usize| Rectangle { centre: traces[own][traces[own].len() * percent / 100], ..size };
                let place = [50, 43, 57, 36, 64, 29, 71, 22, 78].map(at).into_iter().find(is_free)?;
                taken.push(place.padded(4.0, 1.0));
                label = Some(place);
            }
            lines.push(Line { curves, label });
        }
        Some(lines)
    }

    /// The first way that crosses no other state.
    fn route(&self, stroke: &Stroke) -> Option<Vec<Curve>> {
        let (from, to) = stroke.edge.ends;
        let through = |bends: Vec<Point>| {
            let mut start = self.states[to].exit(*bends.last()?);
            let last = self.states[from].exit(*bends.first()?);
            // Each bend is the control point of a curve that ends halfway to the next.
            let curve = |index: usize| {
                let end = index.checked_sub(1).map_or(last, |next| bends[index].towards(bends[next], 0.5));
                [std::mem::replace(&mut start, end), bends[index], end]
            };
            Some((0..bends.len()).rev().map(curve).collect::<Vec<_>>())
        };
        let others = || self.states.iter().enumerate().filter(|&(it, _)| it != from && it != to);
        let is_in_the_way = |&point: &Point| others().any(|(_, state)| state.padded(6.0, 6.0).contains(point));
        self.ways(stroke).into_iter().filter_map(through).find(|curves| !trace(curves).iter().any(is_in_the_way))
    }

    /// Each as the points that it bends towards.
    fn ways(&self, stroke: &Stroke) -> Vec<Vec<Point>> {
        let (from, to) = stroke.edge.ends;
        let (a, b) = (self.states[from].centre, self.states[to].centre);
        let (middle, components) = (a.towards(b, 0.5), (self.component_of[from], self.component_of[to]));
        if from == to {
            let rise = self.states[from].height / 2.0 + if stroke.is_command { 36.0 } else { 22.0 };
            return vec![[-22.0, 22.0].map(|across| Point { x: a.x + across, y: a.y - rise }).into()];
        }
        // Sideways, to clear the way back, and further for a command, to clear a clause's line.
        let aside = |point: Point, distance: f64| {
            let share = (distance + if stroke.is_command { 26.0 } else { 0.0 }) / a.distance(b).max(1.0);
            Point { x: point.x + (b.y - a.y) * share, y: point.y + (a.x - b.x) * share }
        };
        match self.bends.get(&components) {
            Some(bends) if !bends.is_empty() => vec![bends.iter().map(|&bend| aside(bend, 0.0)).collect()],
            Some(_) => [0.0, 60.0, -60.0].map(|distance| vec![aside(middle, distance)]).into(),
            None => {
                // Bowed towards the middle of the ring, as far as it takes to clear the other states.
                let centre = self.components[components.0].centre;
                let distance = if stroke.back.is_empty() { 20.0 } else { 0.0 };
                let least = if self.graph.components[components.0].len() <= 4 { 0.0 } else { 0.3 };
                [least, 0.5, 0.7, 0.9, 1.2].map(|share| vec![aside(middle.towards(centre, share), distance)]).into()
            }
        }
    }
}

/// Points along a line, too close for a label to lie between two.
fn trace(curves: &[Curve]) -> Vec<Point> {
    curves.iter().flat_map(|&curve| (0..=100).map(move |step| on_curve(curve, f64::from(step) / 100.0))).collect()
}

/// Places states round the origin, on the smallest ellipse on which neighbours keep apart. Returns their frame.
fn ring(order: &[usize], states: &mut [Rectangle], spread: f64) -> Rectangle {
    let count = order.len() as f64;
    let widest = order.iter().map(|&state| states[state].width).fold(0.0, f64::max);
    let (stretch, gap) = match order.len() {
        2 => (1.0, 90.0),
        _ => ((widest / 90.0).clamp(1.15, 1.7), 44.0),
    };
    // Two states stand side by side; more start at the top.
    let on_ring = |index: usize| {
        let angle = if order.len() == 2 { PI } else { -PI / 2.0 } + TAU * index as f64 / count;
        Point { x: stretch * angle.cos(), y: angle.sin() }
    };
    let needed = |index: usize| {
        let next = (index + 1) % order.len();
        let (a, b) = (on_ring(index), on_ring(next));
        let across = (states[order[index]].width + states[order[next]].width) / 2.0 + gap;
        let down = (states[order[index]].height + states[order[next]].height) / 2.0 + 40.0;
        (across / (a.x - b.x).abs()).min(down / (a.y - b.y).abs())
    };
    let radius = if order.len() < 2 { 0.0 } else { (0..order.len()).map(needed).fold(19.0 * count, f64::max) };
    for (index, &state) in order.iter().enumerate() {
        states[state].centre = Point::default().towards(on_ring(index), spread * radius);
    }
    let (across, down) = match order.len() {
        ..2 => (17.0, 11.0),
        // Their labels bow out above and below them.
        2 => (28.0, 32.0),
        _ => (28.0, 22.0),
    };
    Rectangle::around(order.iter().flat_map(|&state| states[state].corners())).padded(across, down)
}

fn layer(components: &mut [Rectangle], bends: &mut BTreeMap<(usize, usize), Vec<Point>>, spread: f64) -> Option<()> {
    if components.len() < 2 {
        return Some(());
    }
    let mut builder = GraphBuilder::new();
    let node =
        |it: &Rectangle| Node { size: Size::new(it.width + 60.0 * (spread - 1.0), it.height), ..Node::default() };
    let ids: Vec<_> = components.iter().map(|it| builder.add_node(node(it))).collect();
    bends.keys().for_each(|&(from, to)| _ = builder.connect(ids[from], ids[to]));
    let drawing = graphlay::layout(&builder.build(), &LayoutOptions::layered_default()).ok()?;
    for (component, placed) in components.iter_mut().zip(&drawing.nodes) {
        component.centre = Point { x: placed.center.x, y: placed.center.y };
    }
    for (bends, route) in bends.values_mut().zip(&drawing.edges) {
        let inner = route.points.get(1..route.points.len().saturating_sub(1)).unwrap_or_default();
        // A jog between neighbouring layers is better drawn straight.
        bends.extend(inner.iter().filter(|_| inner.len() > 2).map(|point| Point { x: point.x, y: point.y }));
    }
    Some(())
}
