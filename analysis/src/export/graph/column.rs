//! The layout that has room for any machine. The states stand in one column, with clauses' lines on its left and
//! commands' on its right. Each label has a row of its own beside the state that takes the command, and the lines to
//! one state join in one lane. So more moves make the picture longer, and hardly wider.

use super::Graph;
use super::shapes::{Curve, LINE_HEIGHT, Layout, Line, MARGIN, PANEL_WIDTH, Point, Rectangle, label_box};
use super::strokes::{Stroke, in_order_of_moves};
use std::collections::BTreeMap;

/// Between states: room for an arrow, or for the names of the simulator's nodes.
const GAP: f64 = 16.0;
/// From the column to the first lane: room for an arrowhead and a turn.
const CLEARANCE: f64 = 24.0;
const LABEL_INDENT: f64 = 8.0;
const ARRIVAL_HEIGHT: f64 = 12.0;
const FOLDED_HEIGHT: f64 = 6.0;

/// What meets a state's right side, from the top down.
#[derive(Clone, Copy, Default)]
struct Rows {
    has_arrival: bool,
    labels: usize,
    has_folded: bool,
}

impl Rows {
    /// Down to the row of a label.
    fn above(self, label: usize) -> f64 {
        f64::from(self.has_arrival) * ARRIVAL_HEIGHT + LINE_HEIGHT * label as f64
    }

    fn height(self) -> f64 {
        self.above(self.labels) + f64::from(self.has_folded) * FOLDED_HEIGHT
    }
}

/// The lines that share a lane: by their target, and whether they are in a loop.
type Bundle = (usize, bool);

fn bundle(stroke: &Stroke) -> Bundle {
    (stroke.edge.ends.1, stroke.in_loop())
}

/// A folded command has no row. The note that its line leads to names it.
fn is_labelled(stroke: &Stroke) -> bool {
    stroke.is_command && !stroke.is_folded
}

/// Also sorts the strokes, so that where lines run together the shorter lies on top, and each can be clicked.
pub fn layout(graph: &Graph, sizes: &[Rectangle], strokes: &mut [Stroke]) -> Layout {
    let order = in_order_of_moves(&graph.components, strokes);
    let mut rank = vec![0; sizes.len()];
    order.iter().flatten().enumerate().for_each(|(index, &state)| rank[state] = index);
    let ranks = |stroke: &Stroke| (rank[stroke.edge.ends.0], rank[stroke.edge.ends.1]);
    let length = |stroke: &Stroke| ranks(stroke).0.abs_diff(ranks(stroke).1);
    strokes.sort_by_key(|it| (it.in_loop(), !it.is_folded, std::cmp::Reverse(length(it))));
    let is_direct = |stroke: &Stroke| !stroke.is_command && length(stroke) == 1;

    let (rows, row_of) = rows(strokes, &rank);
    let states = stacked(graph, &order, sizes, &rows);
    let half = states.first().map_or(0.0, |it| it.width / 2.0);
    let widest_label = strokes.iter().filter(|it| is_labelled(it)).map(|it| label_box(&it.label()).width);
    let first_lanes = [half + CLEARANCE, half + CLEARANCE + widest_label.fold(0.0, f64::max)];
    let lanes = [false, true]
        .map(|is_command| lanes(strokes.iter().filter(|it| it.is_command == is_command && !is_direct(it)), &rank));
    let further_lanes: usize = lanes.iter().filter_map(|side| side.values().max()).sum();
    let room = PANEL_WIDTH - 2.0 * MARGIN - first_lanes[0] - first_lanes[1];
    let lane_gap = (room / further_lanes.max(1) as f64).floor().clamp(6.0, 16.0);

    let line = |(stroke, &row): (&Stroke, &usize)| {
        let (from, to) = stroke.edge.ends;
        let ([source_top, source_bottom], [top, bottom]) = (states[from].corners(), states[to].corners());
        if is_direct(stroke) {
            let (x, tip, tail) = match rank[from] < rank[to] {
                true => (14.0 - half, top.y - 1.0, source_bottom.y),
                false => (30.0 - half, bottom.y + 1.0, source_top.y),
            };
            return Line { curves: vec![straight(Point { x, y: tip }, Point { x, y: tail })], label: None };
        }
        let side = usize::from(stroke.is_command);
        let lane = first_lanes[side] + lane_gap * lanes[side].get(&bundle(stroke)).map_or(0.0, |&it| it as f64);
        if !stroke.is_command {
            let (tip, tail) = (Point { x: -half - 1.0, y: top.y + 7.0 }, Point { x: -half, y: source_bottom.y - 7.0 });
            return Line { curves: by_lane(tip, -lane, tail), label: None };
        }
        let row_top = |state: usize| states[state].centre.y - rows[state].height() / 2.0;
        let label = is_labelled(stroke).then(|| {
            let size = label_box(&stroke.label());
            let y = row_top(from) + rows[from].above(row) + LINE_HEIGHT / 2.0;
            Rectangle { centre: Point { x: half + LABEL_INDENT + size.width / 2.0, y }, ..size }
        });
        let tail = match label {
            Some(label) => Point { x: label.corners()[1].x, y: label.centre.y },
            None => Point { x: half, y: row_top(from) + rows[from].height() - FOLDED_HEIGHT / 2.0 },
        };
        Line { curves: by_lane(Point { x: half + 1.0, y: row_top(to) + ARRIVAL_HEIGHT / 2.0 }, lane, tail), label }
    };
    let lines = strokes.iter().zip(&row_of).map(line).collect();
    let frame = |members: &Vec<usize>| Rectangle::around(members.iter().flat_map(|&it| states[it].corners()));
    Layout { components: order.iter().map(|it| frame(it).padded(5.0, 5.0)).collect(), states, lines }
}

