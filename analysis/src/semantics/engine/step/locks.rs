//! Who has locked whom, and who waits for whom.

use super::events::{Log, Signal};
use super::viewpoint::Viewpoint;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::{Field, Reading};
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::lists::{Entry, Holder};
use crate::semantics::engine::state::system::Running;
use rustc_hash::FxHashSet;

impl Running {
    pub fn lock_of(&self, holder: UnitId, target: UnitId) -> Entry {
        Entry::Lock(if self.units[target].parents == [holder] {
            Holder::OnlyParent
        } else {
            Holder::Unit(holder as u32)
        })
    }

    /// Whose lock an entry in one of the target's lists is.
    pub fn holder(&self, target: UnitId, entry: Entry) -> Option<UnitId> {
        match entry {
            Entry::Lock(Holder::OnlyParent) => self.units[target].parents.first().copied(),
            Entry::Lock(Holder::Unit(unit)) => Some(unit as UnitId),
            _ => None,
        }
    }

    pub fn holders(&self, config: &[Slot], target: UnitId) -> Vec<UnitId> {
        self.list(config, target, Field::Locks).iter().filter_map(|&entry| self.holder(target, entry)).collect()
    }

    pub fn lock(&self, config: &mut [Slot], holder: UnitId, target: UnitId, log: &mut Log) {
        let slot = &mut config[self.units[target].slot(Field::Locks)];
        self.lists.borrow_mut().insert_sorted(slot, self.lock_of(holder, target));
        log.signal(Signal::Locked { holder, target });
    }

    /// Takes a holder's lock or request out of one of the target's lists, and says whether it was there.
    pub fn unlock(&self, config: &mut [Slot], holder: UnitId, target: UnitId, list: Field) -> bool {
        self.lists.borrow_mut().remove(&mut config[self.units[target].slot(list)], self.lock_of(holder, target))
    }

    /// Those that have yet to grant a unit its locks.
    pub fn awaited(&self, config: &[Slot], unit: UnitId) -> Vec<UnitId> {
        let Stage::Locking(subjects) = self.stage(config, unit) else { return Vec::new() };
        let (viewpoint, mut seen) = (Viewpoint::at_place(self, config, unit), FxHashSet::default());
        viewpoint.selected(subjects).filter(|&other| viewpoint.has_asked(other) && seen.insert(other)).collect()
    }

    /// A unit that has left a set is awaited no longer.
    pub fn let_go(&self, config: &mut [Slot], target: UnitId, log: &mut Log) {
        let claims = [Field::Queue, Field::Locks].map(|list| self.list(config, target, list).to_vec()).concat();
        for holder in claims.into_iter().filter_map(|entry| self.holder(target, entry)) {
            let Stage::Locking(subjects) = self.stage(config, holder) else { continue };
            if !Viewpoint::at_place(self, config, holder).selected(subjects).any(|it| it == target) {
                _ = self.unlock(config, holder, target, Field::Queue)
                    || self.unlock(config, holder, target, Field::Locks);
                log.signal(Signal::Runnable(target));
                log.signal(Signal::Resumable(holder));
            }
        }
    }

    /// The nodes that wait, in the end, for each other. Only the change of a set could release one.
    pub fn circle_of_waits(&self, config: &[Slot]) -> Vec<UnitId> {
        let waiting = (0..self.units.len()).filter(|&unit| matches!(self.stage(config, unit), Stage::Locking(_)));
        let in_the_way = |other: UnitId| self.holders(config, other).into_iter().chain([other]);
        let mut stuck: Vec<(UnitId, Vec<UnitId>)> =
            waiting.map(|unit| (unit, self.awaited(config, unit).into_iter().flat_map(in_the_way).collect())).collect();
        loop {
            let units: Vec<UnitId> = stuck.iter().map(|(unit, _)| *unit).collect();
            stuck.retain(|(_, others)| others.iter().any(|other| units.binary_search(other).is_ok()));
            if stuck.len() == units.len() {
                return units;
            }
        }
    }
}
