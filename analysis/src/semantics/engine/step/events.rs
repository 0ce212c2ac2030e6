//! What happens when a transition fires.

use crate::model::{ClauseId, Key, Name, Site, StateId};
use crate::semantics::engine::program::transition::{CommandId, Slot, UnitId};
use crate::semantics::engine::state::values::Value;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Recorded {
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
    /// By an operator, with the slot of its arguments.
    IsSent(CommandId, Slot),
    /// For the locks of these.
    Waits(Vec<UnitId>),
    /// It has come to this unit's request.
    IsLocked(UnitId),
    /// It goes on by the last reports of these nodes of other domains, which are still at work.
    SeesUnfinished(Vec<(UnitId, StateId)>),
    /// The states may be equal.
    Reports {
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

/// What a scheduler must know of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Signal {
    Runnable(UnitId),
    /// Its report waits to be handled.
    Finished(UnitId),
    /// It may be able to go on with its action.
    Resumable(UnitId),
    Locked {
        holder: UnitId,
        target: UnitId,
    },
    /// It has let go of all its locks.
    Released(UnitId),
}

/// What happened in some steps. The explorer needs only the flags.
#[derive(Default)]
pub struct EventSink {
    pub events: Option<Vec<Recorded>>,
    pub signals: Option<Vec<Signal>>,
    pub changed_state: bool,
    pub top_sent: bool,
    pub top_fired: Option<ClauseId>,
}

impl EventSink {
    pub fn detailed() -> EventSink {
        EventSink { events: Some(Vec::new()), ..EventSink::scheduled() }
    }

    pub fn scheduled() -> EventSink {
        EventSink { signals: Some(Vec::new()), ..EventSink::default() }
    }

    pub fn signal(&mut self, signal: Signal) {
        if let Some(signals) = &mut self.signals {
            signals.push(signal);
        }
    }

    pub fn note(&mut self, unit: UnitId, site: Option<Site>, what: impl FnOnce() -> Happening) {
        if let Some(events) = &mut self.events {
            events.push(Recorded { unit, site, what: what() });
        }
    }
}
