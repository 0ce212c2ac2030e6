//! What can happen at all in a context: which clauses can fire, and the edges of the state graph. Whatever the solver
//! gives up on counts as possible, so these answers never cry wolf.

use super::circuit::{Bit, Circuit};
use super::encode::{Encoder, Truth};
use super::graph::StateGraph;
use super::samples::Samples;
use super::space::Space;
use crate::model::{Body, ClauseId, Destination, Instruction, Op, Response, StateId, When};
use crate::query::database::Db;
use crate::semantics::{MAX_CALL_DEPTH, is_deleted};
use crate::system::context::Context;
use rustc_hash::FxHashMap;
use std::time::{Duration, Instant};

/// For all the solver calls of one machine together.
const TIME_LIMIT: Duration = Duration::from_secs(10);

#[derive(Debug, PartialEq, Eq)]
pub struct Reach {
    /// For each state, and each of its clauses.
    pub clauses: Vec<Vec<Firing>>,
    pub edges: Vec<Edge>,
    pub gave_up: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Firing {
    Possible,
    /// It selects no child.
    Ghost,
    NeverTrue,
    /// Whenever it is true, this earlier clause is; `None` if it takes several of them.
    Shadowed(Option<usize>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub from: StateId,
    pub to: StateId,
    pub cause: Cause,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Clause(usize),
    Action(usize),
}

impl Reach {
    pub fn firing(&self, clause: ClauseId) -> Firing {
        self.clauses[clause.state][clause.index]
    }

    pub fn graph(&self) -> StateGraph {
        StateGraph::new(self.clauses.len(), self.edges.iter().map(|edge| (edge.from, edge.to)))
    }
}

pub fn explore(db: &dyn Db, body: &Body, context: &Context) -> Reach {
    let mut circuit = Circuit::new();
    let mut space = Space::new(&mut circuit, body, context);
    space.free_emptiness(&mut circuit);
    let samples = Samples::new(&circuit, &space);
    let (known, started) = (FxHashMap::default(), Instant::now());
    let mut explorer = Explorer { db, circuit, space, samples, known, started, gave_up: false, state: 0 };
    let (mut clauses, mut edges) = (Vec::new(), Vec::new());
    for (from, state) in body.states.iter().enumerate() {
        explorer.state = from;
        let firings = explorer.firings(&state.whens);
        for (index, when) in state.whens.iter().enumerate().filter(|(index, _)| firings[*index] == Firing::Possible) {
            let ends = when.response.destination().into_iter().flat_map(|to| states_named(body, to));
            edges.extend(ends.map(|to| Edge { from, to, cause: Cause::Clause(index) }));
        }
        for (index, action) in state.actions.iter().enumerate() {
            let mut walk = Walk::default();
            explorer.block(&action.block, &mut walk, 0);
            walk.ends.sort_unstable();
            walk.ends.dedup();
            edges.extend(walk.ends.into_iter().map(|to| Edge { from, to, cause: Cause::Action(index) }));
        }
        clauses.push(firings);
    }
    edges.retain(|edge| edge.from != edge.to);
    Reach { clauses, edges, gave_up: explorer.gave_up }
}

/// A parameter may name any state.
fn states_named(body: &Body, destination: &Destination) -> std::ops::Range<StateId> {
    match destination {
        Destination::State { state, .. } => state.map_or(0..0, |state| state..state + 1),
        Destination::Parameter(_) => 0..body.states.len(),
    }
}

struct Explorer<'a> {
    db: &'a dyn Db,
    circuit: Circuit,
    space: Space<'a>,
    samples: Samples,
    known: FxHashMap<Bit, bool>,
    started: Instant,
    gave_up: bool,
    state: StateId,
}

#[derive(Default)]
struct Walk {
    ends: Vec<StateId>,
    /// For each function that was entered, whether it can return.
    returns: FxHashMap<usize, bool>,
}

impl<'a> Explorer<'a> {
    fn encoder(&mut self) -> Encoder<'a, '_, Space<'a>> {
        Encoder { circuit: &mut self.circuit, atoms: &self.space, body: self.space.body, state: self.state }
    }

    fn can(&mut self, bit: Bit) -> bool {
        if bit == Bit::FALSE {
            return false;
        }
        self.samples.show(&self.circuit, bit)
            || *self.known.entry(bit).or_insert_with(|| {
                self.gave_up |= self.started.elapsed() > TIME_LIMIT;
                let answer =
                    if self.gave_up { None } else { self.circuit.solve(self.db, &[self.space.is_possible, bit]).ok() };
                self.gave_up = answer.is_none();
                answer.is_none_or(|model| model.is_some())
            })
    }

    fn firings(&mut self, whens: &[When]) -> Vec<Firing> {
        let (fires, _) = self.encoder().firing(whens);
        let mut values: Vec<Truth> = Vec::new();
        let mut firings = Vec::new();
        for (index, fires) in fires.into_iter().enumerate() {
            if self.can(fires) {
                firings.push(Firing::Possible);
                continue;
            }
            values.extend(whens[values.len()..=index].iter().map(|when| self.encoder().value(&when.condition)));
            let own = values[index];
            firings.push(if own.ghost == Bit::TRUE {
                Firing::Ghost
            } else if !self.can(own.yes) {
                Firing::NeverTrue
            } else {
                // Naming the culprit is a courtesy, so only the first clauses are tried.
                let mut earlier = (0..index).filter(|&it| firings[it] == Firing::Possible).take(50);
                Firing::Shadowed(earlier.find(|&earlier| {
                    let escapes = self.circuit.and(own.yes, !values[earlier].yes);
                    !self.can(escapes)
                }))
            });
        }
        firings
    }

    /// Notes where a block can end the action, and says whether execution can go on after it. Each `if` is judged in a
    /// situation of its own, since children answer in between.
    fn block(&mut self, block: &[Instruction], walk: &mut Walk, depth: usize) -> bool {
        let body = self.space.body;
        block.iter().all(|instruction| match &instruction.op {
            Op::MoveTo(destination) => {
                walk.ends.extend(states_named(body, destination));
                false
            }
            Op::If { branches, otherwise } => {
                let mut goes_on = false;
                for (condition, block) in branches {
                    if is_deleted(body, condition, |subject| self.space.context.roles[subject].deleted) {
                        return true;
                    }
                    let holds = self.encoder().value(condition).yes;
                    goes_on |= self.can(holds) && self.block(block, walk, depth);
                    if !self.can(!holds) {
                        return goes_on;
                    }
                }
                self.block(otherwise, walk, depth) || goes_on
            }
            Op::WaitFor(whens) => {
                let mut goes_on = false;
                for (when, _) in whens.iter().zip(self.firings(whens)).filter(|(_, firing)| *firing == Firing::Possible)
                {
                    walk.ends.extend(when.response.destination().into_iter().flat_map(|to| states_named(body, to)));
                    goes_on |= when.response == Response::Continue;
                }
                goes_on
            }
            Op::For(block) => {
                self.block(block, walk, depth);
                true
            }
            Op::Call { .. } if depth >= MAX_CALL_DEPTH => {
                walk.ends.extend(0..body.states.len());
                true
            }
            Op::Call { function: Some(function), .. } => walk.returns.get(function).copied().unwrap_or_else(|| {
                walk.returns.insert(*function, true);
                let returns = self.block(&body.functions[*function].block, walk, depth + 1);
                walk.returns.insert(*function, returns);
                returns
            }),
            _ => true,
        })
    }
}
