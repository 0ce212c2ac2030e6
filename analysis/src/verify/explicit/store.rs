//! Configurations, numbered in the order of their first appearance and kept in one allocation.

use super::digraph::Id;
use crate::semantics::engine::transition::Slot;
use hashbrown::HashTable;
use std::hash::BuildHasher;

pub struct Store {
    width: usize,
    slots: Vec<Slot>,
    /// Each with part of its hash, so that growing the table need not read the configurations again.
    ids: HashTable<(Id, u32)>,
}

fn hash(config: &[Slot]) -> u32 {
    (rustc_hash::FxBuildHasher.hash_one(config) >> 16) as u32
}

fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32) ^ u64::from(hash) << 32
}

impl Store {
    pub fn new(width: usize) -> Store {
        Store { width, slots: Vec::new(), ids: HashTable::new() }
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn get(&self, id: Id) -> &[Slot] {
        &self.slots[id as usize * self.width..][..self.width]
    }

    fn find_hashed(&self, config: &[Slot], hash: u32) -> Option<Id> {
        self.ids.find(spread(hash), |&(id, known)| known == hash && self.get(id) == config).map(|&(id, _)| id)
    }

    pub fn find(&self, config: &[Slot]) -> Option<Id> {
        self.find_hashed(config, hash(config))
    }

    pub fn insert(&mut self, config: &[Slot]) -> Id {
        let hash = hash(config);
        self.find_hashed(config, hash).unwrap_or_else(|| {
            let id = self.len() as Id;
            self.slots.extend_from_slice(config);
            self.ids.insert_unique(spread(hash), (id, hash), |&(_, hash)| spread(hash));
            id
        })
    }
}
