//! How many members of each group are busy, and in each state. With these a report costs the same however wide its sets
//! are. They describe one configuration, so only a run that never goes back, as that of a log, can keep them.

use super::groups::{GroupId, Groups};
use crate::model::{Key, Name, SubjectId};
use crate::semantics::engine::program::StateNameId;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::system::domain::SetId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

#[derive(Clone, Default)]
pub struct Tally {
    busy: i32,
    in_state: SmallVec<[(StateNameId, i32); 6]>,
    /// The index of the member that a search last stopped at.
    last_found: Cell<usize>,
}

impl Tally {
    pub(super) fn add_busy(&mut self, count: i32) {
        self.busy += count;
    }

    pub(super) fn add_in(&mut self, state: StateNameId, count: i32) {
        match self.in_state.iter_mut().find(|it| it.0 == state) {
            Some((_, so_far)) => *so_far += count,
            None => self.in_state.push((state, count)),
        }
    }

    pub fn has_busy(&self) -> bool {
        self.busy > 0
    }

    /// Those that some member is in.
    pub fn states(&self) -> impl Iterator<Item = StateNameId> {
        self.in_state.iter().filter(|(_, count)| *count > 0).map(|(state, _)| *state)
    }
}

/// What an `insert` or a `remove` would otherwise search for.
#[derive(Default)]
pub struct SetIndex {
    pub slots: FxHashMap<(SetId, Key), (UnitId, Option<usize>)>,
    pub watchers: FxHashMap<SetId, Vec<UnitId>>,
}

#[derive(Clone)]
pub struct Tallies {
    pub groups: Arc<Groups>,
    index: Arc<SetIndex>,
    counts: RefCell<Vec<Tally>>,
}

impl Tallies {
    pub fn new(groups: Groups, index: SetIndex) -> Tallies {
        let counts = RefCell::new(vec![Tally::default(); groups.all.len()]);
        Tallies { groups: Arc::new(groups), index: Arc::new(index), counts }
    }

    pub(super) fn clear(&self) {
        self.counts.borrow_mut().fill(Tally::default());
    }

    /// Makes a change in each group that holds the unit.
    #[inline]
    pub(super) fn update(&self, config: &[Slot], unit: UnitId, change: impl Fn(&mut Tally)) {
        for membership in self.groups.memberships[unit].iter().filter(|it| it.holds(config)) {
            change(&mut self.counts.borrow_mut()[membership.group]);
        }
    }

    pub fn ask<T>(&self, unit: UnitId, subject: SubjectId, question: impl FnOnce(&Tally) -> T) -> Option<T> {
        Some(question(&self.counts.borrow()[self.groups.of_subject(unit, subject)?]))
    }

    /// It starts where it last stopped, so a wait for all members passes each of them once.
    pub fn any_member(&self, config: &[Slot], group: GroupId, is_wanted: impl Fn(UnitId) -> bool) -> bool {
        let (members, counts) = (&self.groups.all[group].members, self.counts.borrow());
        let start = counts[group].last_found.get();
        let mut order = (start..members.len()).chain(0..start);
        let found = order.find(|&at| is_wanted(members[at]) && self.groups.has(config, group, members[at]));
        found.inspect(|&at| counts[group].last_found.set(at)).is_some()
    }

    /// With the slot that says whether it is in the set.
    pub fn candidate(&self, set: SetId, name: &Name) -> Option<&(UnitId, Option<usize>)> {
        self.index.slots.get(&(set, name.key()))
    }

    pub fn watchers(&self, set: SetId) -> Vec<UnitId> {
        self.index.watchers.get(&set).cloned().unwrap_or_default()
    }
}
