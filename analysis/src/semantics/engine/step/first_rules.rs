//! The rules of version 0.1, for the traces that it saved. Each function has no effect under today's rules.

use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use std::borrow::Cow;

/// There were no locks, so an instruction never had to wait.
pub fn skips_guards(system: &TransitionSystem, stage: &Stage) -> bool {
    system.overrides.first_rules && matches!(stage, Stage::Instruction)
}

/// A queued command, or a clause that was about to act, made a unit busy for all but itself.
pub fn is_busy(system: &TransitionSystem, config: &[Slot], viewer: UnitId, unit: UnitId) -> Option<bool> {
    system.overrides.first_rules.then(|| {
        let (own, location) = (&system.units[unit], system.location(config, unit));
        let will_act = matches!((own.stage(location), own.kind.machine()), (Stage::Decided(clause), Some(machine))
            if machine.body.when(*clause).response.destination().is_none());
        unit != viewer && (will_act || location >= own.first_busy_location() || config[own.slot(Field::Queue)] != 0)
    })
}

/// Whoever was woken tried all its clauses.
pub fn tries_every_clause(system: &TransitionSystem) -> bool {
    system.overrides.first_rules
}

/// There was only one domain.
pub fn bypass_stand_ins(system: &TransitionSystem, members: &mut Cow<[UnitId]>) {
    if system.overrides.first_rules {
        members.to_mut().iter_mut().for_each(|unit| *unit = system.real(*unit));
    }
}

/// A report woke all parents too, and the reporter last.
pub fn woken_by_report(system: &TransitionSystem, unit: UnitId) -> Option<impl Iterator<Item = UnitId>> {
    let others = system.units[unit].listeners.iter().copied().filter(move |&it| it != unit);
    system.overrides.first_rules.then(|| others.chain(system.real_parents(unit)).chain([unit]))
}

/// A node that dropped a command woke its parents.
pub fn woken_by_drop(system: &TransitionSystem, unit: UnitId) -> Option<impl Iterator<Item = UnitId>> {
    (system.overrides.first_rules && system.units[unit].program.is_some()).then(|| system.real_parents(unit))
}

/// A `wait_for` was looked at only when its node stepped.
pub fn wakes_only_when_stepped(system: &TransitionSystem, config: &[Slot], unit: UnitId) -> bool {
    system.overrides.first_rules && system.stage(config, unit).is_waiting()
}
