//! What can happen at all in a context: which clauses can fire, and the edges of the state graph. Whatever the solver
//! gives up on counts as possible, so these answers never cry wolf.

use super::graph::{Cause, Edge, StateGraph};
use super::samples::Samples;
use super::space::{Space, SpaceInState};
use crate::model::{Body, ClauseId, Condition, Destination, Instruction, Site, StateId, SubjectId, When, WithIds};
use crate::semantics::action::{Call, Unknown, Visitor, follow};
use crate::semantics::condition::{Evaluator, Truth};
use crate::semantics::logic::Logic;
use crate::system::context::Context;
use crate::verify::budget::Budget;
use crate::verify::sat::circuit::{Bit, Circuit};
use rustc_hash::FxHashMap;

const FEW_CLAUSES: usize = 32;

#[derive(Debug, PartialEq, Eq)]
pub struct Reach {
    /// For each state, and each of its clauses.
    pub clauses: Vec<Vec<Firing>>,
    pub edges: Vec<Edge>,
    /// The actions, by state and index, that can end in the state that they began in.
    pub staying: Vec<(StateId, usize)>,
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

impl Reach {
    pub fn firing(&self, clause: ClauseId) -> Firing {
        self.clauses[clause.state][clause.index]
    }

    pub fn graph(&self) -> StateGraph {
        StateGraph::new(self.clauses.len(), self.edges.iter().map(|edge| (edge.from, edge.to)))
    }
}

pub fn explore(budget: &Budget, body: &Body, context: &Context) -> Reach {
    let mut circuit = Circuit::new();
    let mut space = Space::new(&mut circuit, body, context);
    space.free_emptiness(&mut circuit);
    let samples = Samples::new(&circuit, &space);
    let (known, ends, returns) = Default::default();
    let mut prober =
        Prober { budget, circuit, space, samples, known, gave_up: false, state: StateId(0), ends, returns };
    let (mut clauses, mut edges) = (Vec::new(), Vec::new());
    for (from, state) in body.states.iter().with_ids::<StateId>() {
        prober.state = from;
        let firings = prober.firings(&state.whens);
        for (index, when) in state.whens.iter().enumerate().filter(|(index, _)| firings[*index] == Firing::Possible) {
            let ends = when.response.destination().into_iter().flat_map(|to| states_named(body, to));
            edges.extend(ends.map(|to| Edge { from, to, cause: Cause::Clause(index) }));
        }
        for (index, action) in state.actions.iter().enumerate() {
            prober.returns.clear();
            follow(&mut prober, body, action, true);
            prober.ends.sort_unstable();
            prober.ends.dedup();
            edges.extend(prober.ends.drain(..).map(|to| Edge { from, to, cause: Cause::Action(index) }));
        }
        clauses.push(firings);
    }
    let of_action = |edge: Edge| if let Cause::Action(index) = edge.cause { Some((edge.from, index)) } else { None };
    let staying = edges.extract_if(.., |edge| edge.from == edge.to).filter_map(of_action).collect();
    Reach { clauses, edges, staying, gave_up: prober.gave_up }
}

/// A parameter may name any state.
fn states_named(body: &Body, destination: &Destination) -> impl Iterator<Item = StateId> + use<> {
    let indexes = match destination {
        Destination::State { state, .. } => state.map_or(0..0, |state| state.index()..state.index() + 1),
        Destination::Parameter(_) => 0..body.states.len(),
    };
    indexes.map(StateId)
}

struct Prober<'a> {
    budget: &'a Budget<'a>,
    circuit: Circuit,
    space: Space<'a>,
    samples: Samples,
    known: FxHashMap<Bit, bool>,
    gave_up: bool,
    state: StateId,
    /// Where the action at hand can end.
    ends: Vec<StateId>,
    /// For each function that it has entered, whether that can return.
    returns: FxHashMap<usize, bool>,
}

impl<'a> Prober<'a> {
    fn evaluate<T>(&mut self, ask: impl FnOnce(&mut Evaluator<Circuit, SpaceInState>) -> T) -> T {
        let world = SpaceInState { space: &self.space, state: self.state };
        ask(&mut Evaluator { logic: &mut self.circuit, world: &world, body: self.space.body })
    }

    fn can(&mut self, bit: Bit) -> bool {
        if bit == Bit::FALSE {
            return false;
        }
        self.samples.show(&self.circuit, bit)
            || *self.known.entry(bit).or_insert_with(|| {
                self.gave_up |= !self.budget.has_time();
                let answer = if self.gave_up {
                    None
                } else {
                    self.circuit.solve(self.budget, &[self.space.is_possible, bit]).ok()
                };
                self.gave_up = answer.is_none();
                answer.is_none_or(|model| model.is_some())
            })
    }

