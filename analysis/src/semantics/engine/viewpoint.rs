//! What one node of a running system sees.

use super::guards::{Field, Reading};
use super::running::{Running, Selection};
use super::transition::{FrameId, Slot, UnitId};
use crate::model::{Comparison, Condition, Name, SubjectId};
use crate::semantics::logic::Booleans;
use crate::semantics::scene::Scene;
use crate::system::domain::SetId;
use std::borrow::Cow;

#[derive(Clone, Copy)]
pub struct Viewpoint<'r> {
    pub running: &'r Running,
    pub config: &'r [Slot],
    pub unit: UnitId,
    /// Whose parameters are in scope.
    pub frame: FrameId,
    /// Only operators look at this.
    pub is_settled: bool,
}

impl<'r> Viewpoint<'r> {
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
        let mut members: Cow<[UnitId]> = match (&running.units[self.unit].selections[subject], &running.domain) {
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
}

impl Scene for Viewpoint<'_> {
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

impl Reading<Booleans> for Viewpoint<'_> {
    fn unit(&self) -> UnitId {
        self.unit
    }

    fn has(&self, unit: UnitId, field: Field, value: usize) -> bool {
        usize::from(self.config[self.running.units[unit].slot(field)]) == value
    }

    fn is_in_action(&self, unit: UnitId) -> bool {
        let program = self.running.units[unit].program.as_ref();
        program.is_some_and(|program| self.running.place(self.config, unit) >= program.first_action_place)
    }

    fn selected(&self, subjects: &[SubjectId]) -> impl Iterator<Item = UnitId> {
        subjects.iter().flat_map(|&subject| {
            let members = self.members(subject);
            (0..members.len()).map(move |index| members[index])
        })
    }

    fn satisfies(&self, condition: &Condition) -> bool {
        let program = self.running.units[self.unit].program.as_ref();
        program.is_some_and(|program| self.holds(&program.machine.body, condition))
    }

    fn is_settled(&self) -> bool {
        self.is_settled
    }
}
