//! How many members of each group are busy, and in each state. With these a report costs the same however wide its sets
//! are. They describe one configuration, so only a run that never goes back, as that of a log, can keep them.

use super::groups::{GroupId, Groups};
use super::system::{Selection, TransitionSystem};
use crate::model::{Key, Name, SubjectId, WithIds};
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
struct SetIndex {
    slots: FxHashMap<(SetId, Key), (UnitId, Option<usize>)>,
    watchers: FxHashMap<SetId, Vec<UnitId>>,
}

#[derive(Clone)]
pub struct Tallies {
    pub groups: Arc<Groups>,
    index: Arc<SetIndex>,
    counts: RefCell<Vec<Tally>>,
}

impl Tallies {
    pub fn of(system: &TransitionSystem) -> Tallies {
        let mut index = SetIndex::default();
        for (&set, candidates) in &system.sets {
            index.slots.extend(candidates.iter().map(|&it| ((set, system.units[it.0].name.key()), it)));
        }
        for (id, unit) in system.units.iter().with_ids::<UnitId>() {
            let sets =
                unit.selections.iter().flat_map(|it| if let Selection::Sets(sets) = it { &sets[..] } else { &[] });
            for &set in sets {
                let watchers = index.watchers.entry(set).or_default();
                watchers.extend((watchers.last() != Some(&id)).then_some(id));
            }
        }
        Tallies { groups: Arc::new(Groups::of(system)), index: Arc::new(index), counts: RefCell::default() }
    }

    /// From now on they describe this configuration.
    pub fn count_anew(&self, system: &TransitionSystem, config: &[Slot]) {
        self.counts.replace(vec![Tally::default(); self.groups.all.len()]);
        UnitId::below(system.units.len()).for_each(|unit| self.count(system, config, unit, 1));
    }

    /// Makes a change in each group that holds the unit.
    #[inline]
    pub(super) fn update(&self, config: &[Slot], unit: UnitId, change: impl Fn(&mut Tally)) {
        for membership in self.groups.memberships[unit].iter().filter(|it| it.holds(config)) {
            change(&mut self.counts.borrow_mut()[membership.group]);
        }
    }

    /// A unit is taken out, with -1, before it joins or leaves a set, and put back after.
    pub(super) fn count(&self, system: &TransitionSystem, config: &[Slot], unit: UnitId, sign: i32) {
        let own = &system.units[unit];
        let (state, is_busy) =
            (own.state_names[system.state(config, unit)], system.location(config, unit) >= own.first_busy_location());
        self.update(config, unit, |tally| {
            tally.add_in(state, sign);
            tally.add_busy(if is_busy { sign } else { 0 });
        });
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
