//! The only module that knows splr. Each call gets a new solver: a reused one gives wrong answers.

use super::GaveUp;
use crate::query::database::Db;
use splr::{Certificate, Config, SolveIF, Solver, SolverError};
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// splr counts in whole seconds.
const TIME_LIMIT_SECONDS: u64 = 2;
/// A formula with so few free variables is decided in milliseconds, so it is solved on the caller's thread.
const QUICK_INPUTS: usize = 40;
const POLL: Duration = Duration::from_millis(2);

/// Solvers that run on, until their time limit, after their caller was cancelled.
static ABANDONED: AtomicUsize = AtomicUsize::new(0);
const MAX_ABANDONED: usize = 2;

/// A model as splr gives it: variable `n` is true if entry `n - 1` is positive.
pub type Answer = Result<Option<Vec<i32>>, GaveUp>;

pub fn solve(db: &dyn Db, clauses: Vec<Vec<i32>>, inputs: usize) -> Answer {
    db.unwind_if_revision_cancelled();
    db.shared().solver_calls.fetch_add(1, Ordering::Relaxed);
    if inputs <= QUICK_INPUTS { run(&clauses) } else { run_aside(db, clauses) }
}

fn run(clauses: &[Vec<i32>]) -> Answer {
    // Elimination is off by a cargo feature. Switching it off here, with `enable_eliminator`, gives wrong answers.
    let config = Config { c_timeout: TIME_LIMIT_SECONDS as f64, quiet_mode: true, ..Config::default() };
    let attempt = || match Solver::try_from((config, clauses)) {
        Ok(mut solver) => solver.solve(),
        Err(settled) => settled,
    };
    match std::panic::catch_unwind(attempt) {
        Ok(Ok(Certificate::SAT(model))) => Ok(Some(model)),
        Ok(Ok(Certificate::UNSAT) | Err(SolverError::EmptyClause | SolverError::RootLevelConflict(_))) => Ok(None),
        Ok(Err(_)) | Err(_) => Err(GaveUp),
    }
}

/// splr cannot be interrupted, so it gets a thread that an edit need not wait for.
fn run_aside(db: &dyn Db, clauses: Vec<Vec<i32>>) -> Answer {
    thread_local! {
        /// Starting a thread costs more than most formulas, so each caller keeps its own until it abandons it.
        static WORKER: Cell<Option<Worker>> = const { Cell::new(None) };
    }
    while ABANDONED.load(Ordering::Relaxed) >= MAX_ABANDONED {
        db.unwind_if_revision_cancelled();
        std::thread::sleep(POLL);
    }
    let worker = WORKER.take().map_or_else(Worker::start, Ok)?;
    let waiting = Waiting(Arc::default());
    worker.formulas.send((clauses, Running(waiting.0.clone()))).map_err(|_| GaveUp)?;
    // splr looks at its clock only now and then.
    let deadline = Instant::now() + Duration::from_secs(2 * TIME_LIMIT_SECONDS);
    loop {
        match worker.answers.recv_timeout(POLL) {
            Ok(answer) => {
                WORKER.set(Some(worker));
                return answer;
            }
            Err(RecvTimeoutError::Timeout) if Instant::now() < deadline => db.unwind_if_revision_cancelled(),
            Err(_) => return Err(GaveUp),
        }
    }
}

/// Its thread ends once it is dropped and the formula at hand is done.
struct Worker {
    formulas: mpsc::Sender<(Vec<Vec<i32>>, Running)>,
    answers: mpsc::Receiver<Answer>,
}

impl Worker {
    fn start() -> Result<Worker, GaveUp> {
        let ((formulas, given), (solved, answers)) = (mpsc::channel(), mpsc::channel());
        let solve = move |(clauses, running): (Vec<Vec<i32>>, Running)| {
            let answer = run(&clauses);
            drop(running);
            solved.send(answer)
        };
        let thread = std::thread::Builder::new().name("solver".into());
        thread.spawn(move || given.into_iter().try_for_each(solve)).map_err(|_| GaveUp)?;
        Ok(Worker { formulas, answers })
    }
}

/// The two ends of one call share a count of the ends that have left. A solver is abandoned from when its caller
/// leaves first until it leaves too.
struct Waiting(Arc<std::sync::Mutex<u8>>);
struct Running(Arc<std::sync::Mutex<u8>>);

impl Drop for Waiting {
    fn drop(&mut self) {
        if let Ok(mut left) = self.0.lock() {
            *left += 1;
            ABANDONED.fetch_add(usize::from(*left == 1), Ordering::Relaxed);
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Ok(mut left) = self.0.lock() {
            *left += 1;
            ABANDONED.fetch_sub(usize::from(*left == 2), Ordering::Relaxed);
        }
    }
}
