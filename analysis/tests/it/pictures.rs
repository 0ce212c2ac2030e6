//! State graphs of random types, measured from their SVG alone.

use crate::fixture::Fixture;
use fastrand::Rng;
use roxmltree::{Document, Node};
use smi_analysis::ContextChoice;
use std::collections::BTreeSet;

/// Left, top, right and bottom.
type Area = [f64; 4];

fn overlap(a: Area, b: Area) -> bool {
    a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3]
}

fn holds(outer: Area, inner: Area) -> bool {
    outer[0] <= inner[0] && outer[1] <= inner[1] && inner[2] <= outer[2] && inner[3] <= outer[3]
}

fn around([x, y]: [f64; 2], reach: f64) -> Area {
    [x - reach, y - reach, x + reach, y + reach]
}

fn numbers(text: &str) -> Vec<f64> {
    text.split([' ', ',']).map(|it| it.parse().unwrap()).collect()
}

fn number(node: Node, name: &str) -> f64 {
    node.attribute(name).unwrap().parse().unwrap()
}

fn is(node: Node, class: &str) -> bool {
    node.attribute("class").is_some_and(|all| all.split(' ').any(|it| it == class))
}

fn children<'a>(node: Node<'a, 'a>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |it| it.has_tag_name(tag))
}

/// A text's is that of DejaVu Sans Mono.
fn area(node: Node) -> Area {
    let (x, y) = (number(node, "x"), number(node, "y"));
    if node.has_tag_name("rect") {
        return [x, y, x + number(node, "width"), y + number(node, "height")];
    }
    let size = number(node, "font-size");
    let half = 0.301 * size * node.last_child().unwrap().text().unwrap().chars().count() as f64;
    [x - half, y - 0.93 * size, x + half, y + 0.24 * size]
}

/// Points along a line, from the arrow's tip.
fn points(edge: Node) -> Vec<[f64; 2]> {
    let path = children(edge, "path").next().unwrap().attribute("d").unwrap();
    let mut parts = path[1..].split(['L', 'Q']).map(numbers);
    let mut points = vec![<[f64; 2]>::try_from(parts.next().unwrap()).unwrap()];
    for part in parts {
        let (start, bend, end) = (points[points.len() - 1], &part[..2], &part[part.len() - 2..]);
        let at = |t: f64| [0, 1].map(|i| (1.0 - t) * ((1.0 - t) * start[i] + 2.0 * t * bend[i]) + t * t * end[i]);
        points.extend((1..=20).map(|step| at(f64::from(step) / 20.0)));
    }
    points
}

fn random_type(rng: &mut Rng, count: usize, longest_name: usize) -> String {
    let mut name = |lead: &str, id: usize| format!("{lead}{id}{}", "W".repeat(rng.usize(..longest_name - 2)));
    let states: Vec<String> = (0..count).map(|id| name("S", id)).collect();
    let commands: Vec<String> = (0..6).map(|id| name("C", id)).collect();
    let (clauses, actions, has_common_moves) = (rng.usize(1..5), rng.u8(..4), rng.bool());
    let mut text = String::from("--- A.fsm\nclass: A\n");
    for state in &states {
        text += &format!("state: {state}\n");
        for child in 0..rng.usize(..=clauses) {
            text += &format!("when ( $ANY$Kid in_state K{child} ) move_to {}\n", states[rng.usize(..count)]);
        }
        for (id, command) in commands.iter().enumerate() {
            if id == 0 && has_common_moves {
                text += &format!("action: {command}\nmove_to {}\n", states[count - 1]);
            } else if rng.u8(..6) < actions {
                text += &format!("action: {command}\nmove_to {}\n", states[rng.usize(..count)]);
            }
        }
    }
    text
}

