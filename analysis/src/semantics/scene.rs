//! Worlds in which every child's state is known, so that plain booleans will do.

use super::condition::{Evaluator, Truth, World};
use super::logic::Booleans;
use super::outcome::{Outcome, Step};
use crate::model::{Body, Comparison, Condition, StateId, StateTest, SubjectId, When};
use crate::system::context::Role;

pub trait Scene: Sized {
    /// The state of each child that a subject selects. `None` is a state that the machine never names.
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>>;
    /// Whether fwFSM deletes every mention of the subject.
    fn lacks(&self, subject: SubjectId) -> bool;
    /// The value of a comparison, before its `negated` is applied.
    fn compare(&self, comparison: &Comparison) -> bool;

    fn role(&self, _subject: SubjectId) -> Option<&Role> {
        None
    }

    fn has_busy(&self, _subject: SubjectId) -> bool {
        false
    }

    fn holds(&self, body: &Body, condition: &Condition) -> bool {
        Evaluator { logic: &mut Booleans, world: self, body }.truth(condition).yes
    }

    fn first_true(&self, body: &Body, whens: &[When]) -> Option<usize> {
        Evaluator { logic: &mut Booleans, world: self, body }.firing(whens).position(|fires| fires)
    }

    fn rests(&self, body: &Body, state: StateId) -> bool {
        Evaluator { logic: &mut Booleans, world: self, body }.rests(&body.states[state].whens)
    }

    fn run<'a>(&self, body: &'a Body, state: StateId, action: usize) -> Outcome<'a, bool> {
        Evaluator { logic: &mut Booleans, world: self, body }.run(state, action)
    }

    fn step(&self, body: &Body, state: StateId) -> Option<Step> {
        Evaluator { logic: &mut Booleans, world: self, body }.steps(state).first().map(|(step, _)| *step)
    }
}

impl Outcome<'_, bool> {
    pub fn end(&self) -> Option<StateId> {
        self.ends.first().map(|(state, _)| *state)
    }
}

impl<S: Scene> World<Booleans> for S {
    fn test(&self, logic: &mut Booleans, _: usize, test: &StateTest) -> Truth<bool> {
        Truth::of_children(logic, test, self.states(test.of.subject).map(|state| test.lists(state)))
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<bool> {
        Truth::exactly(!self.has_receiver(subject))
    }

    fn answer(&self, comparison: &Comparison) -> Truth<bool> {
        Truth::exactly(self.compare(comparison))
    }

    fn has_receiver(&self, subject: SubjectId) -> bool {
        self.states(subject).next().is_some()
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        self.lacks(subject)
    }

    fn role(&self, subject: SubjectId) -> Option<&Role> {
        Scene::role(self, subject)
    }

    fn any_busy(&self, _: &mut Booleans, mut subjects: impl Iterator<Item = SubjectId>) -> bool {
        subjects.any(|subject| self.has_busy(subject))
    }
}
