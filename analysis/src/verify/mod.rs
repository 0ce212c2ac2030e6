//! Questions about behaviour, answered in terms of the model alone: no positions, no wording.

mod circuit;
pub mod command_loops;
mod encode;
pub mod explore;
pub mod graph;
pub mod loops;
pub mod reach;
mod samples;
pub mod shapes;
mod solver;
mod space;
mod witness;

use crate::db::Db;
use crate::model::Body;
use crate::system::context::Context;
use std::sync::Arc;

/// A machine in a context. Equal problems are one, wherever they come from.
#[salsa::interned]
pub struct Problem<'db> {
    pub body: Arc<Body>,
    pub context: Context,
}

#[salsa::tracked]
pub fn loops_of<'db>(db: &'db dyn Db, problem: Problem<'db>) -> loops::Loops {
    loops::search(db, problem.body(db), problem.context(db))
}

#[salsa::tracked]
pub fn reach_of<'db>(db: &'db dyn Db, problem: Problem<'db>) -> reach::Reach {
    reach::explore(db, problem.body(db), problem.context(db))
}

/// The solver ran out of time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct GaveUp;
