//! What a guard means, in any logic.

use super::transition::{CommandId, Guard, UnitId};
use crate::model::{Condition, SubjectId};
use crate::semantics::logic::Logic;

/// The variables of a unit. Only a device has the last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    State,
    Location,
    Queue,
    /// Who has locked it.
    Locks,
    /// The commands that a device has been given, and has yet to answer.
    Owed,
}

/// A configuration, known or not, as one unit reads it.
pub trait Reading<L: Logic> {
    fn unit(&self) -> UnitId;
    fn has(&self, unit: UnitId, field: Field, value: usize) -> L::Bit;
    fn is_at_least(&self, unit: UnitId, field: Field, value: usize) -> L::Bit;
    fn is_longer(&self, unit: UnitId, list: Field, than: usize) -> L::Bit;
    /// Whether one of its own lists begins with this command, or else with any.
    fn begins_with(&self, list: Field, command: Option<CommandId>) -> L::Bit;
    fn next_is_lock(&self) -> L::Bit;
    /// Whether the other's queue holds this unit's request for a lock.
    fn has_asked(&self, other: UnitId) -> L::Bit;
    fn is_busy(&self, unit: UnitId) -> L::Bit;
    /// It is not busy, and no response waits. To its own `if`, so is a node whose action has never had to wait.
    fn is_idle(&self, unit: UnitId) -> L::Bit;
    /// Who the subjects select.
    fn selected(&self, subjects: &[SubjectId]) -> impl Iterator<Item = UnitId>;
    fn satisfies(&self, condition: &Condition) -> L::Bit;
    fn is_settled(&self) -> L::Bit;

    /// Whether nobody that the subjects select is busy, if that is known without asking each.
    fn counts_none_busy(&self, _subjects: &[SubjectId]) -> Option<L::Bit> {
        None
    }

    /// Likewise, whether none of them still has this unit's request.
    fn counts_none_asked(&self, _subjects: &[SubjectId]) -> Option<L::Bit> {
        None
    }
}

impl Guard {
    /// The logic keeps no state, so each part gets a copy, and booleans stop at the first part that decides.
    pub fn value<L: Logic + Copy>(&self, mut logic: L, reading: &impl Reading<L>) -> L::Bit {
        let (own, copy) = (reading.unit(), logic);
        match self {
            Guard::InState(state) => reading.has(own, Field::State, state.index()),
            Guard::StateOf(unit, state) => reading.has(*unit, Field::State, state.index()),
            Guard::Next(command) => reading.begins_with(Field::Queue, Some(*command)),
            Guard::NextIsCommand => reading.begins_with(Field::Queue, None),
            Guard::NextIsLock => reading.next_is_lock(),
            Guard::QueueIsEmpty => !reading.is_longer(own, Field::Queue, 0),
            Guard::Unlocked => reading.has(own, Field::Locks, 0),
            Guard::Busy => reading.is_busy(own),
            Guard::Owes(command) => reading.begins_with(Field::Owed, Some(*command)),
            Guard::OwesMoreThan(count) => reading.is_longer(own, Field::Owed, *count),
            Guard::NoneBusy(subjects) => reading
                .counts_none_busy(subjects)
                .unwrap_or_else(|| logic.all(reading.selected(subjects).map(|unit| !reading.is_busy(unit)))),
            Guard::CanLock(subjects) => logic.all(reading.selected(subjects).map(|unit| is_free(copy, reading, unit))),
            Guard::HoldsLocks(subjects) => reading
                .counts_none_asked(subjects)
                .unwrap_or_else(|| logic.all(reading.selected(subjects).map(|unit| !reading.has_asked(unit)))),
            Guard::Holds(condition) => reading.satisfies(condition),
            Guard::Settled => reading.is_settled(),
            Guard::Not(inner) => !inner.value(logic, reading),
            Guard::All(parts) => logic.all(parts.iter().map(|part| part.value(copy, reading))),
            Guard::Any(parts) => logic.any(parts.iter().map(|part| part.value(copy, reading))),
        }
    }
}

/// It is idle with an empty queue, so it can be locked at once.
pub fn is_free<L: Logic>(mut logic: L, reading: &impl Reading<L>, unit: UnitId) -> L::Bit {
    logic.and(reading.is_idle(unit), !reading.is_longer(unit, Field::Queue, 0))
}
