//! Oscillations, against a second, naive implementation of the running system with no symmetry reduction.

use crate::brute_force::{Situation, product};
use crate::fixture::Fixture;
use crate::random::*;
use smi_analysis::{Code, Depth, Settings};
use std::collections::HashMap;

/// The rest of an action, last first. Each instruction is known by its address.
#[derive(Clone)]
struct Rest<'a>(Vec<&'a Act>);

#[derive(Clone)]
enum Mode<'a> {
    Idle,
    Moving(usize),
    Acting(Rest<'a>),
}

#[derive(Clone)]
struct Node<'a> {
    state: usize,
    queued: Option<usize>,
    mode: Mode<'a>,
}

const OWN_ACTION: u8 = 1;
const SENDS: u8 = 2;
const CHANGES: u8 = 4;

struct Runner<'a> {
    system: &'a System,
    below: Vec<usize>,
    /// For each node, its children's places in `below`, and what selects them.
    links: Vec<Vec<(usize, [bool; 3])>>,
    empty: Vec<Situation>,
}

fn tested(cond: &Cond, target: usize) -> bool {
    match cond {
        Cond::Test { target: own, .. } => *own == target,
        Cond::Not(inner) => tested(inner, target),
        Cond::And(a, b) | Cond::Or(a, b) => tested(a, target) || tested(b, target),
        _ => false,
    }
}

impl<'a> Runner<'a> {
    fn new(system: &'a System, top: usize) -> Self {
        let below = system.below(top);
        let link = |node: usize, child: usize| {
            (below.iter().position(|&it| it == child).unwrap(), system.selecting(node, child))
        };
        let links = below
            .iter()
            .map(|&node| system.children(node).into_iter().map(|child| link(node, child)).collect())
            .collect();
        Runner { system, empty: below.iter().map(|&node| system.situation(node, Vec::new())).collect(), below, links }
    }

    fn situation(&self, nodes: &[Node], at: usize) -> Situation {
        Situation {
            children: self.links[at].iter().map(|&(child, targets)| (targets, Some(nodes[child].state))).collect(),
            ..self.empty[at].clone()
        }
    }

    fn names_busy(&self, nodes: &[Node], at: usize, cond: &Cond) -> bool {
        let is_busy = |child: usize| {
            child != at && (nodes[child].queued.is_some() || matches!(nodes[child].mode, Mode::Acting(_)))
        };
        self.links[at]
            .iter()
            .any(|&(child, targets)| is_busy(child) && (0..3).any(|target| targets[target] && tested(cond, target)))
    }

