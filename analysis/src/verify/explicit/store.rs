//! Configurations, numbered in the order of their first appearance and kept in blocks, so that growing copies nothing.

use super::digraph::Id;
use crate::semantics::engine::transition::Slot;
use hashbrown::HashTable;
use std::hash::BuildHasher;

pub struct Store {
    width: usize,
    /// Each holds `1 << shift` configurations.
    blocks: Vec<Vec<Slot>>,
    shift: u32,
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
        const SLOTS_IN_A_BLOCK: usize = 1 << 19;
        Store { width, blocks: Vec::new(), shift: (SLOTS_IN_A_BLOCK / width).max(1).ilog2(), ids: HashTable::new() }
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn get(&self, id: Id) -> &[Slot] {
        &self.blocks[id as usize >> self.shift][(id as usize & ((1 << self.shift) - 1)) * self.width..][..self.width]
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
            let block = id as usize >> self.shift;
            if block == self.blocks.len() {
                // Most searches are small, so the first block grows as it is needed.
                self.blocks.push(Vec::with_capacity(if block == 0 { 0 } else { self.width << self.shift }));
            }
            self.blocks[block].extend_from_slice(config);
            self.ids.insert_unique(spread(hash), (id, hash), |&(_, hash)| spread(hash));
            id
        })
    }
}
