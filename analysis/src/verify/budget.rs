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

    /// The same limits, with no more than this time from now on.
    pub fn within(&self, time: Duration) -> Budget<'a> {
        let Budget { supervisor, configurations, memory, .. } = *self;
        Budget { configurations, memory, ..Budget::of_time(supervisor, time.min(self.time_left())) }
    }

    /// The same limits, with one in so many parts of the time that is left.
    pub fn share(&self, parts: u32) -> Budget<'a> {
        self.within(self.time_left() / parts)
    }

    pub fn is_timed(&self) -> bool {
        self.time < Duration::from_secs(u32::MAX.into())
    }

    fn time_left(&self) -> Duration {
        self.time.saturating_sub(self.clock.used() + self.spent_aside.get())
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

/// Work in steps that take about as long as a look into a hash table. Short of the budget's time, it ends at the same
/// point on every machine.
pub struct Effort<'a> {
    pub budget: Budget<'a>,
    left: Cell<usize>,
}

impl<'a> Effort<'a> {
    pub fn new(budget: Budget<'a>, steps: usize) -> Effort<'a> {
        let left = Cell::new(if budget.has_time() { steps } else { 0 });
        Effort { budget, left }
    }

    /// `None` once it is spent.
    pub fn spend(&self, steps: usize) -> Option<()> {
        const BETWEEN_LOOKS_AT_THE_CLOCK: usize = 1 << 16;
        let before = self.left.get();
        self.left.set(before.saturating_sub(steps));
        if before / BETWEEN_LOOKS_AT_THE_CLOCK != self.left.get() / BETWEEN_LOOKS_AT_THE_CLOCK {
            self.budget.supervisor.checkpoint();
            if !self.budget.has_time() {
                self.left.set(0);
            }
        }
        (!self.is_spent()).then_some(())
    }

    pub fn is_spent(&self) -> bool {
        self.left.get() == 0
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