/// Each state's rows, and each stroke's row among its source's labels. Those follow the order of their targets.
fn rows(strokes: &[Stroke], rank: &[usize]) -> (Vec<Rows>, Vec<usize>) {
    let (mut rows, mut row_of) = (vec![Rows::default(); rank.len()], vec![0; strokes.len()]);
    let mut commands: Vec<_> = strokes.iter().enumerate().filter(|(_, it)| it.is_command).collect();
    commands.sort_by_key(|(_, it)| rank[it.edge.ends.1]);
    for (index, stroke) in commands {
        let (from, to) = stroke.edge.ends;
        rows[to].has_arrival = true;
        rows[from].has_folded |= stroke.is_folded;
        row_of[index] = rows[from].labels;
        rows[from].labels += usize::from(is_labelled(stroke));
    }
    (rows, row_of)
}

fn stacked(graph: &Graph, order: &[Vec<usize>], sizes: &[Rectangle], rows: &[Rows]) -> Vec<Rectangle> {
    /// The triangle stands between the line that arrives and the one that leaves.
    const INITIAL_HEIGHT: f64 = 40.0;
    let width = 2.0 * (sizes.iter().map(|it| it.width).fold(0.0, f64::max) / 2.0).ceil();
    let (mut states, mut top) = (sizes.to_vec(), 0.0);
    for &state in order.iter().flatten() {
        let least = if graph.details[state].initial { INITIAL_HEIGHT } else { 0.0 };
        let height = sizes[state].height.max(rows[state].height()).max(least);
        states[state] = Rectangle { centre: Point { x: 0.0, y: top + height / 2.0 }, width, height };
        top += height + GAP;
    }
    states
}

/// Short bundles get the inner lanes, where they cross least. Those that are all folded come last.
fn lanes<'s>(strokes: impl Iterator<Item = &'s Stroke<'s>>, rank: &[usize]) -> BTreeMap<Bundle, usize> {
    /// Looking further for a free lane would take quadratic time.
    const MOST_SHARED: usize = 64;
    let mut spans: BTreeMap<Bundle, (bool, usize, usize)> = BTreeMap::new();
    for stroke in strokes {
        let (from, to) = (rank[stroke.edge.ends.0], rank[stroke.edge.ends.1]);
        let (is_folded, first, last) = spans.entry(bundle(stroke)).or_insert((true, to, to));
        (*is_folded, *first, *last) = (*is_folded && stroke.is_folded, from.min(*first), from.max(*last));
    }
    let mut spans: Vec<_> = spans.into_iter().collect();
    spans.sort_by_key(|&(_, (is_folded, first, last))| (is_folded, last - first));
    // For each lane, the last rank of each of its bundles by the first.
    let mut taken: Vec<BTreeMap<usize, usize>> = Vec::new();
    let place = |(bundle, (_, first, last)): (Bundle, (bool, usize, usize))| {
        let is_free =
            |lane: &BTreeMap<usize, usize>| lane.range(..=last).next_back().is_none_or(|(_, &end)| end < first);
        let lane = taken.iter().take(MOST_SHARED).position(is_free).unwrap_or(taken.len());
        taken.resize_with(taken.len().max(lane + 1), BTreeMap::new);
        taken[lane].insert(first, last);
        (bundle, lane)
    };
    spans.into_iter().map(place).collect()
}

fn straight(start: Point, end: Point) -> Curve {
    [start, end, end]
}

/// Across, along the lane, and across again. Round corners tell a line that joins from one that crosses.
fn by_lane(tip: Point, lane: f64, tail: Point) -> Vec<Curve> {
    let radius = ((tail.y - tip.y).abs() / 2.0).min(9.0);
    let (across, along) = (lane - radius.copysign(lane), radius.copysign(tail.y - tip.y));
    let at = |x: f64, y: f64| Point { x, y };
    let first = [at(across, tip.y), at(lane, tip.y), at(lane, tip.y + along)];
    let second = [at(lane, tail.y - along), at(lane, tail.y), at(across, tail.y)];
    vec![straight(tip, first[0]), first, straight(first[2], second[0]), second, straight(second[2], tail)]
}
