//! What one `step` of a user does. It is one instruction, with the engine's bookkeeping done on the way.

use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{Effect, PlaceId, Slot, Transition, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::Running;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::Log;
use crate::semantics::engine::step::first_rules;
use crate::semantics::engine::step::moves::{Deed, Duty, Pace};
use crate::semantics::engine::step::waking::News;

/// A system that is stepped by hand.
pub struct ByInstruction<'s> {
    pub running: &'s Running,
    pub environment: &'s Environment,
    pub config: &'s mut [Slot],
    pub log: &'s mut Log,
}

impl ByInstruction<'_> {
    /// Says whether the unit could run.
    fn run(&mut self, unit: UnitId) -> Result<bool, Unsupported> {
        let can_run = self.running.can_run(self.config, unit);
        self.running.apply(self.config, Deed::Turn.by(unit), Pace::Instruction, self.log).map(|()| can_run)
    }

    /// Says whether the unit had anything to do.
    pub fn advance(&mut self, unit: UnitId) -> Result<bool, Unsupported> {
        let running = self.running;
        let Some(program) = &running.units[unit].program else { return self.advance_device(unit) };
        for child in running.awaited(self.config, unit) {
            let is_next = running.list(self.config, child, Field::Queue).first() == Some(&running.lock_of(unit, child));
            if is_next && matches!(running.stage(self.config, child), Stage::Idle(_)) {
                self.run(child)?;
            }
        }
        // The response to a clause is no step of its own, unless its action begins with something to show.
        let pauses_at_once = |entry: PlaceId| {
            matches!(&program.places[entry].transitions[..], [Transition { effects, .. }]
                if matches!(effects[..], [Effect::GoTo(next)] if !matches!(program.places[next].stage, Stage::Reporting)))
        };
        let next = running.next_transition(self.config, unit, None).map(|transition| &transition.effects[..]);
        let has_begun = matches!(next, Some(&[Effect::Enter(entry)]) if pauses_at_once(entry)) && self.run(unit)?;
        if first_rules::wakes_only_when_stepped(running, self.config, unit) {
            running
                .decision(self.config, unit, News::Own)
                .into_iter()
                .for_each(|it| running.decide(self.config, unit, it, self.log));
        }
        Ok(self.run(unit)? || has_begun)
    }

    /// A device takes its command and answers it in one step.
    fn advance_device(&mut self, unit: UnitId) -> Result<bool, Unsupported> {
        let has_run = self.running.list(self.config, unit, Field::Owed).is_empty() && self.run(unit)?;
        let duties = if has_run { &[Duty::Answer][..] } else { &[Duty::Answer, Duty::Proceed] };
        match duties.iter().find_map(|&duty| self.environment.due_move(self.running, self.config, (unit, duty))) {
            Some(chosen) => self.running.apply(self.config, chosen, Pace::Instruction, self.log).map(|()| true),
            None => Ok(has_run),
        }
    }

    /// Lets a device take its next command, unless it owes an answer already. Says whether it had one.
    pub fn give_command(&mut self, unit: UnitId) -> Result<bool, Unsupported> {
        let owes = !self.running.list(self.config, unit, Field::Owed).is_empty();
        let is_next = matches!(self.running.list(self.config, unit, Field::Queue).first(), Some(Entry::Command(..)));
        Ok(owes || matches!(self.running.stage(self.config, unit), Stage::Answering) || (is_next && self.run(unit)?))
    }
}
