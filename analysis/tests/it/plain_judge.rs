//! All runs of the plain engine as a graph, and the verdicts read off it.

use crate::plain_engine::{Engine, Marks, Mode, Mover, Nodes};
use crate::random::Act;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, EdgeFiltered, EdgeRef, Reversed};
use smi_analysis::{Answer, Verdict};
use std::collections::{BTreeSet, HashMap, HashSet};

const LONGEST_QUEUE: usize = 4;

pub struct Runs<'a> {
    engine: &'a Engine<'a>,
    graph: DiGraph<Nodes<'a>, (Mover, Marks)>,
    /// Those whose moves are not known.
    open: HashSet<NodeIndex>,
}

fn is_disturbance(mover: Mover) -> bool {
    matches!(mover, Mover::Drift | Mover::Operator(_))
}

impl<'a> Runs<'a> {
    pub fn from(engine: &'a Engine<'a>, starts: Vec<Nodes<'a>>, most: usize) -> Runs<'a> {
        let (mut graph, mut ids, mut open) = (DiGraph::new(), HashMap::new(), HashSet::new());
        let mut id_of = |graph: &mut DiGraph<_, _>, nodes: Nodes<'a>| {
            *ids.entry(nodes.clone()).or_insert_with(|| graph.add_node(nodes))
        };
        starts.into_iter().for_each(|start| _ = id_of(&mut graph, start));
        for from in (0..).map(NodeIndex::new) {
            let Some(nodes) = graph.node_weight(from) else { break };
            if graph.node_count() > most || nodes.iter().any(|node| node.queue_length() > LONGEST_QUEUE) {
                open.insert(from);
                continue;
            }
            for (mover, next, marks) in engine.moves(nodes) {
                let to = id_of(&mut graph, next);
                graph.add_edge(from, to, (mover, marks));
            }
        }
        Runs { engine, graph, open }
    }

    pub fn is_complete(&self) -> bool {
        self.open.is_empty()
    }

    fn those(&self, is_wanted: impl Fn(&Nodes) -> bool) -> HashSet<NodeIndex> {
        self.graph.node_indices().filter(|&id| is_wanted(&self.graph[id])).collect()
    }

    /// Where the goal, or what is not known, can be reached by edges that are kept.
    fn reaching(&self, goal: HashSet<NodeIndex>, keeps: impl Fn(NodeIndex, Mover) -> bool) -> HashSet<NodeIndex> {
        let kept = EdgeFiltered::from_fn(&self.graph, |edge| keeps(edge.source(), edge.weight().0));
        let mut search = Dfs::empty(Reversed(&kept));
        search.stack.extend(goal);
        std::iter::from_fn(|| search.next(Reversed(&kept))).collect()
    }

    fn can_be_lost(&self, goal: impl Fn(&Nodes) -> bool) -> bool {
        self.reaching(&self.those(goal) | &self.open, |_, _| true).len() < self.graph.node_count()
    }

    fn bound_to_move(&self, id: NodeIndex) -> BTreeSet<Mover> {
        let passing = self.engine.below.iter().filter(|&&at| self.engine.is_passing(&self.graph[id], at));
        let able = self.graph.edges(id).map(|edge| edge.weight().0).filter(|&it| !is_disturbance(it));
        able.chain(passing.map(|&at| Mover::Hardware(at))).collect()
    }

    /// The components in which an undisturbed run can stay, or end, with everybody getting their turns.
    fn fair(
        &self,
        within: &HashSet<NodeIndex>,
        keeps: impl Fn(NodeIndex, Mover) -> bool,
    ) -> Vec<(Vec<NodeIndex>, Vec<Marks>)> {
        let is_kept = |from, to, mover| {
            within.contains(&from) && within.contains(&to) && !is_disturbance(mover) && keeps(from, mover)
        };
        let kept = EdgeFiltered::from_fn(&self.graph, |edge| is_kept(edge.source(), edge.target(), edge.weight().0));
        let with_marks = |members: Vec<NodeIndex>| {
            let inside: HashSet<&NodeIndex> = members.iter().collect();
            let edges = members.iter().flat_map(|&id| self.graph.edges(id));
            let (movers, marks): (BTreeSet<Mover>, Vec<Marks>) = edges
                .filter(|it| inside.contains(&it.target()) && is_kept(it.source(), it.target(), it.weight().0))
                .map(|it| *it.weight())
                .unzip();
            let always_able = members.iter().map(|&id| self.bound_to_move(id)).reduce(|a, b| &a & &b)?;
            always_able.is_subset(&movers).then_some((members, marks))
        };
        let components = petgraph::algo::kosaraju_scc(&kept).into_iter();
        components.filter(|it| within.contains(&it[0]) && !self.open.contains(&it[0])).filter_map(with_marks).collect()
    }

