//! Who has locked whom.

use super::lists::{Entry, Holder};
use super::system::TransitionSystem;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{Slot, UnitId};

impl TransitionSystem {
    pub fn lock_of(&self, holder: UnitId, target: UnitId) -> Entry {
        Entry::Lock(if self.units[target].parents == [holder] {
            Holder::OnlyParent
        } else {
            Holder::Unit(holder.index() as u32)
        })
    }

    /// Whose lock an entry in one of the target's lists is.
    pub fn holder(&self, target: UnitId, entry: Entry) -> Option<UnitId> {
        match entry {
            Entry::Lock(Holder::OnlyParent) => self.units[target].parents.first().copied(),
            Entry::Lock(Holder::Unit(unit)) => Some(UnitId(unit as usize)),
            _ => None,
        }
    }

    pub fn holders(&self, config: &[Slot], target: UnitId) -> Vec<UnitId> {
        self.list(config, target, Field::Locks).iter().filter_map(|&entry| self.holder(target, entry)).collect()
    }

    /// Takes a holder's lock or request out of one of the target's lists, and says whether it was there.
    pub fn unlock(&self, config: &mut [Slot], holder: UnitId, target: UnitId, list: Field) -> bool {
        self.lists.borrow_mut().remove(&mut config[self.units[target].slot(list)], self.lock_of(holder, target))
    }
}
