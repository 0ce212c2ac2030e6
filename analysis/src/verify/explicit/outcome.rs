//! What the searches of a running system answer.

use crate::model::{Name, StateId};
use crate::semantics::engine::program::transition::{CommandId, Slot, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::step::moves::Move;
use crate::verify::budget::GaveUp;
use std::collections::BTreeMap;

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
    Time,
    /// This node's queue kept growing.
    LongQueue(Name),
    /// Not every value of this parameter that matters was tried.
    Values(Name),
    Unsupported(Unsupported),
    /// A failure was found, and its run on the real nodes was not.
    LostTrace,
    /// A failure was found, and did not show when its run was replayed.
    Unconfirmed,
}

impl From<Unsupported> for Stop {
    fn from(reason: Unsupported) -> Stop {
        Stop::Unsupported(reason)
    }
}

impl From<GaveUp> for Stop {
    fn from(_: GaveUp) -> Stop {
        Stop::Time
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
    NobodyWaits,
    /// No nodes can wait for each other, and nobody who is locked can keep firing clauses.
    OrderlyWaits,
    /// No `move_to` or device line leads to the states that would break it.
    StatesOutOfReach,
    /// By the states that each shape of subtree can rest in.
    RestingStates,
    /// By all that each place in the tree can do, from one settled state to the next.
    FollowedStates,
    /// The system always settles, and the goal holds in all the states that it can then have.
    Settles,
    /// From anywhere, some commands and optional moves lead to the goal.
    WayBack,
}

/// One way to a goal that works from anywhere.
#[derive(Debug, Clone, Default)]
pub struct Recipe {
    pub remedies: Vec<Remedy>,
    /// Its end is one real run. Otherwise it works in every order, if the system settles after each step.
    pub needs_timing: bool,
}

#[derive(Debug, Clone)]
pub enum Remedy {
    Command(UnitId, CommandId),
    /// Those of these devices that may move to the state do so.
    AllMove(Vec<UnitId>, StateId),
    OneMoves(UnitId, StateId),
}

#[derive(Debug, Clone)]
pub enum Judgement {
    Holds(Proof),
    Fails(Run),
    Undecided(Stop),
}

#[derive(Default)]
pub struct Judgements {
    /// Deadlock, then each requirement. `None` while it is open.
    pub answers: Vec<Option<Judgement>>,
    /// By the same index, what keeps the walk from an answer however far it goes.
    pub doubts: BTreeMap<usize, Stop>,
    /// By the same index, for a `reachable_again` that holds.
    pub recipes: BTreeMap<usize, Recipe>,
    pub states: usize,
    pub transitions: usize,
    /// Every run of up to this many moves was looked at.
    pub depth: usize,
    /// From some configuration the system, left alone, never comes to rest.
    pub can_spin: bool,
    /// For each unit, the states that it can be in, and maybe more; `None` unless that is known.
    pub states_taken: Option<Vec<Vec<bool>>>,
    /// The requirements whose trigger is known never to happen.
    pub untriggered: Vec<usize>,
}

impl Judgements {
    pub fn is_done(&self) -> bool {
        self.answers.iter().all(Option::is_some)
    }
}

impl Seen {
    /// It stops at the first failure.
    pub fn worst(all: impl Iterator<Item = Seen>) -> Seen {
        let mut worst = Seen::Nothing;
        for seen in all {
            match seen {
                Seen::Failure(_) => return seen,
                Seen::Unsure(_) => worst = seen,
                Seen::Nothing => {}
            }
        }
        worst
    }
}