/// Returns the picture's width.
fn assert_readable(text: &str) -> f64 {
    let fixture = Fixture::new(text);
    let graph = fixture.analysis.state_graph(fixture.system, fixture.files[0], None, ContextChoice::Telling).unwrap();
    let svg = graph.to_svg();
    let document = Document::parse(&svg).unwrap();
    let root = document.root_element();
    let view = numbers(root.attribute("viewBox").unwrap());
    let paper = [view[0], view[1], view[0] + view[2], view[1] + view[3]];
    let of_class = |class: &'static str| root.descendants().filter(move |it| is(*it, class));

    // The webview shrinks a picture to 11/12 at most.
    assert!(root.descendants().filter(|it| it.has_tag_name("text")).all(|it| number(it, "font-size") >= 12.0));
    let states: Vec<Area> = of_class("state").map(|it| area(children(it, "rect").next().unwrap())).collect();
    assert_eq!(states.len(), graph.states.len());
    for (state, &outline) in of_class("state").zip(&states) {
        let lines: Vec<Area> = children(state, "text").map(area).collect();
        assert!(lines.iter().all(|&line| holds(outline, line)), "text leaves its state\n{text}");
        assert!(lines.windows(2).all(|pair| !overlap(pair[0], pair[1])), "notes overlap\n{text}");
    }
    let boxes: Vec<Area> = states.iter().copied().chain(of_class("label").map(area)).collect();
    for (index, &one) in boxes.iter().enumerate() {
        assert!(holds(paper, one), "{one:?} is off the paper\n{text}");
        assert!(!boxes[..index].iter().any(|&other| overlap(one, other)), "{one:?} overlaps\n{text}");
    }

    let mut drawn = BTreeSet::new();
    for edge in of_class("edge") {
        let [from, to] = ["data-from", "data-to"].map(|end| number(edge, end) as usize);
        drawn.insert((&*graph.states[from], &*graph.states[to]));
        drawn.extend(edge.has_attribute("data-both").then_some((&*graph.states[to], &*graph.states[from])));
        let (points, label) = (points(edge), children(edge, "text").next().map(area));
        assert!(label.is_some() || !is(edge, "command") || is(edge, "folded"), "a label is missing\n{text}");
        assert!(overlap(states[to], around(points[0], 4.0)), "{from} to {to} ends elsewhere\n{text}");
        // A line may start at its label, which is then level with the state.
        let [x, y] = points[points.len() - 1];
        let tail = label.filter(|&it| overlap(it, around([x, y], 8.0))).map(|it| [it[0] - 14.0, y, x, y]);
        let starts_well = [tail, Some(around([x, y], 4.0))].into_iter().flatten().any(|it| overlap(states[from], it));
        assert!(starts_well, "{from} to {to} starts elsewhere\n{text}");
        assert!(points.iter().all(|&it| holds(paper, around(it, 1.0))), "{from} to {to} is off the paper\n{text}");
        for &other in boxes.iter().filter(|&&it| it != states[from] && it != states[to] && Some(it) != label) {
            let crosses = points.iter().any(|&it| overlap(other, around(it, -1.0)));
            assert!(!crosses, "{from} to {to} crosses {other:?}\n{text}");
        }
    }
    let json = serde_json::json!(graph);
    let moves = json["edges"].as_array().unwrap().iter();
    assert_eq!(drawn, moves.map(|it| (it["from"].as_str().unwrap(), it["to"].as_str().unwrap())).collect());
    view[2]
}

#[test]
fn usual_types_fit_half_a_window_and_nothing_overlaps() {
    for seed in 0..140 {
        let text = random_type(&mut Rng::with_seed(seed), 2 + seed as usize % 14, 16);
        let width = assert_readable(&text);
        assert!(width * 11.0 / 12.0 <= 640.0, "{width} px wide\n{text}");
    }
}

#[test]
fn nothing_overlaps_with_long_names_or_many_states() {
    for (seed, count) in (0..).zip([1, 2, 3, 4, 5, 8, 20, 40, 150]) {
        assert_readable(&random_type(&mut Rng::with_seed(seed), count, 60));
    }
}
