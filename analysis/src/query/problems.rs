//! A machine in a context. Equal problems are one, wherever they come from, so each is solved once.

use crate::model::Body;
use crate::source::pool::Pool;
use crate::system::context::Context;
use crate::verify::budget::{Budget, Supervisor};
use crate::verify::machine::loops::{self, Loops};
use crate::verify::machine::reach::{self, Reach};
use crate::verify::machine::resting::{self, Resting};
use salsa::{Database, Revision};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// For all the solver calls of one search together.
const TIME_LIMIT: Duration = Duration::from_secs(10);

pub struct Problem {
    body: Arc<Body>,
    context: Context,
    loops: Memo<Loops>,
    reach: Memo<Reach>,
    resting: Memo<Resting>,
}

impl Problem {
    pub fn shared(pool: &Pool<Problem>, body: &Arc<Body>, context: &Context) -> Arc<Problem> {
        let make = || Problem {
            body: body.clone(),
            context: context.clone(),
            loops: Memo::new(),
            reach: Memo::new(),
            resting: Memo::new(),
        };
        pool.share((body, context), |known| known.body == *body && known.context == *context, make)
    }

    pub fn loops(&self, db: &dyn Database, supervisor: &dyn Supervisor) -> Arc<Loops> {
        let search = || loops::search(&Budget::of_time(supervisor, TIME_LIMIT), &self.body, &self.context);
        self.loops.get(db, search, |loops| loops.gave_up)
    }

    pub fn reach(&self, db: &dyn Database, supervisor: &dyn Supervisor) -> Arc<Reach> {
        let search = || reach::explore(&Budget::of_time(supervisor, TIME_LIMIT), &self.body, &self.context);
        self.reach.get(db, search, |reach| reach.gave_up)
    }

    pub fn resting(&self, db: &dyn Database, supervisor: &dyn Supervisor) -> Arc<Resting> {
        let reach = || self.reach(db, supervisor);
        let search = || resting::search(&Budget::of_time(supervisor, TIME_LIMIT), &self.body, &self.context, reach);
        self.resting.get(db, search, |resting| resting.gave_up)
    }
}

/// An answer is kept for good. A search that gave up is no answer: it stands only until the next change of any file,
/// which spares one check from repeating it for each of its findings.
struct Memo<T>(Mutex<Option<(Arc<T>, Validity)>>);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Validity {
    ForGood,
    During(Revision),
}

impl<T> Memo<T> {
    fn new() -> Memo<T> {
        Memo(Mutex::new(None))
    }

    fn get(&self, db: &dyn Database, search: impl FnOnce() -> T, gave_up: impl Fn(&T) -> bool) -> Arc<T> {
        let now = Validity::During(salsa::plumbing::current_revision(db));
        // A cancelled search poisons the lock, and leaves nothing behind.
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        known.take_if(|(_, validity)| ![Validity::ForGood, now].contains(validity));
        let (result, validity) = known.get_or_insert_with(|| {
            let result = search();
            let validity = if gave_up(&result) { now } else { Validity::ForGood };
            (Arc::new(result), validity)
        });
        if *validity != Validity::ForGood {
            ask_again_after_any_change(db);
        }
        result.clone()
    }
}

/// Keeps salsa from storing the query at hand beyond this revision.
pub fn ask_again_after_any_change(db: &dyn Database) {
    db.report_untracked_read();
}

#[cfg(test)]
mod tests {
    use super::Memo;
    use crate::query::database::Database;

    #[test]
    fn a_search_that_gave_up_runs_again_after_a_change_and_an_answer_is_kept() {
        let (mut db, memo) = (Database::default(), Memo::new());
        let ask = |db: &Database, result: Option<u8>| *memo.get(db, || result, Option::is_none);
        assert_eq!([ask(&db, None), ask(&db, Some(1))], [None, None]);
        for result in [2, 3] {
            salsa::Database::synthetic_write(&mut db, salsa::Durability::LOW);
            assert_eq!(ask(&db, Some(result)), Some(2));
        }
    }
}
