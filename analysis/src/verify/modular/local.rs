//! One unit on its own: where it can be, and what one of its transitions does to it. The transitions are the engine's.

use super::epoch::History;
use super::skeleton::{Place, PlaceId, Skeleton};
use crate::model::{Condition, Destination, StateId, SubjectId};
use crate::semantics::engine::program::guards::{Field, Reading};
use crate::semantics::engine::program::transition::{
    ANSWERING, CommandId, Effect, IDLE, Label, LocationId, Operation, UnitId,
};
use crate::semantics::engine::step::environment::{Tie, may_speak};
use crate::semantics::logic::Booleans;

/// A unit's own part of a configuration. It has no queue: a command waits with the parent until it is taken.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Local {
    /// Its state when the epoch began.
    pub first: StateId,
    pub state: StateId,
    pub location: LocationId,
    /// Since the epoch began.
    pub has_reported: bool,
    /// The commands of its parent that it has taken or dropped.
    pub heard: History,
    /// The number of what it has sent, with a history for each branch.
    pub sent: usize,
    /// What a device has yet to answer, oldest first. It never falls further behind.
    owed: [CommandId; 2],
}

impl Local {
    pub fn idle_in(state: StateId) -> Local {
        let owed = [CommandId::NONE; 2];
        Local { first: state, state, location: IDLE, has_reported: false, heard: History::EMPTY, sent: 0, owed }
    }

    pub fn owing(self, command: CommandId) -> Local {
        Local { owed: [command, CommandId::NONE], ..self }
    }

    pub fn has_no_work(&self) -> bool {
        self.location == IDLE && self.owed[0] == CommandId::NONE
    }

    /// An idle unit takes a command, or drops it. `None` if a device would owe too much.
    pub fn given(mut self, place: &Place, command: CommandId) -> Option<Local> {
        if let Some(location) = place.unit.intake[self.state].location_for(command) {
            self.location = location;
            if place.logic.is_none() {
                *self.owed.iter_mut().find(|it| **it == CommandId::NONE)? = command;
            }
        }
        Some(self)
    }

    /// `send` hears of each command to a subject.
    pub fn after(mut self, place: &Place, effects: &[Effect], mut send: impl FnMut(SubjectId, CommandId)) -> Local {
        for effect in effects {
            match effect {
                Effect::Enter(next) | Effect::GoTo(next) => self.location = *next,
                Effect::Execute { operation: Operation::Send { command, to, .. }, .. } => send(*to, *command),
                Effect::Execute { operation: Operation::Finish(to), .. } => {
                    self.report(to.as_ref().and_then(Destination::state))
                }
                Effect::Report(to) => self.report(*to),
                Effect::Pay => self.owed = [self.owed[1], CommandId::NONE],
                Effect::Lapse if place.unit.is_unconstrained => self.owed = [CommandId::NONE; 2],
                _ => {}
            }
        }
        self
    }

    fn report(&mut self, to: Option<StateId>) {
        (self.state, self.location, self.has_reported) = (to.unwrap_or(self.state), IDLE, true);
    }

    /// Each move of a device, with the state that it leads to if it is optional. Only the ties that it `follows` count.
    pub fn device_moves(
        self,
        skeleton: &Skeleton,
        id: PlaceId,
        follows: impl Fn(&Tie) -> bool,
    ) -> impl Iterator<Item = (Local, Option<StateId>)> {
        let (place, environment) = (&skeleton.places[id], skeleton.environment);
        let (all, ties) = (&environment.devices[place.members[0]], &skeleton.behaviour(id).ties);
        let untied = all[..all.len() - ties.len()].iter().filter(move |it| it.guard.value(Booleans, &self));
        let tied = ties.iter().filter(move |tie| tie.to != self.state && follows(tie));
        let tied = tied.map(|tie| if tie.is_optional { Label::Drift(tie.to) } else { Label::Proceed(tie.to) });
        // A report of new values alone changes no state.
        let of_values = (!environment.reported[place.members[0]].is_empty()).then_some(Label::Drift(self.state));
        let unasked = tied.chain(of_values).filter(move |_| may_speak().value(Booleans, &self));
        untied.map(|it| it.label).chain(unasked).map(move |label| {
            let optional = if let Label::Drift(to) = label { Some(to) } else { None };
            (self.after(place, &label.outside_effects(), |_, _| {}), optional)
        })
    }
}

/// That of a device, whose queue is empty and which sees nobody else.
impl Reading<Booleans> for Local {
    fn unit(&self) -> UnitId {
        UnitId::TOP
    }

    fn has(&self, _: UnitId, field: Field, value: usize) -> bool {
        value == if field == Field::State { self.state.index() } else { 0 }
    }

    fn is_at_least(&self, _: UnitId, _: Field, value: usize) -> bool {
        value == 0
    }

    fn is_longer(&self, _: UnitId, list: Field, than: usize) -> bool {
        list == Field::Owed && self.owed.get(than).is_some_and(|&it| it != CommandId::NONE)
    }

    fn begins_with(&self, list: Field, command: Option<CommandId>) -> bool {
        self.is_longer(UnitId::TOP, list, 0) && command.is_none_or(|it| it == self.owed[0])
    }

    fn next_is_lock(&self) -> bool {
        false
    }

    fn has_asked(&self, _: UnitId) -> bool {
        false
    }

    fn is_busy(&self, _: UnitId) -> bool {
        self.location == ANSWERING
    }

    fn is_idle(&self, _: UnitId) -> bool {
        self.location == IDLE
    }

    fn selected(&self, _: &[SubjectId]) -> impl Iterator<Item = UnitId> {
        std::iter::empty()
    }

    fn satisfies(&self, _: &Condition) -> bool {
        false
    }

    fn is_settled(&self) -> bool {
        false
    }
}
