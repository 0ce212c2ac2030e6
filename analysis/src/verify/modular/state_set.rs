//! Some of the states of one kind.

use crate::model::StateId;
use std::ops::{BitOr, BitOrAssign};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StateSet(u128);

impl StateSet {
    /// How many states a kind may have.
    pub const ROOM: usize = u128::BITS as usize;

    pub fn of(state: StateId) -> StateSet {
        StateSet(1 << state.index())
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn has(self, state: StateId) -> bool {
        self.covers(StateSet::of(state))
    }

    pub fn covers(self, other: StateSet) -> bool {
        self | other == self
    }

    pub fn iter(self) -> impl Iterator<Item = StateId> + Clone {
        let some = |bits: u128| Some(bits).filter(|&it| it != 0);
        std::iter::successors(some(self.0), move |bits| some(bits & (bits - 1)))
            .map(|bits| StateId(bits.trailing_zeros() as usize))
    }
}

impl BitOr for StateSet {
    type Output = StateSet;

    fn bitor(self, other: StateSet) -> StateSet {
        StateSet(self.0 | other.0)
    }
}

impl BitOrAssign for StateSet {
    fn bitor_assign(&mut self, other: StateSet) {
        self.0 |= other.0;
    }
}

impl FromIterator<StateId> for StateSet {
    fn from_iter<I: IntoIterator<Item = StateId>>(states: I) -> StateSet {
        states.into_iter().map(StateSet::of).fold(StateSet::default(), BitOr::bitor)
    }
}
