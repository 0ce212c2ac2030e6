//! What an action or a clause does while the children keep their states.

use super::action::{Unknown, Visitor, follow};
use super::changes::Change;
use super::condition::{Evaluator, World};
use super::logic::Logic;
use crate::model::{
    Body, ClauseId, Condition, Destination, Instruction, Op, Response, Site, StateId, SubjectId, When, Word,
};
use smallvec::SmallVec;
use std::ops::Not;

pub type Sends<'a, Bit> = SmallVec<[(&'a Word, SubjectId, Bit); 2]>;

/// When an action does what. It ends nowhere if it never ends, or ends in a state that the text does not give.
pub struct Outcome<'a, Bit> {
    pub ends: SmallVec<[(StateId, Bit); 2]>,
    /// The site of each `move_to` that can end it, or its own if it can run off its end.
    pub exits: SmallVec<[Site; 2]>,
    /// The commands that reach somebody.
    pub sends: Sends<'a, Bit>,
    /// What it sets, inserts or removes.
    pub changes: SmallVec<[(Change<'a>, Bit); 1]>,
    /// Any others, such as a `sleep`.
    pub has_side_effects: Bit,
    /// Each branch of an `if` that is tried, and when it is taken.
    pub branches: SmallVec<[(&'a Condition, Bit); 2]>,
}

impl<Bit: Clone> Outcome<'_, Bit> {
    pub fn ends_in(&self, logic: &mut impl Logic<Bit = Bit>, state: StateId) -> Bit {
        logic.any(self.ends.iter().filter(|(end, _)| *end == state).map(|(_, when)| when.clone()))
    }

    pub fn sends_any(&self, logic: &mut impl Logic<Bit = Bit>) -> Bit {
        logic.any(self.sends.iter().map(|(_, _, when)| when.clone()))
    }
}

/// A clause that fires and leads on without anything else happening.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Step {
    pub clause: ClauseId,
    pub to: StateId,
}

impl Step {
    /// What must hold for a response to be this step, given when it sends and when it has side effects that
    /// matter. The proof of termination must count no fewer of those than the search for local loops.
    pub fn requires<Bit: From<bool> + Not<Output = Bit>>(
        self,
        body: &Body,
        sends: Bit,
        has_side_effects: Bit,
    ) -> [Bit; 3] {
        let moves_to_own_state =
            self.to == self.clause.state && body.when(self.clause).response.destination().is_some();
        [(!moves_to_own_state).into(), !sends, !has_side_effects]
    }
}

impl<'a, L: Logic, W: World<L>> Evaluator<'a, '_, L, W> {
    /// Leaves out what never happens, so with booleans it lists just what does.
    pub fn run(&mut self, state: StateId, action: usize) -> Outcome<'a, L::Bit> {
        let body = self.body;
        let outcome = Outcome {
            ends: SmallVec::new(),
            exits: SmallVec::new(),
            sends: SmallVec::new(),
            changes: SmallVec::new(),
            has_side_effects: false.into(),
            branches: SmallVec::new(),
        };
        let evaluator = Evaluator { logic: &mut *self.logic, world: self.world, body };
        let mut recorder = Recorder { evaluator, state, outcome };
        follow(&mut recorder, body, &body.states[state].actions[action], true.into());
        recorder.outcome
    }

    /// The steps that may be taken from a state, and when. One may be listed several times.
    pub fn steps(&mut self, state: StateId) -> SmallVec<[(Step, L::Bit); 2]> {
        self.steps_among(state, |_| true.into())
    }

    /// Those of a loop through some states only. A step may change what none of these tests.
    pub fn steps_among(
        &mut self,
        state: StateId,
        is_among: impl Fn(StateId) -> L::Bit,
    ) -> SmallVec<[(Step, L::Bit); 2]> {
        let whens = &self.body.states[state].whens;
        let fired: SmallVec<[_; 2]> =
            self.firing(whens).enumerate().filter(|(_, fires)| *fires != false.into()).collect();
        let mut steps = SmallVec::new();
        for (index, fires) in fired {
            let clause = ClauseId { state, index };
            match whens[index].response {
                Response::MoveTo(Destination::State { state: Some(to), .. }) => {
                    let step = Step { clause, to };
                    let required = step.requires(self.body, false.into(), false.into());
                    steps.push((step, self.logic.all([fires].into_iter().chain(required))));
                }
                Response::Do { action: Some(action), .. } => {
                    let outcome = self.run(state, action);
                    let sends = outcome.sends_any(self.logic);
                    let mut has_side_effects = outcome.has_side_effects;
                    for (change, is_made) in outcome.changes {
                        let tests_it = |&it: &StateId| change.is_tested_in(self.body, it, |it| self.world.role(it));
                        let testers: Vec<L::Bit> =
                            StateId::below(self.body.states.len()).filter(tests_it).map(&is_among).collect();
                        let is_tested = self.logic.any(testers);
                        let matters = self.logic.and(is_made, is_tested);
                        has_side_effects = self.logic.or(has_side_effects, matters);
                    }
                    for (to, ends) in outcome.ends {
                        let step = Step { clause, to };
                        let required = step.requires(self.body, sends.clone(), has_side_effects.clone());
                        steps.push((step, self.logic.all([fires.clone(), ends].into_iter().chain(required))));
                    }
                }
                _ => {}
            }
        }
        steps.retain(|(_, taken)| *taken != false.into());
        steps
    }
}

