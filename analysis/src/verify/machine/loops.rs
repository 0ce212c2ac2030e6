//! Local loops. In one situation the next state is a function, so a loop exists exactly if some non-empty set of states
//! is closed under it: one variable per state, and no unrolling.

use super::cells::is_dead;
use super::space::{Doubt, Space, SpaceInState};
use super::{graph, truth_table, witness};
use crate::model::{Body, ClauseId, StateId};
use crate::semantics::changes::Change;
use crate::semantics::condition::Evaluator;
use crate::semantics::logic::Logic;
use crate::semantics::outcome::Step;
use crate::semantics::situation::Situation;
use crate::system::context::Context;
use crate::verify::budget::{Budget, GaveUp};
use crate::verify::sat::circuit::{Bit, Circuit};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

type Cycle = Vec<Step>;

pub const MAX_LOOPS: usize = 100;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Loops {
    pub found: Vec<Loop>,
    pub has_more: bool,
    /// There may be further loops.
    pub gave_up: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Loop {
    /// In running order, from the clause that comes first in the text.
    pub steps: Vec<Step>,
    /// Confirmed by the evaluator.
    pub witness: Situation,
    /// It needs a comparison, or children that are only assumed, to go a certain way.
    pub rests_on_assumption: bool,
}

impl Loop {
    /// What identifies a loop.
    pub fn clauses(&self) -> Vec<ClauseId> {
        clauses_of(&self.steps)
    }
}

fn clauses_of(steps: &[Step]) -> Vec<ClauseId> {
    let mut clauses: Vec<ClauseId> = steps.iter().map(|step| step.clause).collect();
    clauses.sort_unstable();
    clauses
}

/// Finds every loop, up to [`MAX_LOOPS`].
pub fn search(budget: &Budget, body: &Body, context: &Context) -> Loops {
    let mut loops = Loops::default();
    if let Some(mut search) = LoopSearch::new(budget, body, context) {
        loops.gave_up = search.list(&mut loops).is_err();
    }
    loops.found.sort_by_key(Loop::clauses);
    loops
}

/// Whether there is a loop that has other clauses than each of these.
pub fn has_other_than(budget: &Budget, body: &Body, context: &Context, known: &[Vec<Step>]) -> Result<bool, GaveUp> {
    let Some(mut search) = LoopSearch::new(budget, body, context) else { return Ok(false) };
    known.iter().for_each(|cycle| search.block(cycle));
    while let Some((_, cycles)) = search.next_cycles()? {
        if cycles.iter().any(|cycle| known.iter().all(|known| clauses_of(known) != clauses_of(cycle))) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// When each step that stays inside its component is taken.
type Steps = BTreeMap<Step, Bit>;

/// `is_among` says, given the state that a step leaves, whether another is in the same loop.
fn encode_steps(
    circuit: &mut Circuit,
    space: &Space,
    component: &[Option<usize>],
    is_among: impl Fn(StateId, StateId) -> Bit,
) -> Steps {
    let mut steps = Steps::new();
    for state in StateId::below(component.len()).filter(|&state| component[state].is_some()) {
        let written = Evaluator { logic: circuit, world: &SpaceInState { space, state }, body: space.body }
            .steps_among(state, |other| is_among(state, other));
        for (step, bit) in written.into_iter().filter(|(step, _)| component[step.to] == component[state]) {
            let taken = steps.entry(step).or_insert(Bit::FALSE);
            *taken = circuit.or(*taken, bit);
        }
    }
    steps
}

struct LoopSearch<'a> {
    budget: &'a Budget<'a>,
    circuit: Circuit,
    space: Space<'a>,
    component: Vec<Option<usize>>,
    steps: Steps,
    /// Some step may change a parameter or a set, so it depends on which states are in the loop.
    has_changes: bool,
    /// The steps that are taken however the assumptions go; made when first needed.
    sure_steps: Option<Steps>,
    /// For each state, that it is in the closed set.
    in_set: Vec<Bit>,
    goals: Vec<Bit>,
}

impl<'a> LoopSearch<'a> {
    /// `None` if it is plain without the solver that there is no loop.
    fn new(budget: &'a Budget<'a>, body: &'a Body, context: &'a Context) -> Option<LoopSearch<'a>> {
        let component = graph::components_of_written_steps(body);
        component.iter().flatten().next()?;
        let mut circuit = Circuit::new();
        let space = Space::new(&mut circuit, body, context);
        let first_gate = circuit.len();
        let mut steps = encode_steps(&mut circuit, &space, &component, |state, other| (state == other).into());
        if truth_table::excludes_loops(&circuit, first_gate, &steps) {
            return None;
        }
        let in_set: Vec<Bit> =
            component.iter().map(|it| if it.is_some() { circuit.input() } else { Bit::FALSE }).collect();
        let has_changes = body.instructions().any(|it| Change::of(&it.op).is_some());
        if has_changes {
            steps = encode_steps(&mut circuit, &space, &component, |_, other| in_set[other]);
        }
        let mut ways_on = vec![Vec::new(); in_set.len()];
        for (step, &taken) in &steps {
            ways_on[step.clause.state].push(circuit.and(taken, in_set[step.to]));
        }
        let mut goals = vec![space.is_possible, circuit.any(in_set.iter().copied())];
        for (&is_in, ways) in in_set.iter().zip(ways_on) {
            goals.push(circuit.any(ways.into_iter().chain([!is_in])));
        }
        Some(LoopSearch { budget, circuit, space, component, steps, has_changes, sure_steps: None, in_set, goals })
    }

    fn block(&mut self, cycle: &[Step]) {
        let taken = |step: &Step| [self.steps.get(step).copied().unwrap_or(Bit::FALSE), self.in_set[step.clause.state]];
        self.goals.push(!self.circuit.all(cycle.iter().flat_map(taken)));
    }

    /// A situation with cycles that were not found before.
    fn next_cycles(&mut self) -> Result<Option<(Situation, Vec<Cycle>)>, GaveUp> {
        let Some(model) = self.circuit.solve(self.budget, &self.goals)? else { return Ok(None) };
        let situation = self.space.situation(&model);
        let cycles = self.cycles(&situation, |state| model.holds(self.in_set[state]));
        if cycles.is_empty() || !self.budget.has_time() {
            return Err(GaveUp);
        }
        cycles.iter().for_each(|cycle| self.block(cycle));
        Ok(Some((situation, cycles)))
    }

    fn list(&mut self, loops: &mut Loops) -> Result<(), GaveUp> {
        let mut seen: FxHashMap<Vec<ClauseId>, usize> = FxHashMap::default();
        while let Some((situation, cycles)) = self.next_cycles()? {
            for cycle in cycles {
                match seen.get(&clauses_of(&cycle)) {
                    // The same clauses again, through other branches of their actions.
                    Some(&known) if !loops.found[known].rests_on_assumption => {}
                    Some(&known) => loops.found[known] = self.explain(cycle, &situation)?,
                    None if loops.found.len() == MAX_LOOPS => {
                        loops.has_more = true;
                        return Ok(());
                    }
                    None => {
                        seen.insert(clauses_of(&cycle), loops.found.len());
                        loops.found.push(self.explain(cycle, &situation)?);
                    }
                }
            }
        }
        Ok(())
    }

    /// The cycles that the evaluator finds among some states.
    fn cycles(&self, situation: &Situation, is_among: impl Fn(StateId) -> bool) -> Vec<Cycle> {
        let Space { body, context, .. } = self.space;
        let mut cycles = Vec::new();
        let mut visited = FxHashSet::default();
        for mut state in StateId::below(body.states.len()).filter(|&state| is_among(state)) {
            let mut path: Vec<Step> = Vec::new();
            while visited.insert(state) {
                let Some(step) =
                    situation.step_among(body, context, state, &is_among).filter(|it| self.steps.contains_key(it))
                else {
                    break;
                };
                path.push(step);
                state = step.to;
            }
            if let Some(entry) = path.iter().position(|step| step.clause.state == state) {
                let mut cycle = path.split_off(entry);
                let first = (0..cycle.len()).min_by_key(|&at| cycle[at].clause).unwrap_or(0);
                cycle.rotate_left(first);
                cycles.push(cycle);
            }
        }
        cycles
    }

    /// Finds the plainest witness of a cycle.
    fn explain(&mut self, steps: Vec<Step>, found_in: &Situation) -> Result<Loop, GaveUp> {
        let is_in_loop = |state: StateId| steps.iter().any(|step| step.clause.state == state);
        let members = steps.iter().filter(|_| self.has_changes).map(|step| self.in_set[step.clause.state]);
        let frame: Vec<Bit> = members.chain([self.space.is_possible]).collect();
        let mut goals: Vec<Bit> = steps.iter().map(|step| self.steps[step]).chain(frame.clone()).collect();
        let mut situation = found_in.clone();
        let mut rests_on_assumption = self.space.has_assumptions();
        if rests_on_assumption {
            let sure_steps = self.sure_steps.get_or_insert_with(|| {
                self.space.set_doubt(Doubt::Assumptions);
                encode_steps(&mut self.circuit, &self.space, &self.component, |_, other| self.in_set[other])
            });
            let surely = steps.iter().map(|step| sure_steps.get(step).copied().unwrap_or(Bit::FALSE));
            let stricter: Vec<Bit> = surely.chain(frame).collect();
            if let Some(model) = self.circuit.solve(self.budget, &stricter)? {
                (situation, goals, rests_on_assumption) = (self.space.situation(&model), stricter, false);
            }
        }
        let Space { body, context, .. } = self.space;
        let loops_in = |situation: &Situation| {
            steps.iter().all(|it| situation.step_among(body, context, it.clause.state, is_in_loop) == Some(*it))
        };
        let mut plainest = witness::simplify(&self.space, situation, loops_in).ok_or(GaveUp)?;
        let groups = self.space.context.groups.iter().zip(&plainest.groups);
        if groups.into_iter().any(|(group, present)| present.iter().any(|&it| is_dead(group, it))) {
            goals.push(self.space.none(&mut self.circuit, is_dead));
            if let Some(model) = self.circuit.solve(self.budget, &goals)? {
                plainest = witness::simplify(&self.space, self.space.situation(&model), loops_in).ok_or(GaveUp)?;
            }
        }
        Ok(Loop { steps, witness: plainest, rests_on_assumption })
    }
}