    fn wake(&self, nodes: &mut [Node<'a>], woken: impl Iterator<Item = usize>) -> u8 {
        let before = nodes.to_vec();
        let mut flags = 0;
        for at in woken.filter(|&at| matches!(before[at].mode, Mode::Idle)) {
            let Some(state) = self.system.type_of(self.below[at]).states.get(before[at].state) else { continue };
            let fires = |(cond, _): &&(Cond, Then)| {
                !self.names_busy(&before, at, cond) && self.situation(&before, at).value(cond, 0) == Some(true)
            };
            nodes[at].mode = match state.whens.iter().find(fires) {
                Some((_, Then::Move(to))) => Mode::Moving(*to),
                Some((_, Then::Do(command))) => {
                    Mode::Acting(Rest(state.actions[*command].iter().flatten().rev().collect()))
                }
                _ => Mode::Idle,
            };
            flags |= if at == 0 && matches!(nodes[at].mode, Mode::Acting(_)) { OWN_ACTION } else { 0 };
        }
        flags
    }

    fn step(&self, before: &[Node<'a>], at: usize) -> Option<(Vec<Node<'a>>, u8)> {
        let (mut nodes, mut flags) = (before.to_vec(), 0);
        let parents = || (0..before.len()).filter(|&parent| self.links[parent].iter().any(|(child, _)| *child == at));
        let mut rest = match std::mem::replace(&mut nodes[at].mode, Mode::Idle) {
            Mode::Idle => {
                let command = nodes[at].queued.take()?;
                let state = self.system.type_of(self.below[at]).states.get(nodes[at].state);
                let Some(block) = state.and_then(|state| state.actions[command].as_ref()) else {
                    flags = self.wake(&mut nodes, parents());
                    return Some((nodes, flags));
                };
                block.iter().rev().collect()
            }
            Mode::Moving(to) => {
                nodes[at].state = to;
                Vec::new()
            }
            Mode::Acting(Rest(mut rest)) => {
                match rest.pop().unwrap() {
                    Act::Send(command, target) => {
                        for &(child, _) in self.links[at].iter().filter(|(_, targets)| targets[*target]) {
                            nodes[child].queued.replace(*command).is_none().then_some(())?;
                            flags |= if at == 0 { SENDS } else { 0 };
                        }
                    }
                    Act::If(cond, ..) if self.names_busy(before, at, cond) => return None,
                    Act::If(cond, ..) if self.empty[at].is_deleted(cond) => {}
                    Act::If(cond, then, otherwise) => rest.extend(
                        if self.situation(before, at).value(cond, 0) == Some(true) { then } else { otherwise }
                            .iter()
                            .rev(),
                    ),
                    other => rest.push(other),
                }
                rest
            }
        };
        if let Some(Act::Move(to)) = rest.last() {
            nodes[at].state = *to;
            rest.clear();
        }
        if rest.is_empty() {
            flags |= self.wake(&mut nodes, parents().chain([at]))
                | if nodes[at].state == before[at].state { 0 } else { CHANGES };
        } else {
            nodes[at].mode = Mode::Acting(Rest(rest));
        }
        Some((nodes, flags))
    }

    /// `None` if there are too many configurations for a quick test.
    fn oscillates(&self) -> Option<bool> {
        let key = |nodes: &[Node]| -> Vec<usize> {
            let mode = |node: &Node| match &node.mode {
                Mode::Idle => 0,
                Mode::Moving(to) => 1 + to,
                Mode::Acting(Rest(rest)) => std::ptr::from_ref(*rest.last().unwrap()).addr(),
            };
            nodes.iter().flat_map(|node| [node.state, node.queued.map_or(0, |it| it + 1), mode(node)]).collect()
        };
        let mut graph = petgraph::graph::DiGraph::<(), u8>::new();
        let (mut ids, mut pending) = (HashMap::new(), Vec::new());
        let mut id_of = |nodes: Vec<Node<'a>>, graph: &mut petgraph::graph::DiGraph<(), u8>, pending: &mut Vec<_>| {
            *ids.entry(key(&nodes)).or_insert_with(|| {
                let id = graph.add_node(());
                pending.push((id, nodes));
                id
            })
        };
        for states in product(&self.below.iter().map(|&node| self.system.states_of(node, false)).collect::<Vec<_>>()) {
            let mut nodes: Vec<Node> =
                states.into_iter().map(|state| Node { state, queued: None, mode: Mode::Idle }).collect();
            self.wake(&mut nodes, 0..self.below.len());
            id_of(nodes, &mut graph, &mut pending);
        }
        while let Some((from, nodes)) = pending.pop() {
            (graph.node_count() < 3_000).then_some(())?;
            for (next, flags) in (0..nodes.len()).filter_map(|at| self.step(&nodes, at)) {
                let to = id_of(next, &mut graph, &mut pending);
                graph.add_edge(from, to, flags);
            }
        }
        let components = petgraph::algo::kosaraju_scc(&graph);
        let component_of: HashMap<_, _> =
            components.iter().enumerate().flat_map(|(id, members)| members.iter().map(move |&it| (it, id))).collect();
        let mut flags = vec![0; components.len()];
        for edge in graph.raw_edges().iter().filter(|edge| component_of[&edge.source()] == component_of[&edge.target()])
        {
            flags[component_of[&edge.source()]] |= edge.weight;
        }
        Some(flags.contains(&(OWN_ACTION | SENDS | CHANGES)))
    }
}

#[test]
fn oscillations_agree_with_a_naive_search_and_replay() {
    let mut answers = [0; 2];
    for seed in 0..700 {
        let system = System::random(seed, Options { plain: seed % 3 == 0, commanding: true, ..Options::default() });
        let Some(expected) = Runner::new(&system, 0).oscillates() else { continue };
        let fixture = system.fixture();
        let findings = fixture.analysis.findings(fixture.system, fixture.files[0], Depth::Deep);
        let at_top =
            |code: Code| findings.iter().find(|it| it.code == code && it.nodes.iter().any(|node| node.is("N0")));
        assert_eq!((at_top(Code::Oscillation).is_some(), at_top(Code::Undecided)), (expected, None), "seed {seed}");
        answers[usize::from(expected)] += 1;
        if let Some(finding) = at_top(Code::Oscillation) {
            let replayed = fixture.analysis.replay(fixture.system, finding, Some("N0"), |it| {
                ["show", "run", "show"].map(|line| it.execute(line).unwrap())
            });
            let [before, round, after] = replayed.unwrap();
            assert!(before == after && round.last().unwrap().starts_with("oscillating"), "seed {seed}: {round:#?}");
        }
    }
    assert!(answers.iter().all(|&count| count > 20), "{answers:?}");
}

#[test]
fn a_counter_whose_one_loop_passes_through_every_state_is_found() {
    let fixture = Fixture::example("counter");
    let finding = fixture.only(Code::Oscillation);
    assert_eq!((fixture.line(finding.span), finding.machine.as_deref()), (5, Some("HUNDREDS")));
    let counted = fixture.analysis.replay(fixture.system, &finding, None, |simulation| {
        let digits = |_| {
            simulation.execute("step").unwrap();
            simulation
                .execute("show")
                .unwrap()
                .iter()
                .take(3)
                .map(|line| line.split([':', ',']).nth(1).unwrap().to_owned())
                .collect::<String>()
        };
        (0..400).map(digits).collect::<std::collections::BTreeSet<_>>().len()
    });
    assert_eq!(counted, Ok(27));
}

#[test]
fn a_search_that_runs_out_of_budget_is_undecided() {
    // The lamp can go both ways, but only one of them is ever commanded.
    let mut fixture = Fixture::new(
        "--- a.sml\nobject: Lamp\nstate: LIT\naction: DIM\nmove_to DARK\nstate: DARK\naction: RAISE\nmove_to LIT
object: Top\nstate: ON\nwhen ( Lamp in_state LIT ) do DIM\naction: DIM\ndo DIM Lamp\naction: RAISE\ndo RAISE Lamp\n",
    );
    assert_eq!(fixture.findings_at(Depth::Deep), []);
    fixture.analysis.set_system(
        fixture.system,
        fixture.files.clone(),
        Settings { budget: Some(1), ..Settings::default() },
    );
    assert_eq!(fixture.findings_at(Depth::Deep).iter().map(|it| it.code).collect::<Vec<_>>(), [Code::Undecided]);
}
