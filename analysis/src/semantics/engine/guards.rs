//! What a guard means, in any logic.

use super::transition::{Guard, NO_COMMAND, UnitId};
use crate::model::{Condition, SubjectId};
use crate::semantics::logic::Logic;

/// The variables that every unit has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    State,
    Place,
    Queue,
}

/// A configuration, known or not, as one unit reads it.
pub trait Reading<L: Logic> {
    fn unit(&self) -> UnitId;
    fn has(&self, unit: UnitId, field: Field, value: usize) -> L::Bit;
    fn is_in_action(&self, unit: UnitId) -> L::Bit;
    /// Who the subjects select.
    fn selected(&self, subjects: &[SubjectId]) -> impl Iterator<Item = UnitId>;
    fn satisfies(&self, condition: &Condition) -> L::Bit;
    fn is_settled(&self) -> L::Bit;
}

impl Guard {
    /// The logic keeps no state, so each part gets a copy, and booleans stop at the first part that decides.
    pub fn value<L: Logic + Copy>(&self, mut logic: L, reading: &impl Reading<L>) -> L::Bit {
        let (own, copy) = (reading.unit(), logic);
        match self {
            Guard::InState(state) => reading.has(own, Field::State, *state),
            Guard::Queued(command) => reading.has(own, Field::Queue, usize::from(*command)),
            Guard::HaveRoom(subject) => logic.all(reading.selected(&[*subject]).map(|unit| has_room(reading, unit))),
            Guard::NoneBusy(subjects) => logic
                .all(reading.selected(subjects).filter(|&unit| unit != own).map(|unit| is_free(copy, reading, unit))),
            Guard::Holds(condition) => reading.satisfies(condition),
            Guard::Settled => reading.is_settled(),
            Guard::Not(inner) => !inner.value(logic, reading),
            Guard::All(parts) => logic.all(parts.iter().map(|part| part.value(copy, reading))),
            Guard::Any(parts) => logic.any(parts.iter().map(|part| part.value(copy, reading))),
        }
    }
}

pub fn has_room<L: Logic>(reading: &impl Reading<L>, unit: UnitId) -> L::Bit {
    reading.has(unit, Field::Queue, NO_COMMAND.into())
}

/// It has no command to take, and is not in the middle of an action.
pub fn is_free<L: Logic>(mut logic: L, reading: &impl Reading<L>, unit: UnitId) -> L::Bit {
    logic.and(has_room(reading, unit), !reading.is_in_action(unit))
}
