//! What one `step` of a user does. It is one instruction, with the engine's bookkeeping done on the way.

use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{Effect, LocationId, Slot, Transition, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::first_rules;
use crate::semantics::engine::step::moves::{Duty, MoveKind, Pace};
use crate::semantics::engine::step::waking::News;

/// A system that is stepped by hand.
pub struct ByInstruction<'s> {
    pub system: &'s TransitionSystem,
    pub environment: &'s Environment,
    pub config: &'s mut [Slot],
    pub log: &'s mut EventSink,
}

impl ByInstruction<'_> {
    /// Says whether the unit could run.
    fn run(&mut self, unit: UnitId) -> Result<bool, Unsupported> {
        let can_run = self.system.can_run(self.config, unit);
        self.system.apply(self.config, MoveKind::Turn.by(unit), Pace::Instruction, self.log).map(|()| can_run)
    }

    /// Says whether the unit had anything to do.
    pub fn advance(&mut self, unit: UnitId) -> Result<bool, Unsupported> {
        match self.system.units[unit].stands_for {
            Some(_) => Ok(false),
            None => Ok(self.run_stand_ins(unit)? | self.advance_itself(unit)?),
        }
    }

    /// They pass on a command, or let themselves be locked. Says whether one had anything to do.
    pub fn run_stand_ins(&mut self, unit: UnitId) -> Result<bool, Unsupported> {
        let system = self.system;
        system.units[unit].stand_ins.iter().try_fold(false, |has_run, &it| Ok(self.run(it)? || has_run))
    }

    fn advance_itself(&mut self, unit: UnitId) -> Result<bool, Unsupported> {
        let system = self.system;
        let Some(program) = &system.units[unit].program else { return self.advance_device(unit) };
        for child in system.awaited(self.config, unit) {
            let is_next = system.list(self.config, child, Field::Queue).first() == Some(&system.lock_of(unit, child));
            if is_next && matches!(system.stage(self.config, child), Stage::Idle(_)) {
                self.run(child)?;
            }
        }
        // The response to a clause is no step of its own, unless its action begins with something to show.
        let pauses_at_once = |entry: LocationId| {
            matches!(&program.locations[entry].transitions[..], [Transition { effects, .. }]
                if matches!(effects[..], [Effect::GoTo(next)] if !matches!(program.locations[next].stage, Stage::Reporting)))
        };
        let next = system.next_transition(self.config, unit, None).map(|transition| &transition.effects[..]);
        let has_begun = matches!(next, Some(&[Effect::Enter(entry)]) if pauses_at_once(entry)) && self.run(unit)?;
        if first_rules::wakes_only_when_stepped(system, self.config, unit) {
            system
                .decision(self.config, unit, News::Own)
                .into_iter()
                .for_each(|it| system.decide(self.config, unit, it, self.log));
        }
        Ok(self.run(unit)? || has_begun)
    }

    /// A device takes its command and answers it in one step.
    fn advance_device(&mut self, unit: UnitId) -> Result<bool, Unsupported> {
        let has_run = self.system.list(self.config, unit, Field::Owed).is_empty() && self.run(unit)?;
        let duties = if has_run { &[Duty::Answer][..] } else { &[Duty::Answer, Duty::Proceed] };
        match duties.iter().find_map(|&duty| self.environment.due_move(self.system, self.config, (unit, duty))) {
            Some(chosen) => self.system.apply(self.config, chosen, Pace::Instruction, self.log).map(|()| true),
            None => Ok(has_run),
        }
    }

    /// Lets a device take its next command, unless it owes an answer already. Says whether it had one.
    pub fn give_command(&mut self, unit: UnitId) -> Result<bool, Unsupported> {
        if self.system.list(self.config, unit, Field::Queue).is_empty() {
            self.run_stand_ins(unit)?;
        }
        let owes = !self.system.list(self.config, unit, Field::Owed).is_empty();
        let is_next = matches!(self.system.list(self.config, unit, Field::Queue).first(), Some(Entry::Command(..)));
        Ok(owes || matches!(self.system.stage(self.config, unit), Stage::Answering) || (is_next && self.run(unit)?))
    }
}
