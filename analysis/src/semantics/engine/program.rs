//! A machine's clauses and actions as places with transitions, so that one number says where a node is.

use super::transition::{CommandId, Effect, FrameId, Guard, IDLE, Operation, PlaceId, Transition};
use crate::model::{Machine, Parameter, Site, StateId, SubjectId};
use std::sync::Arc;

pub struct Program {
    pub machine: Arc<Machine>,
    /// [`IDLE`](super::transition::IDLE), then one for each `move_to` clause, then those inside actions.
    pub places: Vec<Place>,
    pub first_action_place: PlaceId,
    pub states: Vec<StateRules>,
    /// Frame 0 is that of the clauses.
    pub frames: Vec<Frame>,
    /// How many parameters a node needs room for: its own, then those of the deepest chain of calls.
    pub variables: usize,
}

/// A point at which a node lets others go on.
pub struct Place {
    pub site: Site,
    pub frame: FrameId,
    pub awaits: Awaited,
    /// Their guards exclude each other.
    pub transitions: Vec<Transition>,
}

pub enum Awaited {
    Nothing,
    Room(SubjectId),
    Idle(Arc<[SubjectId]>),
    /// A `wait_for`.
    Condition,
}

/// What an idle node does in one state.
pub struct StateRules {
    /// In order: the first that is true and ready binds the node.
    pub clauses: Vec<Reaction>,
    /// How it takes or drops a command.
    pub commands: Vec<Transition>,
}

pub struct Reaction {
    pub is_true: Guard,
    pub is_ready: Guard,
    /// `IDLE` if the node stays.
    pub place: PlaceId,
}

/// An action, or one call of a function.
#[derive(Clone, Default)]
pub struct Frame {
    /// The action that it is, or is called from, with the site of its declaration.
    pub action: Option<(CommandId, Site)>,
    pub parameters: Vec<Parameter>,
    /// The variable of its first parameter.
    pub first_variable: usize,
}

impl Program {
    pub fn transitions_at(&self, state: StateId, place: PlaceId) -> &[Transition] {
        if place == IDLE { &self.states[state].commands } else { &self.places[place].transitions }
    }

    /// Everything that some transition executes.
    pub fn operations(&self) -> impl Iterator<Item = (&Operation, Site)> {
        let commands = self.states.iter().flat_map(|state| &state.commands);
        let transitions = commands.chain(self.places.iter().flat_map(|place| &place.transitions));
        transitions.flat_map(|transition| &transition.effects).filter_map(|effect| match effect {
            Effect::Execute { operation, site, .. } => Some((operation, *site)),
            _ => None,
        })
    }
}
