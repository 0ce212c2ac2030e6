//! The value of a requirement's condition all along a run, at a cost that does not follow the number of nodes.

use crate::model::{Comparison, Condition, Name, Requirements, StateId, SubjectId};
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::scene::Scene;

pub struct Tally<'r> {
    system: &'r TransitionSystem,
    environment: &'r Environment,
    file: &'r Requirements,
    states: Vec<StateId>,
    /// For each subject, how many of its units are in each state of each kind.
    counts: Vec<Vec<(&'r Name, isize)>>,
}

impl<'r> Tally<'r> {
    pub fn new(
        system: &'r TransitionSystem,
        environment: &'r Environment,
        file: &'r Requirements,
        start: &[Slot],
    ) -> Self {
        let states = UnitId::below(system.units.len()).map(|unit| system.state(start, unit)).collect();
        let mut tally =
            Tally { system, environment, file, states, counts: vec![Vec::new(); environment.selected.len()] };
        for (subject, selected) in environment.selected.iter().enumerate() {
            selected.iter().for_each(|&unit| tally.count(subject, unit, tally.states[unit], 1));
        }
        tally
    }

    fn count(&mut self, subject: usize, unit: UnitId, state: StateId, change: isize) {
        let name = &self.system.units[unit].kind.states[state];
        match self.counts[subject].iter_mut().find(|it| std::ptr::eq(it.0, name)) {
            Some((_, count)) => *count += change,
            None => self.counts[subject].push((name, change)),
        }
    }

    /// A move changes no state but that of the unit that makes it. Says whether a condition can have changed.
    pub fn after_move_of(&mut self, unit: UnitId, config: &[Slot]) -> bool {
        let (before, now) = (self.states[unit], self.system.state(config, unit));
        for (subject, selected) in self.environment.selected.iter().enumerate().filter(|_| before != now) {
            if selected.binary_search(&unit).is_ok() {
                self.count(subject, unit, before, -1);
                self.count(subject, unit, now, 1);
            }
        }
        self.states[unit] = now;
        before != now || !self.system.sets.is_empty()
    }

    pub fn holds(&self, config: &[Slot], condition: &Condition) -> bool {
        match self.system.sets.is_empty() {
            true => Scene::holds(self, &self.file.conditions, condition),
            false => self.environment.holds(self.system, config, self.file, condition),
        }
    }
}

impl Scene for Tally<'_> {
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>> {
        self.counts[subject].iter().filter(|it| it.1 > 0).map(|it| Some(&**it.0))
    }

    fn lacks(&self, _: SubjectId) -> bool {
        false
    }

    fn compare(&self, _: &Comparison) -> bool {
        false
    }
}
