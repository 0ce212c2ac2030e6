//! Configurations, numbered in the order of their first appearance. They are packed, since most slots are 0 and nearly
//! all are small, and kept in blocks, so that growing copies nothing.

use super::digraph::Id;
use crate::semantics::engine::program::transition::Slot;
use hashbrown::HashTable;
use std::hash::BuildHasher;

const BLOCK: usize = 1 << 20;
/// In place of a value that needs two more bytes.
const WIDE: u8 = u8::MAX;

pub struct Store {
    width: usize,
    blocks: Vec<Vec<u8>>,
    /// Each configuration's block, and its place there.
    starts: Vec<(u32, u32)>,
    /// Each with part of its hash, so that growing the table need not read the configurations again.
    ids: HashTable<(Id, u32)>,
    row: Vec<u8>,
}

fn hash(row: &[u8]) -> u32 {
    (rustc_hash::FxBuildHasher.hash_one(row) >> 16) as u32
}

fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32) ^ u64::from(hash) << 32
}

/// For each eight slots, a byte that says which are not 0, and then those.
fn pack(config: &[Slot], row: &mut Vec<u8>) {
    row.clear();
    for slots in config.chunks(8) {
        let mask = row.len();
        row.push(0);
        for (bit, &slot) in slots.iter().enumerate().filter(|(_, slot)| **slot != 0) {
            row[mask] |= 1 << bit;
            match slot.to_le_bytes() {
                [low, 0] if low != WIDE => row.push(low),
                [low, high] => row.extend([WIDE, low, high]),
            }
        }
    }
}

impl Store {
    pub fn new(width: usize) -> Store {
        // Most searches are small, so the first block grows as it is needed.
        Store { width, blocks: vec![Vec::new()], starts: Vec::new(), ids: HashTable::new(), row: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.starts.len()
    }

    /// Of the rows alone.
    pub fn bytes(&self) -> usize {
        self.blocks.len() * BLOCK.max(self.blocks[0].len())
    }

    fn bytes_from(&self, id: Id) -> &[u8] {
        let (block, offset) = self.starts[id as usize];
        &self.blocks[block as usize][offset as usize..]
    }

    pub fn read(&self, id: Id, config: &mut Vec<Slot>) {
        let mut bytes = self.bytes_from(id).iter().copied();
        let mut next = || bytes.next().unwrap_or_default();
        config.clear();
        config.resize(self.width, 0);
        for slots in config.chunks_mut(8) {
            let mut mask = next();
            while mask != 0 {
                slots[mask.trailing_zeros() as usize] = match next() {
                    WIDE => Slot::from_le_bytes([next(), next()]),
                    low => low.into(),
                };
                mask &= mask - 1;
            }
        }
    }

    pub fn get(&self, id: Id) -> Vec<Slot> {
        let mut config = Vec::new();
        self.read(id, &mut config);
        config
    }

    fn find_row(&self, row: &[u8], hash: u32) -> Option<Id> {
        let is_it = |&(id, known): &(Id, u32)| known == hash && self.bytes_from(id).starts_with(row);
        self.ids.find(spread(hash), is_it).map(|&(id, _)| id)
    }

    pub fn find(&self, config: &[Slot]) -> Option<Id> {
        let mut row = Vec::new();
        pack(config, &mut row);
        self.find_row(&row, hash(&row))
    }

    pub fn insert(&mut self, config: &[Slot]) -> Id {
        pack(config, &mut self.row);
        let hash = hash(&self.row);
        self.find_row(&self.row, hash).unwrap_or_else(|| {
            if self.blocks.last().is_some_and(|last| !last.is_empty() && last.len() + self.row.len() > BLOCK) {
                self.blocks.push(Vec::with_capacity(BLOCK));
            }
            let (id, block) = (self.len() as Id, self.blocks.len() - 1);
            self.starts.push((block as u32, self.blocks[block].len() as u32));
            self.blocks[block].extend_from_slice(&self.row);
            self.ids.insert_unique(spread(hash), (id, hash), |&(_, hash)| spread(hash));
            id
        })
    }
}
