//! What the searches of a running system answer.

use crate::model::Name;
use crate::semantics::engine::events::Unsupported;
use crate::semantics::engine::moves::Move;
use crate::semantics::engine::transition::Slot;

/// Moves from a configuration. If `repeats_from` is set, the moves from that index on lead back to where they began.
#[derive(Debug, Clone, Default)]
pub struct Run {
    pub start: Vec<Slot>,
    pub moves: Vec<Move>,
    pub repeats_from: Option<usize>,
}

/// Why a search has no answer.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Stop {
    Budget,
    Memory,
    /// This node's queue kept growing.
    LongQueue(Name),
    /// Not every value of this parameter that matters was tried.
    Values(Name),
    Unsupported(Unsupported),
    /// A failure was found, and its run on the real nodes was not.
    LostTrace,
}

impl From<Unsupported> for Stop {
    fn from(reason: Unsupported) -> Stop {
        Stop::Unsupported(reason)
    }
}

/// What one walk shows of one claim.
pub enum Seen {
    Nothing,
    Failure(Run),
    Unsure(Stop),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Proof {
    EveryRun,
    /// Every run, with the older commands of a long queue taken in any order and number.
    FoldedQueues,
}

#[derive(Debug, Clone)]
pub enum Judgement {
    Holds(Proof),
    Fails(Run),
    Undecided(Stop),
}