    fn firings(&mut self, whens: &[When]) -> Vec<Firing> {
        let fires: Vec<Bit> = self.evaluate(|it| it.firing(whens).collect());
        let is_long = whens.len() > FEW_CLAUSES;
        let mut values = Vec::new();
        if is_long {
            self.add_values(&mut values, whens);
            self.try_simple_situations(&fires, &values);
        }
        let (mut firings, mut culprits) = (Vec::new(), Vec::new());
        for (index, fires) in fires.into_iter().enumerate() {
            let is_unshown =
                is_long && self.known.get(&fires) != Some(&true) && !self.samples.show(&self.circuit, fires);
            let is_plain = |&earlier: &usize| self.circuit.plainly_implies(values[index].yes, values[earlier].yes, 2);
            let plain_culprit = culprits.iter().copied().filter(|_| is_unshown).find(is_plain);
            if plain_culprit.is_none() && self.can(fires) {
                // Naming the culprit is a courtesy, so only the first clauses are tried.
                culprits.extend((culprits.len() < 50).then_some(index));
                firings.push(Firing::Possible);
                continue;
            }
            self.add_values(&mut values, &whens[..=index]);
            let own = values[index];
            firings.push(if own.ghost == Bit::TRUE {
                Firing::Ghost
            } else if !self.can(own.yes) {
                Firing::NeverTrue
            } else {
                Firing::Shadowed(plain_culprit.or_else(|| {
                    culprits.iter().copied().find(|&earlier| {
                        let escapes = self.circuit.and(own.yes, !values[earlier].yes);
                        !self.can(escapes)
                    })
                }))
            });
        }
        firings
    }

    fn add_values(&mut self, values: &mut Vec<Truth<Bit>>, whens: &[When]) {
        let further = whens.get(values.len()..).unwrap_or_default();
        values.extend(further.iter().map(|when| self.evaluate(|it| it.truth(&when.condition))));
    }

    /// A question to the solver costs as much as all the clauses before its own. But most clauses fire as soon as one
    /// group of children leaves a situation in which none does, and those are tried many at a time.
    fn try_simple_situations(&mut self, fires: &[Bit], values: &[Truth<Bit>]) {
        let mut open: Vec<Bit> = fires.iter().copied().chain(values.iter().map(|it| it.yes)).collect();
        open.retain(|&bit| {
            bit != Bit::FALSE && !self.known.contains_key(&bit) && !self.samples.show(&self.circuit, bit)
        });
        if open.len() <= FEW_CLAUSES {
            return;
        }
        let none_fires = !self.circuit.any(fires.iter().copied());
        let mut solve = |goal: Bit| self.circuit.solve(self.budget, &[self.space.is_possible, goal]).ok().flatten();
        if let Some(base) = solve(none_fires).or_else(|| solve(Bit::TRUE)) {
            self.known
                .extend(Samples::around(&self.circuit, &self.space, &base, &open).into_iter().map(|bit| (bit, true)));
        }
    }
}

/// Each `if` is judged in a situation of its own, since children answer in between.
impl<'a> Visitor<'a> for Prober<'a> {
    /// Whether execution can get there.
    type Path = bool;

    fn never() -> bool {
        false
    }

    fn is_never(path: &bool) -> bool {
        !path
    }

    fn join(&mut self, paths: Vec<bool>) -> bool {
        paths.contains(&true)
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        self.space.context.roles[subject].deleted
    }

    fn execute(&mut self, path: bool, _: &Instruction) -> bool {
        path
    }

    fn split(&mut self, _: bool, condition: &Condition) -> (bool, bool) {
        let holds = self.evaluate(|it| it.truth(condition)).yes;
        (self.can(holds), self.can(!holds))
    }

    fn split_by_clauses(&mut self, _: bool, whens: &[When]) -> Vec<bool> {
        self.firings(whens).into_iter().map(|firing| firing == Firing::Possible).collect()
    }

    fn end(&mut self, path: bool, destination: Option<&Destination>, _: Site) {
        match destination {
            _ if !path => {}
            Some(destination) => self.ends.extend(states_named(self.space.body, destination)),
            None => self.ends.push(self.state),
        }
    }

    /// Whatever is unknown counts as possible.
    fn guess(&mut self, path: bool, unknown: Unknown, _: Site) -> bool {
        if unknown == Unknown::TooManyCalls {
            self.ends.extend(StateId::below(self.space.body.states.len()));
        }
        path
    }

    /// A function does the same wherever it is called from.
    fn call(&mut self, path: bool, Call { function, .. }: Call, inside: impl FnOnce(&mut Self, bool) -> bool) -> bool {
        if let Some(&returns) = self.returns.get(&function) {
            return returns;
        }
        self.returns.insert(function, true);
        let returns = inside(self, path);
        self.returns.insert(function, returns);
        returns
    }
}
