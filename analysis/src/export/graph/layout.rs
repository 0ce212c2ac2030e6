//! Where states go. In a real type almost every state reaches every other, which a layered layout turns into a tangle.
//! So the states of a component stand on a ring, where no line crosses a state, and only the components are layered.

use super::Graph;
use graphlay::{GraphBuilder, LayoutOptions, Node, Size};
use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

pub const STATE_HEIGHT: f64 = 30.0;
const LETTER_WIDTH: f64 = 8.0;
pub const NOTE_HEIGHT: f64 = 13.0;
pub const NOTE_LETTER_WIDTH: f64 = 6.4;
const PADDING: f64 = 22.0;
pub const LONGEST_LABEL: usize = 32;

#[derive(Debug, Clone, Copy, Default)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Rectangle {
    pub centre: Point,
    pub width: f64,
    pub height: f64,
}

pub struct Layout {
    pub states: Vec<Rectangle>,
    pub components: Vec<Rectangle>,
    pub component_of: Vec<usize>,
    /// The bends of the way from one component to another.
    pub bends: BTreeMap<(usize, usize), Vec<Point>>,
}

impl Point {
    pub fn towards(self, other: Point, share: f64) -> Point {
        Point { x: self.x + (other.x - self.x) * share, y: self.y + (other.y - self.y) * share }
    }
}

impl Rectangle {
    pub fn corner(&self) -> Point {
        Point { x: self.centre.x - self.width / 2.0, y: self.centre.y - self.height / 2.0 }
    }

    /// The area that the two share.
    pub fn overlap(&self, other: &Rectangle) -> f64 {
        let across = (self.width + other.width) / 2.0 - (self.centre.x - other.centre.x).abs();
        let down = (self.height + other.height) / 2.0 - (self.centre.y - other.centre.y).abs();
        across.max(0.0) * down.max(0.0)
    }

    /// Just outside the border, on the way from the centre to a point.
    pub fn exit(&self, towards: Point) -> Point {
        let share = |half: f64, distance: f64| (half + 2.0) / distance.abs().max(0.001);
        let (across, down) = (towards.x - self.centre.x, towards.y - self.centre.y);
        self.centre.towards(towards, share(self.width / 2.0, across).min(share(self.height / 2.0, down)).min(1.0))
    }
}

/// `notes` has the lines that stand in each state's box, below its name.
pub fn layout(graph: &Graph, notes: &[Vec<String>]) -> Layout {
    let sized = |(name, notes): (&String, &Vec<String>)| {
        let of_name = 24.0 + LETTER_WIDTH * name.len().clamp(3, LONGEST_LABEL) as f64;
        let width =
            notes.iter().map(|note| 16.0 + NOTE_LETTER_WIDTH * note.chars().count() as f64).fold(of_name, f64::max);
        Rectangle { width, height: STATE_HEIGHT + NOTE_HEIGHT * notes.len() as f64, ..Rectangle::default() }
    };
    let mut states: Vec<Rectangle> = graph.states.iter().zip(notes).map(sized).collect();
    let mut component_of = vec![0; states.len()];
    let mut components: Vec<Rectangle> = Vec::new();
    for (id, members) in graph.components.iter().enumerate() {
        members.iter().for_each(|&state| component_of[state] = id);
        components.push(ring(&ring_order(graph, members), &mut states));
    }
    let mut bends: BTreeMap<_, _> =
        graph.edges.iter().map(|it| ((component_of[it.ends.0], component_of[it.ends.1]), Vec::new())).collect();
    bends.retain(|(from, to), _| from != to);
    layer(&mut components, &mut bends);
    for (state, &component) in states.iter_mut().zip(&component_of) {
        state.centre = Point {
            x: state.centre.x + components[component].centre.x,
            y: state.centre.y + components[component].centre.y,
        };
    }
    Layout { states, components, component_of, bends }
}

/// Follows the moves, so that a sequence of states runs round the ring; otherwise keeps the order of the text.
fn ring_order(graph: &Graph, members: &[usize]) -> Vec<usize> {
    let mut left = members.to_vec();
    let mut order: Vec<usize> = Vec::new();
    let leads = |from: usize, to: usize| graph.edges.binary_search_by_key(&(from, to), |edge| edge.ends).is_ok();
    while !left.is_empty() {
        let next = order.last().and_then(|&last| left.iter().position(|&state| leads(last, state)));
        order.push(left.remove(next.unwrap_or(0)));
    }
    order
}

