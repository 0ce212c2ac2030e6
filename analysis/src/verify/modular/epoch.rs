//! A stretch of time that is followed as a whole: where it begins, and what comes from outside.

use super::skeleton::{PlaceId, Skeleton, States};
use crate::model::StateId;
use crate::semantics::engine::program::transition::CommandId;
use std::collections::BTreeMap;

/// At each of these places, every device that may move to this state does so, again and again if need be.
pub type Pushes = BTreeMap<PlaceId, StateId>;

#[derive(Clone)]
pub struct Epoch {
    /// The states of the settled system. `None` is the start, when no node has looked at its clauses.
    pub from: Option<States>,
    /// It goes to the top first.
    pub command: Option<CommandId>,
    pub outside: Outside,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Outside {
    /// All that the requirements allow, but for the top's commands that wait for a settled system.
    Disturbs,
    /// Likewise, until the top is sent this command.
    DisturbsUntil(CommandId),
    /// Nothing but these moves.
    Pushes(Pushes),
}

impl Outside {
    pub const QUIET: Outside = Outside::Pushes(Pushes::new());
}

/// What is kept of the commands that one parent has sent to one child in an epoch.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct History {
    last_two: [CommandId; 2],
    /// The last was sent after the disturbances had ended.
    pub is_calm: bool,
}

impl History {
    pub const EMPTY: History = History { last_two: [CommandId::NONE; 2], is_calm: false };

    pub fn then(self, command: CommandId, is_calm: bool) -> History {
        History { last_two: [self.last_two[1], command], is_calm }
    }

    pub fn last(self) -> CommandId {
        self.last_two[1]
    }
}

/// A command that may follow a history: that history, and the one that it makes.
pub type Offer = (History, History);

impl Epoch {
    /// The operator's commands to the top, but for those that come at any time. The epoch can end only after the last.
    pub fn offers(&self) -> Vec<Offer> {
        let first = self.command.map(|it| (History::EMPTY, History::EMPTY.then(it, false)));
        let so_far = first.map_or(History::EMPTY, |it| it.1);
        let last =
            if let Outside::DisturbsUntil(it) = self.outside { Some((so_far, so_far.then(it, true))) } else { None };
        first.into_iter().chain(last).collect()
    }

    /// What the top has been sent by the end.
    pub fn last_history(&self) -> History {
        self.offers().last().map_or(History::EMPTY, |it| it.1)
    }

    /// The operator's commands that may come to a place at any time.
    pub fn orders_at_any_time(&self, skeleton: &Skeleton, place: PlaceId) -> Vec<CommandId> {
        let orders = skeleton.orders(place).filter(|_| !matches!(self.outside, Outside::Pushes(_)));
        orders.filter(|&(_, once_settled)| !once_settled || place != PlaceId::TOP).map(|it| it.0).collect()
    }

    /// Whether a device that has heard so much may make an optional move to a state.
    pub fn lets_drift(&self, place: PlaceId, heard: History, to: StateId) -> bool {
        match &self.outside {
            Outside::Pushes(pushes) => pushes.get(&place) == Some(&to),
            _ => !heard.is_calm,
        }
    }
}
