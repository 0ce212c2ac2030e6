//! Queues, and other lists of a configuration. A slot holds the number of a list in a table; 0 is the empty one.

use crate::semantics::engine::program::transition::{CommandId, Slot};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// In all lists together.
const MOST_ENTRIES: usize = 1 << 23;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Entry {
    /// With the slot of its arguments.
    Command(CommandId, Slot),
    Lock(Holder),
    /// One or more commands of this list, in any order. Only proofs about long queues have it.
    Several(Slot),
}

/// Who holds a lock or asks for it. An only parent has no number, so that symmetric siblings look alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Holder {
    OnlyParent,
    Unit(u32),
}

pub struct Lists {
    lists: Vec<Arc<[Entry]>>,
    slots: FxHashMap<Arc<[Entry]>, Slot>,
    pushed: FxHashMap<(Slot, Entry), Slot>,
    /// For each list, the one without its first entry, once that is known.
    popped: Vec<Option<Slot>>,
    entries: usize,
    pub is_full: bool,
}

impl Default for Lists {
    fn default() -> Lists {
        let (slots, pushed) = Default::default();
        Lists { lists: vec![Arc::default()], slots, pushed, popped: vec![Some(0)], entries: 0, is_full: false }
    }
}

impl Lists {
    pub fn get(&self, slot: Slot) -> &Arc<[Entry]> {
        &self.lists[usize::from(slot)]
    }

    /// It is halfway to being full.
    pub fn is_large(&self) -> bool {
        self.lists.len() > usize::from(Slot::MAX / 2) || self.entries > MOST_ENTRIES / 2
    }

    pub fn slot_of(&mut self, entries: &[Entry]) -> Slot {
        if entries.is_empty() {
            return 0;
        } else if let Some(&slot) = self.slots.get(entries) {
            return slot;
        }
        self.entries += entries.len();
        let Some(slot) = Slot::try_from(self.lists.len()).ok().filter(|_| self.entries < MOST_ENTRIES) else {
            self.is_full = true;
            return 0;
        };
        let entries: Arc<[Entry]> = entries.into();
        self.lists.push(entries.clone());
        self.popped.push(None);
        self.slots.insert(entries, slot);
        slot
    }

    pub fn push(&mut self, slot: &mut Slot, entry: Entry) {
        *slot = self.pushed.get(&(*slot, entry)).copied().unwrap_or_else(|| {
            let longer = self.slot_of(&[self.get(*slot), &[entry][..]].concat());
            self.pushed.insert((*slot, entry), longer);
            longer
        });
    }

    pub fn pop(&mut self, slot: &mut Slot) -> Option<Entry> {
        let (index, first) = (usize::from(*slot), *self.get(*slot).first()?);
        *slot = self.popped[index].unwrap_or_else(|| self.slot_of(&self.lists[index].clone()[1..]));
        self.popped[index] = Some(*slot);
        Some(first)
    }

    /// Says whether the list had the entry.
    pub fn remove(&mut self, slot: &mut Slot, entry: Entry) -> bool {
        let entries = self.get(*slot);
        let Some(at) = entries.iter().position(|&it| it == entry) else { return false };
        *slot = self.slot_of(&[&entries[..at], &entries[at + 1..]].concat());
        true
    }

    /// For a list whose order says nothing.
    pub fn insert_sorted(&mut self, slot: &mut Slot, entry: Entry) {
        let entries = self.get(*slot);
        match entries.binary_search(&entry) {
            Ok(_) => {}
            Err(at) if at == entries.len() => self.push(slot, entry),
            Err(at) => *slot = self.slot_of(&[&entries[..at], &[entry], &entries[at..]].concat()),
        }
    }
}
