//! The only module that knows splr. Each call gets a new solver: a reused one gives wrong answers.

use crate::verify::budget::{Budget, GaveUp, ProcessorClock};
use splr::{Certificate, Config, SolveIF, Solver, SolverError};
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// The processor time that a formula gets at least.
const TIME_LIMIT: Duration = Duration::from_millis(1_800);
/// splr's own limit, which counts whole seconds of the wall clock.
const FIRST_TIMEOUT_SECONDS: f64 = 2.0;
/// A formula with so few free variables is decided in milliseconds, so it is solved on the caller's thread.
const QUICK_INPUTS: usize = 40;
const POLL: Duration = Duration::from_millis(2);

/// Solvers that run on, until their time limit, after their caller was cancelled.
static ABANDONED: AtomicUsize = AtomicUsize::new(0);
const MAX_ABANDONED: usize = 2;

/// A model as splr gives it: variable `n` is true if entry `n - 1` is positive.
pub type Solved = Result<Option<Vec<i32>>, GaveUp>;

pub fn solve(budget: &Budget, clauses: Vec<Vec<i32>>, inputs: usize) -> Solved {
    budget.supervisor.checkpoint();
    budget.supervisor.count_solver_call();
    if inputs <= QUICK_INPUTS { run(&clauses) } else { run_aside(budget, clauses) }
}

fn run(clauses: &[Vec<i32>]) -> Solved {
    patiently(|seconds| attempt(clauses, seconds))
}

/// A timeout counts only if the thread had the processor. After a pause the same timeout will do, and a starved thread
/// needs ever longer ones.
fn patiently(mut attempt: impl FnMut(f64) -> Option<Solved>) -> Solved {
    for failures in 0.. {
        let clock = ProcessorClock::start();
        match attempt(FIRST_TIMEOUT_SECONDS * 2f64.powi((failures - 1).max(0))) {
            Some(answer) => return answer,
            None if clock.used() >= TIME_LIMIT => break,
            None => {}
        }
    }
    Err(GaveUp)
}

/// `None` if the time ran out.
fn attempt(clauses: &[Vec<i32>], seconds: f64) -> Option<Solved> {
    // Elimination is off by a cargo feature. Switching it off here, with `enable_eliminator`, gives wrong answers.
    let config = Config { c_timeout: seconds, quiet_mode: true, ..Config::default() };
    let solve = || match Solver::try_from((config, clauses)) {
        Ok(mut solver) => solver.solve(),
        Err(settled) => settled,
    };
    match std::panic::catch_unwind(solve) {
        Ok(Ok(Certificate::SAT(model))) => Some(Ok(Some(model))),
        Ok(Ok(Certificate::UNSAT) | Err(SolverError::EmptyClause | SolverError::RootLevelConflict(_))) => {
            Some(Ok(None))
        }
        Ok(Err(SolverError::TimeOut)) => None,
        Ok(Err(_)) | Err(_) => Some(Err(GaveUp)),
    }
}

/// splr cannot be interrupted, so it gets a thread that an edit need not wait for.
fn run_aside(budget: &Budget, clauses: Vec<Vec<i32>>) -> Solved {
    thread_local! {
        /// Starting a thread costs more than most formulas, so each caller keeps its own until it abandons it.
        static WORKER: Cell<Option<Worker>> = const { Cell::new(None) };
    }
    while ABANDONED.load(Ordering::Relaxed) >= MAX_ABANDONED {
        budget.supervisor.checkpoint();
        std::thread::sleep(POLL);
    }
    let worker = WORKER.take().map_or_else(Worker::start, Ok)?;
    let waiting = Waiting(Arc::default());
    worker.formulas.send((clauses, Solving(waiting.0.clone()))).map_err(|_| GaveUp)?;

    loop {
        match worker.answers.recv_timeout(POLL) {
            Ok((answer, time)) => {
                budget.charge(time);
                WORKER.set(Some(worker));
                return answer;
            }
            Err(RecvTimeoutError::Timeout) => budget.supervisor.checkpoint(),
            Err(RecvTimeoutError::Disconnected) => return Err(GaveUp),
        }
    }
}

/// Its thread ends once it is dropped and the formula at hand is done.
struct Worker {
    formulas: mpsc::Sender<(Vec<Vec<i32>>, Solving)>,
    answers: mpsc::Receiver<(Solved, Duration)>,
}

impl Worker {
    fn start() -> Result<Worker, GaveUp> {
        let ((formulas, given), (solved, answers)) = (mpsc::channel(), mpsc::channel());
        let solve = move |(clauses, solving): (Vec<Vec<i32>>, Solving)| {
            let clock = ProcessorClock::start();
            let answer = run(&clauses);
            drop(solving);
            solved.send((answer, clock.used()))
        };
        let thread = std::thread::Builder::new().name("solver".into());
        thread.spawn(move || given.into_iter().try_for_each(solve)).map_err(|_| GaveUp)?;
        Ok(Worker { formulas, answers })
    }
}

/// The two ends of one call share a count of the ends that have left. A solver is abandoned from when its caller
/// leaves first until it leaves too.
struct Waiting(Arc<std::sync::Mutex<u8>>);
struct Solving(Arc<std::sync::Mutex<u8>>);

impl Drop for Waiting {
    fn drop(&mut self) {
        if let Ok(mut left) = self.0.lock() {
            *left += 1;
            ABANDONED.fetch_add(usize::from(*left == 1), Ordering::Relaxed);
        }
    }
}

impl Drop for Solving {
    fn drop(&mut self) {
        if let Ok(mut left) = self.0.lock() {
            *left += 1;
            ABANDONED.fetch_sub(usize::from(*left == 2), Ordering::Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::patiently;

    #[test]
    fn a_timeout_without_the_processor_is_tried_again() {
        let mut timeouts = Vec::new();
        let answer = patiently(|seconds| {
            timeouts.push(seconds);
            (timeouts.len() == 4).then_some(Ok(None))
        });
        assert_eq!((answer, timeouts), (Ok(None), vec![2.0, 2.0, 4.0, 8.0]));
    }
}
