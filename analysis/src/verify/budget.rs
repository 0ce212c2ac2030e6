//! How much a search may spend. It is counted in processor time or in configurations, and never by the wall clock, so a
//! run that is paused or starved gives the same answers.

use cpu_time::ThreadTime;
use std::cell::Cell;
use std::time::Duration;

/// A search ran out of its budget.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct GaveUp;

/// Whoever waits for a search.
pub trait Supervisor {
    /// Unwinds if the answer is no longer wanted.
    fn checkpoint(&self);
    fn count_solver_call(&self);
}

pub struct Budget<'a> {
    pub supervisor: &'a dyn Supervisor,
    /// For the searches that list configurations.
    pub configurations: usize,
    /// In bytes, for the same searches.
    pub memory: usize,
    time: Duration,
    clock: ProcessorClock,
    /// By other threads, for this search.
    spent_aside: Cell<Duration>,
}

impl<'a> Budget<'a> {
    pub fn of_time(supervisor: &'a dyn Supervisor, time: Duration) -> Budget<'a> {
        Budget {
            supervisor,
            configurations: usize::MAX,
            memory: usize::MAX,
            time,
            clock: ProcessorClock::start(),
            spent_aside: Cell::default(),
        }
    }

    pub fn of_configurations(supervisor: &'a dyn Supervisor, configurations: usize, memory: usize) -> Budget<'a> {
        Budget { configurations, memory, ..Budget::of_time(supervisor, Duration::MAX) }
    }

    pub fn has_time(&self) -> bool {
        self.clock.used() + self.spent_aside.get() <= self.time
    }

    pub fn require_time(&self) -> Result<(), GaveUp> {
        if self.has_time() { Ok(()) } else { Err(GaveUp) }
    }

    pub fn charge(&self, spent_aside: Duration) {
        self.spent_aside.update(|before| before + spent_aside);
    }
}

/// The processor time of the thread that started it.
pub struct ProcessorClock(ThreadTime);

impl ProcessorClock {
    pub fn start() -> ProcessorClock {
        ProcessorClock(ThreadTime::now())
    }

    pub fn used(&self) -> Duration {
        self.0.elapsed()
    }
}

#[cfg(test)]
mod tests {
    use super::{Budget, Supervisor};
    use std::time::Duration;

    struct Nobody;

    impl Supervisor for Nobody {
        fn checkpoint(&self) {}
        fn count_solver_call(&self) {}
    }

    #[test]
    fn waiting_costs_nothing_and_work_on_another_thread_does() {
        let time = Duration::from_millis(100);
        let budget = Budget::of_time(&Nobody, time);
        std::thread::sleep(2 * time);
        assert!(budget.has_time());
        budget.charge(2 * time);
        assert!(!budget.has_time());
    }
}
