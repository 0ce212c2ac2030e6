//! A situation: a state for each child of a context. Conditions see only which states are occupied.

use super::comparison::Answers;
use super::condition::Evaluator;
use super::logic::Booleans;
use super::outcome::Step;
use super::scene::Scene;
use crate::model::{Body, Comparison, StateId, SubjectId};
use crate::system::context::{Context, Presence, Role};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Situation {
    /// For each group of the context.
    pub groups: Vec<Vec<Presence>>,
    pub answers: Answers,
    /// The groups that have a busy child.
    pub busy: Vec<usize>,
}

struct SituationScene<'a> {
    context: &'a Context,
    situation: &'a Situation,
    own_state: &'a str,
}

impl Situation {
    /// What the machine sees while it is in `state`.
    pub fn scene<'a>(&'a self, body: &'a Body, context: &'a Context, state: StateId) -> impl Scene {
        SituationScene { context, situation: self, own_state: &body.states[state].name.name }
    }

    pub fn step(&self, body: &Body, context: &Context, state: StateId) -> Option<Step> {
        self.scene(body, context, state).step(body, state)
    }

    /// One of a loop through some states only.
    pub fn step_among(
        &self,
        body: &Body,
        context: &Context,
        state: StateId,
        is_among: impl Fn(StateId) -> bool,
    ) -> Option<Step> {
        let world = &self.scene(body, context, state);
        Evaluator { logic: &mut Booleans, world, body }.steps_among(state, is_among).first().map(|(step, _)| *step)
    }

    /// Whether the context has enough children for it, none is left without a state, and the answers agree.
    pub fn fits(&self, body: &Body, context: &Context) -> bool {
        self.answers.are_consistent(body)
            && context.groups.iter().zip(&self.groups).all(|(group, present)| {
                (group.may_be_absent || !present.is_empty())
                    && group.count.is_none_or(|count| present.len() <= count as usize)
            })
    }
}

impl Scene for SituationScene<'_> {
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>> {
        self.context.roles[subject].groups.iter().flat_map(move |&id| {
            let group = &self.context.groups[id];
            let selected = self.situation.groups[id]
                .iter()
                .filter(move |&&it| (!it.excluded && it.absence.is_none()) || group.selects(subject, it));
            selected
                .map(move |it| if group.is_self { Some(self.own_state) } else { it.state.map(|at| &*group.states[at]) })
        })
    }

    fn lacks(&self, subject: SubjectId) -> bool {
        self.context.roles[subject].deleted
    }

    fn compare(&self, comparison: &Comparison) -> bool {
        self.situation.answers.of(comparison, self.own_state)
    }

    fn role(&self, subject: SubjectId) -> Option<&Role> {
        Some(&self.context.roles[subject])
    }

    fn has_busy(&self, subject: SubjectId) -> bool {
        let Situation { groups, busy, .. } = self.situation;
        busy.iter()
            .any(|&id| groups[id].iter().any(|it| it.absence.is_none()) && self.context.groups[id].can_select(subject))
    }
}
