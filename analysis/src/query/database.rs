//! The salsa database.

use crate::source::db::SourceDb;
use crate::source::parsed::Parsed;
use crate::source::pool::Pool;
use crate::verify::Problem;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

#[salsa::db]
pub trait Db: SourceDb {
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