    fn can_miss(&self, goal: impl Fn(&Nodes) -> bool, mut triggers: impl Iterator<Item = NodeIndex>) -> bool {
        let missing = self.those(|nodes| !goal(nodes));
        let ends = self.fair(&missing, |_, _| true).into_iter().flat_map(|(members, _)| members).collect();
        let doomed = self.reaching(ends, |from, mover| missing.contains(&from) && !is_disturbance(mover));
        triggers.any(|id| doomed.contains(&id))
    }

    fn has_deadlock(&self) -> bool {
        let may_starve = |from: NodeIndex, mover| {
            matches!(mover, Mover::Engine(_)) || !self.graph[from].iter().any(|it| it.could_grant_a_lock())
        };
        let Engine { system, below, .. } = self.engine;
        let sets_change = below.iter().filter(|&&at| at < system.nodes.len());
        let sets_change = sets_change.flat_map(|&at| system.type_of(at).acts()).any(|it| matches!(it, Act::Insert(..)));
        below.iter().any(|&at| {
            // A `wait_for` behind it may yet be left, and a circle may be broken by a `remove`.
            let is_held_up = |nodes: &Nodes| {
                let behind = |first: usize| {
                    let further = |all: BTreeSet<usize>, _| {
                        &all | &all.iter().flat_map(|&it| self.engine.in_the_way(nodes, it)).collect()
                    };
                    below.iter().fold(BTreeSet::from([first]), further)
                };
                let awaited: Vec<BTreeSet<usize>> = self.engine.in_the_way(nodes, at).into_iter().map(behind).collect();
                let is_in_circle =
                    |&it: &usize| self.engine.in_the_way(nodes, it).into_iter().any(|next| behind(next).contains(&it));
                awaited.iter().any(|all| !all.iter().any(|&it| matches!(nodes[it].mode, Mode::Listening(_))))
                    && !(sets_change && awaited.iter().flatten().any(is_in_circle))
            };
            let locking = self.those(|nodes| matches!(nodes[at].mode, Mode::Locking(..)));
            self.can_be_lost(|nodes| !matches!(nodes[at].mode, Mode::Locking(..) | Mode::Listening(_)))
                || self.fair(&locking, may_starve).iter().flat_map(|it| &it.0).any(|&id| is_held_up(&self.graph[id]))
        })
    }

    /// Whether some run has these states one after the other, each for any time. What is not known may.
    pub fn admits(&self, history: &[Vec<usize>]) -> bool {
        let mut now = vec![NodeIndex::new(0)];
        for (index, states) in history.iter().enumerate() {
            let has = |id: NodeIndex, states: &[usize]| {
                self.graph[id].iter().zip(states).all(|(it, state)| it.state == *state)
            };
            let entered = now.iter().flat_map(|&id| self.graph.neighbors(id).chain((index == 0).then_some(id)));
            let mut seen = HashSet::new();
            let mut pending: Vec<NodeIndex> = entered.filter(|&id| has(id, states) && seen.insert(id)).collect();
            while let Some(id) = pending.pop() {
                pending.extend(self.graph.neighbors(id).filter(|&next| has(next, states) && seen.insert(next)));
            }
            if seen.is_empty() || !seen.is_disjoint(&self.open) {
                return !seen.is_empty();
            }
            now = Vec::from_iter(seen);
        }
        true
    }

    /// Whether deadlock, and each requirement, was seen to fail.
    pub fn failures(&self) -> Vec<bool> {
        let surroundings = self.engine.surroundings;
        let test = |index: usize| move |nodes: &Nodes| surroundings.tests[index].holds(|at| nodes[at].state);
        let mut failures = vec![self.has_deadlock()];
        failures.extend([0, 1].map(|claim| self.graph.node_weights().any(|nodes| breaks(self.engine, nodes)[claim])));
        failures.extend([self.can_miss(test(5), self.those(test(4)).into_iter()), self.can_be_lost(test(6))]);
        let sent =
            |command: usize| self.graph.edge_references().filter(move |it| it.weight().0 == Mover::Operator(command));
        failures.extend(
            surroundings.commands.first().map(|&it| self.can_miss(test(7), sent(it).map(|edge| edge.target()))),
        );
        failures
    }

