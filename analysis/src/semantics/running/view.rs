//! What one node of a running system sees, for the evaluator.

use super::{Running, Selection, Slot, UnitId};
use crate::model::{Body, Comparison, Name, SubjectId, When};
use crate::semantics::scene::Scene;
use crate::system::domain::SetId;
use std::borrow::Cow;

#[derive(Clone, Copy)]
pub struct View<'r, 'a> {
    pub running: &'r Running<'a>,
    pub config: &'r [Slot],
    pub unit: UnitId,
    /// Whose parameters are in scope.
    pub frame: usize,
}

impl<'r> View<'r, '_> {
    /// The name that a subject stands for: as written, or the value of its parameter.
    pub fn name_of(&self, subject: SubjectId) -> Name {
        let subject = self.running.units[self.unit].kind.logic().map(|machine| &machine.subjects[subject]);
        match subject {
            Some(subject) if subject.is_parameter() => {
                Name::new(&self.parameter(subject.name()).map(|it| it.to_string()).unwrap_or_default())
            }
            _ => subject.map(|subject| subject.name().clone()).unwrap_or_default(),
        }
    }

    fn is_plural(&self, subject: SubjectId) -> bool {
        self.running.units[self.unit].kind.logic().is_some_and(|machine| machine.subjects[subject].is_plural())
    }

    pub fn members(&self, subject: SubjectId) -> Cow<'r, [UnitId]> {
        let running = self.running;
        let of_sets = |sets: &[SetId]| {
            let candidates = sets.iter().filter_map(|set| running.sets.get(set)).flatten();
            let mut members: Vec<UnitId> =
                candidates.filter(|(_, slot)| slot.is_none_or(|slot| self.config[slot] != 0)).map(|it| it.0).collect();
            members.sort_unstable();
            members.dedup();
            members
        };
        let mut members: Cow<[UnitId]> = match (&running.units[self.unit].selections[subject], running.top.domain) {
            (Selection::Fixed(units), _) => units.into(),
            (Selection::Sets(sets), _) => of_sets(sets).into(),
            (Selection::Parameter, Some(domain)) if self.is_plural(subject) => of_sets(
                &domain
                    .set_id(&self.name_of(subject))
                    .into_iter()
                    .flat_map(|set| domain.simple_sets(set))
                    .collect::<Vec<_>>(),
            )
            .into(),
            (Selection::Parameter, _) => Vec::from_iter(running.unit_named(&self.name_of(subject))).into(),
            (Selection::Deleted, _) => Cow::Borrowed(&[]),
        };
        if !running.overrides.excluded.is_empty() && self.is_plural(subject) {
            members.to_mut().retain(|unit| !running.overrides.excluded.contains(unit));
        }
        members
    }

    /// A node never waits for itself.
    pub fn first_busy(&self, subjects: &[SubjectId]) -> Option<UnitId> {
        let is_busy = |&unit: &UnitId| unit != self.unit && self.running.is_busy(self.config, unit);
        subjects.iter().find_map(|&subject| self.members(subject).iter().copied().find(is_busy))
    }

    /// The first clause that is true. One that names a busy child counts as false, and later ones are still tried.
    pub fn first_firing(&self, body: &Body, whens: &[When], named: &[Vec<SubjectId>]) -> Option<usize> {
        let is_true = |index: &usize| self.holds(body, &whens[*index].condition);
        let is_ready = |index: &usize| self.first_busy(&named[*index]).is_none();
        match self.running.overrides.clauses_wait {
            true => (0..whens.len()).find(is_true).filter(is_ready),
            false => (0..whens.len()).filter(is_ready).find(is_true),
        }
    }
}

impl Scene for View<'_, '_> {
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>> {
        let members = self.members(subject);
        (0..members.len()).map(move |index| Some(&**self.running.state_name(self.config, members[index])))
    }

    fn lacks(&self, subject: SubjectId) -> bool {
        matches!(self.running.units[self.unit].selections[subject], Selection::Deleted)
    }

    fn compare(&self, comparison: &Comparison) -> bool {
        match self.running.overrides.answers.get(&self.unit) {
            Some(imposed) => imposed.get(comparison.question).is_some_and(|&answer| answer),
            None => self.order_holds(comparison).unwrap_or(comparison.negated),
        }
    }
}
