//! What happens when a transition fires, and what keeps one from firing at all.

use super::transition::{CommandId, Construct, UnitId};
use super::values::Value;
use crate::model::{ClauseId, Key, Name, Site, StateId};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Logged {
    pub unit: UnitId,
    /// In the unit's machine.
    pub site: Option<Site>,
    pub what: Happening,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Happening {
    Fires(ClauseId),
    Takes(CommandId),
    /// Its state has no such action.
    Drops(CommandId),
    Sends(CommandId, Vec<UnitId>),
    IsSent(CommandId),
    Moves {
        from: StateId,
        to: StateId,
    },
    /// After a `set`: all its parameters.
    Has(Vec<(Key, Value)>),
    Says(String),
    /// No object means all.
    ChangesSet {
        object: Option<Name>,
        set: Name,
        is_insert: bool,
    },
}

/// What happened in some steps. The explorer needs only the flags.
#[derive(Default)]
pub struct Log {
    pub events: Option<Vec<Logged>>,
    pub changed_state: bool,
    pub top_sent: bool,
    pub top_ran_own_action: bool,
}

impl Log {
    pub fn detailed() -> Log {
        Log { events: Some(Vec::new()), ..Log::default() }
    }

    pub fn note(&mut self, unit: UnitId, site: Option<Site>, what: impl FnOnce() -> Happening) {
        if let Some(events) = &mut self.events {
            events.push(Logged { unit, site, what: what() });
        }
    }
}

/// Something that the rules do not cover.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Unsupported {
    SyntaxError { machine: Name },
    TooManyInstructions { machine: Name },
    TooManyCommands,
    TooManyValues,
    Construct { node: Name, construct: Construct },
    MissingState { node: Name, state: Name },
    MissingSet { node: Name, set: Name },
}