    /// Whether some commands, each sent when the system has settled, lead from anywhere to the goal of `reachable_again`.
    pub fn is_recipe(&self, commands: &[usize]) -> bool {
        let settled = |from: Vec<NodeIndex>| {
            let alone = EdgeFiltered::from_fn(&self.graph, |edge| !is_disturbance(edge.weight().0));
            let mut search = Dfs::empty(&alone);
            search.stack = from;
            std::iter::from_fn(|| search.next(&alone))
                .filter(|&id| self.engine.is_settled(&self.graph[id]))
                .collect::<Vec<_>>()
        };
        let ends = commands.iter().fold(settled(self.graph.node_indices().collect()), |rests, &command| {
            let edges = rests.into_iter().flat_map(|id| self.graph.edges(id));
            settled(edges.filter(|it| it.weight().0 == Mover::Operator(command)).map(|it| it.target()).collect())
        });
        !ends.is_empty()
            && ends.iter().all(|&id| self.engine.surroundings.tests[6].holds(|at| self.graph[id][at].state))
    }

    /// The top node keeps commanding by a clause of its own, while states change.
    pub fn oscillates(&self) -> bool {
        let has_all = |marks: &[Marks]| {
            marks.iter().any(|it| it.top_fires)
                && marks.iter().any(|it| it.top_sends)
                && marks.iter().any(|it| it.changes_state)
        };
        self.fair(&self.those(|_| true), |_, _| true).iter().any(|(_, marks)| has_all(marks))
    }
}

/// Whether a moment breaks the `never`, and the `once_settled`.
fn breaks(engine: &Engine, nodes: &Nodes) -> [bool; 2] {
    let test = |index: usize| engine.surroundings.tests[index].holds(|at| nodes[at].state);
    [test(0) && test(1), engine.is_settled(nodes) && !test(2) && !test(3)]
}

/// Whether deadlock, and each requirement, fails.
pub struct Expected {
    /// It was seen to, so it must not be said to hold.
    pub surely: Vec<bool>,
    /// It may be said to fail.
    pub possibly: Vec<bool>,
    pub is_complete: bool,
}

impl Expected {
    /// A search must have the runs that keep to the engine's rounds, and may have any other order. It has no other
    /// where no node can look at a child between another's command and its taking.
    pub fn of(engine: &mut Engine, most: usize) -> Expected {
        let runs = Runs::from(engine, vec![engine.start(&[])], most);
        let (surely, mut is_complete) = (runs.failures(), runs.is_complete());
        let (system, nodes) = (engine.system, engine.system.below(0));
        let links: Vec<usize> = nodes.iter().flat_map(|&node| system.children(node)).collect();
        let mut acts = nodes.iter().flat_map(|&node| system.type_of(node).acts());
        let mut possibly = surely.clone();
        if is_complete
            && (links.len() >= nodes.len() || acts.any(|it| matches!(it, Act::WaitFor(..) | Act::Insert(..))))
        {
            engine.keeps_rounds = false;
            let runs = Runs::from(engine, vec![engine.start(&[])], 3 * most);
            possibly.iter_mut().zip(runs.failures()).for_each(|(possibly, fails)| *possibly |= fails);
            is_complete = runs.is_complete();
            engine.keeps_rounds = true;
        }
        Expected { possibly: possibly.into_iter().map(|it| it || !is_complete).collect(), surely, is_complete }
    }

    #[track_caller]
    pub fn assert_allows(&self, index: usize, verdict: &Verdict, why: impl Fn() -> String) {
        match verdict.answer {
            Answer::Holds => assert!(!self.surely[index], "{verdict:#?}\n{}", why()),
            Answer::Fails(_) => assert!(self.possibly[index], "{verdict:#?}\n{}", why()),
            Answer::Undecided(ref reason) => assert!(!reason.contains("trace"), "{verdict:#?}\n{}", why()),
        }
    }
}

/// A random run in the scheduler's rounds: all reports, then all that are runnable, then all that can resume.
pub fn scheduled_run<'a>(engine: &Engine<'a>, random: &mut fastrand::Rng, rounds: usize) -> Vec<Nodes<'a>> {
    let mut run = vec![engine.start(&[])];
    for phase in (0..3).cycle().take(3 * rounds) {
        let mut from_outside = if phase == 0 { random.usize(..3) } else { 0 };
        loop {
            let nodes = run.last().unwrap();
            let is_due = |(mover, _, marks): &(Mover, Nodes, Marks)| match *mover {
                Mover::Engine(at) => match nodes[at].mode {
                    _ if marks.reports => phase == 0,
                    Mode::Locking(..) | Mode::Resuming(_) => phase == 2,
                    _ => phase == 1,
                },
                _ => from_outside > 0,
            };
            let Some((mover, next, _)) =
                random.choice(engine.moves(nodes).into_iter().filter(is_due).collect::<Vec<_>>())
            else {
                break;
            };
            from_outside -= usize::from(!matches!(mover, Mover::Engine(_)));
            run.push(next);
        }
    }
    run
}
