//! Which commands the searches let a child take at once.
//!
//! The engine runs all that are runnable before it handles a report. So what an action sends before it first waits has
//! been taken by then, and a search that allows any order must not lose that. It is taken as the sender stops, unless
//! another node could run in between and tell the difference. Then it stays queued, which only adds runs.

use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{CommandId, Slot, UnitId};
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::TransitionSystem;

impl TransitionSystem {
    /// The commands that a unit has been sent and has done nothing about yet, or has just dropped at once.
    pub fn pending_commands(&self, config: &[Slot], unit: UnitId) -> Vec<CommandId> {
        let mut entries = self.list(config, unit, Field::Owed).to_vec();
        self.with_stand_ins(unit).for_each(|it| entries.extend_from_slice(&self.list(config, it, Field::Queue)));
        if let Some(first) = self.first_drop_slot {
            entries.extend_from_slice(self.lists.borrow().get(config[first + unit.index()]));
        }
        let listed = entries.into_iter().filter_map(|it| if let Entry::Command(it, _) = it { Some(it) } else { None });
        let actions = self.units[unit].program.iter().flat_map(|program| &program.states).flat_map(|it| &it.entries);
        let begun = actions.filter(|(_, entry)| *entry == self.location(config, unit)).map(|(command, _)| *command);
        listed.chain(begun).collect()
    }

    /// Whether a node other than the sender could see that the command is still queued. One that will be dropped also
    /// makes an `if` wait.
    pub fn has_onlooker(&self, receiver: UnitId, sender: UnitId, is_dropped: bool) -> bool {
        let own = &self.units[receiver];
        let locks = |&it: &UnitId| it != sender && self.units[it].program.as_ref().is_some_and(|it| it.has_locks());
        own.onlookers.iter().any(|&it| it != sender) || (is_dropped && own.parents.iter().any(locks))
    }

    /// A drop is an answer to each stand-in, and so counts among the reports. A node that watches a set may get a
    /// response to serve first.
    pub fn must_queue(&self, receiver: UnitId, is_dropped: bool) -> bool {
        (is_dropped && !self.units[receiver].stand_ins.is_empty())
            || (!self.sets.is_empty() && self.watches(receiver, |_| true))
    }

    /// Two of the nodes that are about to run, since one may be the receiver itself.
    pub fn some_about_to_run(&self, config: &[Slot]) -> Vec<UnitId> {
        let is_about_to_run = |&unit: &UnitId| match self.stage(config, unit) {
            Stage::Idle(_) => self.units[unit].program.is_some() && config[self.units[unit].slot(Field::Queue)] != 0,
            stage => stage.is_fresh(),
        };
        UnitId::below(self.units.len()).filter(is_about_to_run).take(2).collect()
    }
}
