//! What an idle unit does with the first entry of its queue.

use super::transition::{ANSWERING, CommandId, Effect, Guard, Label, LocationId, Transition};

/// For one state.
pub struct Intake {
    /// Where each command of the state leads. `None` for a device of unknown class, which takes any.
    taken: Option<Vec<(CommandId, LocationId)>>,
    pub transitions: Vec<Transition>,
}

impl Intake {
    pub fn new(taken: Option<Vec<(CommandId, LocationId)>>) -> Intake {
        // A locked unit runs nothing.
        let transition = |label, guard, effect| Transition {
            label,
            guard: Guard::all([guard, Guard::Unlocked]),
            effects: vec![effect],
            has_side_effects: false,
        };
        let mut transitions = vec![transition(Label::Grant, Guard::NextIsLock, Effect::Grant)];
        match &taken {
            None => transitions.push(transition(Label::Take, Guard::NextIsCommand, Effect::Begin(ANSWERING))),
            Some(taken) => {
                let take =
                    |&(command, location): &_| transition(Label::Take, Guard::Next(command), Effect::Begin(location));
                transitions.extend(taken.iter().map(take));
                let others = taken.iter().map(|&(command, _)| Guard::Next(command).negated());
                let is_other = Guard::all([Guard::NextIsCommand].into_iter().chain(others));
                transitions.push(transition(Label::Drop, is_other, Effect::Discard));
            }
        }
        Intake { taken, transitions }
    }

    /// `None` if the command is dropped.
    pub fn location_for(&self, command: CommandId) -> Option<LocationId> {
        let Some(taken) = &self.taken else { return Some(ANSWERING) };
        taken.iter().find(|(known, _)| *known == command).map(|(_, location)| *location)
    }
}
