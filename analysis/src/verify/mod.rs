//! Questions about behaviour, answered in terms of the model alone: no positions, no wording.

mod circuit;
pub mod command_loops;
mod encode;
pub mod explore;
pub mod graph;
pub mod loops;
pub mod reach;
mod samples;
mod solver;
mod space;
mod witness;

use crate::model::Body;
use crate::query::database::Db;
use crate::system::context::Context;
use std::sync::{Arc, OnceLock};

/// A machine in a context. Equal problems are one, wherever they come from.
pub struct Problem {
    body: Arc<Body>,
    context: Context,
    loops: OnceLock<loops::Loops>,
    reach: OnceLock<reach::Reach>,
}

impl Problem {
    pub fn shared(db: &dyn Db, body: &Arc<Body>, context: &Context) -> Arc<Problem> {
        let make =
            || Problem { body: body.clone(), context: context.clone(), loops: OnceLock::new(), reach: OnceLock::new() };
        db.shared().problems.share((body, context), |known| known.body == *body && known.context == *context, make)
    }
}

pub fn loops_of<'a>(db: &dyn Db, problem: &'a Problem) -> &'a loops::Loops {
    problem.loops.get_or_init(|| loops::search(db, &problem.body, &problem.context))
}

pub fn reach_of<'a>(db: &dyn Db, problem: &'a Problem) -> &'a reach::Reach {
    problem.reach.get_or_init(|| reach::explore(db, &problem.body, &problem.context))
}

/// The solver ran out of time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct GaveUp;
