//! What an idle unit does with the first entry of its queue.

use super::transition::{ANSWERING, CommandId, Effect, Guard, Label, PlaceId, Transition};

/// For one state.
pub struct Intake {
    /// Where each command of the state leads. `None` for a device of unknown class, which takes any.
    taken: Option<Vec<(CommandId, PlaceId)>>,
    pub transitions: Vec<Transition>,
}

impl Intake {
    pub fn new(taken: Option<Vec<(CommandId, PlaceId)>>) -> Intake {
        // A locked unit runs nothing.
        let transition = |label, guard, effect| Transition {
            label,
            guard: Guard::all([guard, Guard::Unlocked]),
            effects: vec![effect],
        };
        let mut transitions = vec![transition(Label::Grant, Guard::NextIsLock, Effect::Grant)];
        match &taken {
            None => transitions.push(transition(Label::Take, Guard::NextIsCommand, Effect::Begin(ANSWERING))),
            Some(taken) => {
                let take = |&(command, place): &_| transition(Label::Take, Guard::Next(command), Effect::Begin(place));
                transitions.extend(taken.iter().map(take));
                let others = taken.iter().map(|&(command, _)| Guard::Next(command).negated());
                let is_other = Guard::all([Guard::NextIsCommand].into_iter().chain(others));
                transitions.push(transition(Label::Drop, is_other, Effect::Discard));
            }
        }
        Intake { taken, transitions }
    }

    /// `None` if the command is dropped.
    pub fn place_for(&self, command: CommandId) -> Option<PlaceId> {
        let Some(taken) = &self.taken else { return Some(ANSWERING) };
        taken.iter().find(|(known, _)| *known == command).map(|(_, place)| *place)
    }
}
