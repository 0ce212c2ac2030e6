//! The salsa database.

use super::problems::Problem;
use crate::source::db::SourceDb;
use crate::source::parsed::Parsed;
use crate::source::pool::Pool;
use crate::verify::budget::Supervisor;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

#[salsa::db]
pub trait Db: SourceDb + Supervisor {
    fn shared(&self) -> &Shared;
}

#[salsa::db]
#[derive(Clone, Default)]
pub struct Database {
    storage: salsa::Storage<Self>,
    shared: Arc<Shared>,
}

/// What all snapshots have in common, beside salsa's storage.
#[derive(Default)]
pub struct Shared {
    pieces: Pool<Parsed>,
    pub problems: Pool<Problem>,
    pub solver_calls: AtomicU64,
}

#[salsa::db]
impl salsa::Database for Database {}

#[salsa::db]
impl SourceDb for Database {
    fn pieces(&self) -> &Pool<Parsed> {
        &self.shared.pieces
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