/// Places states round the origin, on the smallest ellipse on which neighbours keep apart.
fn round(order: &[usize], states: &mut [Rectangle]) {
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
        states[state].centre = Point::default().towards(on_ring(index), radius);
    }
}

/// Places them in rows, down one side of an oval and up the other. That is tighter, so that a large ring need not
/// shrink much to fit beside the code.
fn oval(order: &[usize], states: &mut [Rectangle]) {
    const GAP: f64 = 48.0;
    let last_row = order.len().div_ceil(2);
    let row_of = |index: usize| index.min(order.len() - index);
    let mut heights = vec![0.0; last_row + 1];
    for (index, &state) in order.iter().enumerate() {
        heights[row_of(index)] = states[state].height.max(heights[row_of(index)]);
    }
    let tops: Vec<f64> =
        heights.iter().scan(0.0, |top, height| Some(std::mem::replace(top, *top + height + GAP))).collect();
    for (index, &state) in order.iter().enumerate() {
        let (row, state) = (row_of(index), &mut states[state]);
        let side = if 2 * index % order.len() == 0 {
            0.0
        } else if row == index {
            1.0
        } else {
            -1.0
        };
        // The inner edges lie on the oval, so that no line crosses a wide state.
        let inner = (16.0 * order.len() as f64) * (PI * row as f64 * 2.0 / order.len() as f64).sin();
        state.centre = Point { x: side * (inner + state.width / 2.0), y: tops[row] + heights[row] / 2.0 };
    }
}

fn ring(order: &[usize], states: &mut [Rectangle]) -> Rectangle {
    const MOST_ON_AN_ELLIPSE: usize = 8;
    if order.len() <= MOST_ON_AN_ELLIPSE {
        round(order, states)
    } else {
        oval(order, states)
    }
    let (mut low, mut high) = (Point::default(), Point::default());
    for &state in order {
        let state = &states[state];
        let corner = state.corner();
        low = Point { x: low.x.min(corner.x), y: low.y.min(corner.y) };
        high = Point { x: high.x.max(corner.x + state.width), y: high.y.max(corner.y + state.height) };
    }
    let middle = low.towards(high, 0.5);
    order.iter().for_each(|&it| {
        states[it].centre = Point { x: states[it].centre.x - middle.x, y: states[it].centre.y - middle.y }
    });
    let padding = if order.len() > 1 { 2.0 * PADDING } else { PADDING };
    Rectangle { centre: Point::default(), width: high.x - low.x + padding + PADDING, height: high.y - low.y + padding }
}

fn layer(components: &mut [Rectangle], bends: &mut BTreeMap<(usize, usize), Vec<Point>>) {
    /// The layered layout slows down sharply past this many ways between components.
    const MOST_WAYS: usize = 300;
    let mut builder = GraphBuilder::new();
    let ids: Vec<_> = components
        .iter()
        .map(|it| builder.add_node(Node { size: Size::new(it.width as _, it.height as _), ..Node::default() }))
        .collect();
    bends.keys().for_each(|&(from, to)| _ = builder.connect(ids[from], ids[to]));
    let is_worth_it = components.len() > 1 && bends.len() <= MOST_WAYS;
    let Some(drawing) =
        is_worth_it.then(|| graphlay::layout(&builder.build(), &LayoutOptions::layered_default()).ok()).flatten()
    else {
        let mut top = 0.0;
        for component in components {
            component.centre.y = top + component.height / 2.0;
            top += component.height + PADDING;
        }
        return;
    };
    for (component, placed) in components.iter_mut().zip(&drawing.nodes) {
        component.centre = Point { x: placed.center.x, y: placed.center.y };
    }
    for (bends, route) in bends.values_mut().zip(&drawing.edges) {
        let inner = route.points.get(1..route.points.len().saturating_sub(1)).unwrap_or_default();
        // A jog between neighbouring layers is better drawn straight.
        bends.extend(inner.iter().filter(|_| inner.len() > 2).map(|point| Point { x: point.x, y: point.y }));
    }
}
