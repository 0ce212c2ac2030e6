//! The salsa database.

use super::problems::Problem;
use crate::source::db::SourceDb;
use crate::source::inputs::{SourceFile, System};
use crate::source::parsed::Parsed;
use crate::source::pool::Pool;
use crate::verify::budget::Supervisor;
use crate::verify::command_loops::Memory;
use rustc_hash::FxHashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

const DEFAULT_SEARCH_MEMORY: usize = 1 << 30;

#[salsa::db]
pub trait Db: SourceDb + Supervisor {
    fn shared(&self) -> &Shared;

    /// The bytes that one search of configurations may take.
    fn search_memory(&self) -> usize {
        self.shared().search_memory.get().copied().unwrap_or(DEFAULT_SEARCH_MEMORY)
    }
}

#[salsa::db]
#[derive(Clone)]
pub struct Database {
    storage: salsa::Storage<Self>,
    shared: Arc<Shared>,
}

impl Default for Database {
    fn default() -> Database {
        Database { storage: storage(), shared: Arc::default() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum NetworkId {
    Types(System),
    Domain(SourceFile),
}

/// What all snapshots have in common, beside salsa's storage.
#[derive(Default)]
pub struct Shared {
    items: Pool<Parsed>,
    pub problems: Pool<Problem>,
    /// It only spares work: no answer depends on it.
    pub command_loops: Mutex<FxHashMap<NetworkId, Arc<Memory>>>,
    pub solver_calls: AtomicU64,
    pub search_memory: OnceLock<usize>,
    /// Held during a search for oscillations, so that the threads of one check share one memory budget.
    pub deep_search: Mutex<()>,
}

#[salsa::db]
impl salsa::Database for Database {}

#[salsa::db]
impl SourceDb for Database {
    fn items(&self) -> &Pool<Parsed> {
        &self.shared.items
    }
}

#[salsa::db]
impl Db for Database {
    fn shared(&self) -> &Shared {
        &self.shared
    }
}

impl Supervisor for Database {
    fn checkpoint(&self) {
        salsa::Database::unwind_if_revision_cancelled(self);
    }

    fn count_solver_call(&self) {
        self.shared.solver_calls.fetch_add(1, Ordering::Relaxed);
    }
}

#[cfg(not(test))]
fn storage() -> salsa::Storage<Database> {
    salsa::Storage::default()
}

#[cfg(test)]
fn storage() -> salsa::Storage<Database> {
    salsa::Storage::new(Some(Box::new(super::reuse_tests::note)))
}