struct Recorder<'a, 'e, L: Logic, W> {
    evaluator: Evaluator<'a, 'e, L, W>,
    state: StateId,
    outcome: Outcome<'a, L::Bit>,
}

impl<'a, L: Logic, W: World<L>> Visitor<'a> for Recorder<'a, '_, L, W> {
    type Path = L::Bit;

    fn never() -> L::Bit {
        false.into()
    }

    fn is_never(path: &L::Bit) -> bool {
        *path == false.into()
    }

    fn join(&mut self, paths: Vec<L::Bit>) -> L::Bit {
        self.evaluator.logic.any(paths)
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        self.evaluator.world.is_deleted(subject)
    }

    fn execute(&mut self, path: L::Bit, instruction: &'a Instruction) -> L::Bit {
        let Evaluator { logic, world, body } = &mut self.evaluator;
        match &instruction.op {
            Op::Do { command, to, .. } => {
                let sent = logic.and(path.clone(), world.has_receiver(to.subject));
                if !Self::is_never(&sent) {
                    self.outcome.sends.push((command, to.subject, sent));
                }
            }
            // Both wait for as long as a child is busy.
            Op::If { branches, .. } => {
                let named = branches.iter().flat_map(|(it, _)| it.leaves()).filter_map(|leaf| leaf.subject(body));
                let waits = world.any_busy(logic, named);
                return logic.and(path, !waits);
            }
            Op::Wait(awaited) => {
                let waits = world.any_busy(logic, awaited.iter().map(|it| it.subject));
                return logic.and(path, !waits);
            }
            op if let Some(change) = Change::of(op) => self.outcome.changes.push((change, path.clone())),
            op if op.has_side_effects() => {
                self.outcome.has_side_effects = logic.or(self.outcome.has_side_effects.clone(), path.clone())
            }
            _ => {}
        }
        path
    }

    fn split(&mut self, path: L::Bit, condition: &'a Condition) -> (L::Bit, L::Bit) {
        let (taken, untaken) = self.evaluator.split(path, condition);
        self.outcome.branches.push((condition, taken.clone()));
        (taken, untaken)
    }

    fn split_by_clauses(&mut self, path: L::Bit, whens: &'a [When]) -> Vec<L::Bit> {
        let firing: Vec<L::Bit> = self.evaluator.firing(whens).collect();
        firing.into_iter().map(|fires| self.evaluator.logic.and(path.clone(), fires)).collect()
    }

    fn end(&mut self, path: L::Bit, destination: Option<&'a Destination>, site: Site) {
        if let Some(state) = destination.map_or(Some(self.state), Destination::state)
            && !Self::is_never(&path)
        {
            self.outcome.ends.push((state, path));
            self.outcome.exits.push(site);
        }
    }

    /// A loop is reported only where it is sure, so nothing is taken to happen.
    fn guess(&mut self, _: L::Bit, _: Unknown, _: Site) -> L::Bit {
        false.into()
    }
}
