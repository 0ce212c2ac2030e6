//! The values of conditions and guards, from one node's viewpoint.

use super::first_rules;
use super::viewpoint::Viewpoint;
use crate::model::{Comparison, Condition, StateTest, SubjectId};
use crate::semantics::condition::{Evaluator, Truth, World};
use crate::semantics::engine::program::guards::{Field, Reading};
use crate::semantics::engine::program::transition::{CommandId, UnitId};
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::Selection;
use crate::semantics::engine::state::tallies::Tally;
use crate::semantics::logic::Booleans;

impl World<Booleans> for Viewpoint<'_> {
    fn test(&self, logic: &mut Booleans, id: usize, test: &StateTest) -> Truth<bool> {
        let units = &self.system.units;
        let listed = units[self.unit].program.as_ref().map_or(&[][..], |program| &program.listed[id]);
        let by_states = |tally: &Tally| Truth::of_children(logic, test, tally.states().map(|it| listed.contains(&it)));
        if let Some(truth) = self.tallies().and_then(|it| it.ask(self.unit, test.of.subject, by_states)) {
            return truth;
        }
        let members = self.members(test.of.subject);
        let is_listed =
            |&unit: &UnitId| listed.contains(&units[unit].state_names[self.system.state(self.config, unit)]);
        Truth::of_children(logic, test, members.iter().map(is_listed))
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<bool> {
        Truth::exactly(!self.has_receiver(subject))
    }

    fn answer(&self, comparison: &Comparison) -> Truth<bool> {
        self.order_holds(comparison).map_or_else(Truth::ghost, Truth::exactly)
    }

    fn has_receiver(&self, subject: SubjectId) -> bool {
        let counted = self.tallies().and_then(|it| it.ask(self.unit, subject, |tally| tally.states().next().is_some()));
        counted.unwrap_or_else(|| !self.members(subject).is_empty())
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        matches!(self.system.units[self.unit].selections[subject], Selection::Deleted)
    }
}

impl Reading<Booleans> for Viewpoint<'_> {
    fn unit(&self) -> UnitId {
        self.unit
    }

    fn has(&self, unit: UnitId, field: Field, value: usize) -> bool {
        usize::from(self.config[self.system.units[unit].slot(field)]) == value
    }

    fn is_at_least(&self, unit: UnitId, field: Field, value: usize) -> bool {
        usize::from(self.config[self.system.units[unit].slot(field)]) >= value
    }

    fn is_longer(&self, unit: UnitId, list: Field, than: usize) -> bool {
        !self.has(unit, list, 0) && (than == 0 || self.system.list(self.config, unit, list).len() > than)
    }

    fn begins_with(&self, list: Field, command: Option<CommandId>) -> bool {
        let first = self.system.list(self.config, self.unit, list).first().copied();
        matches!(first, Some(Entry::Command(first, _)) if command.is_none_or(|it| it == first))
    }

    fn next_is_lock(&self) -> bool {
        matches!(self.system.list(self.config, self.unit, Field::Queue).first(), Some(Entry::Lock(_)))
    }

    fn has_asked(&self, other: UnitId) -> bool {
        !self.has(other, Field::Queue, 0)
            && self.system.list(self.config, other, Field::Queue).contains(&self.system.lock_of(self.unit, other))
    }

    fn is_busy(&self, unit: UnitId) -> bool {
        first_rules::is_busy(self.system, self.config, self.unit, unit)
            .unwrap_or_else(|| self.system.location(self.config, unit) >= self.system.units[unit].first_busy_location())
    }

    fn is_idle(&self, unit: UnitId) -> bool {
        match self.turn {
            Some(turn) if unit == self.unit => turn.is_fresh,
            _ => self.system.location(self.config, unit) < self.system.units[unit].first_response_location(),
        }
    }

    fn selected(&self, subjects: &[SubjectId]) -> impl Iterator<Item = UnitId> {
        subjects.iter().flat_map(|&subject| {
            let members = self.members(subject);
            (0..members.len()).map(move |index| members[index])
        })
    }

    fn satisfies(&self, condition: &Condition) -> bool {
        let program = self.system.units[self.unit].program.as_ref();
        program.is_some_and(|it| {
            Evaluator { logic: &mut Booleans, world: self, body: &it.machine.body }.truth(condition).yes
        })
    }

    fn is_settled(&self) -> bool {
        self.is_settled
    }

    fn counts_none_busy(&self, subjects: &[SubjectId]) -> Option<bool> {
        let tallies = self.tallies()?;
        subjects.iter().try_fold(true, |so_far, &it| Some(so_far && !tallies.ask(self.unit, it, Tally::has_busy)?))
    }

    fn counts_none_asked(&self, subjects: &[SubjectId]) -> Option<bool> {
        let tallies = self.tallies()?;
        Some(subjects.iter().all(|&subject| match tallies.groups.of_subject(self.unit, subject) {
            Some(group) => !tallies.any_member(self.config, group, |it| self.has_asked(it)),
            None => !self.members(subject).iter().any(|&it| self.has_asked(it)),
        }))
    }
}
