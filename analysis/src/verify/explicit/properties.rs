//! The three general properties that a file can require by name. The mCRL2 export has a formula for each.

use super::judge::Judge;
use super::outcome::{Seen, Stop};
use crate::model::Property;
use crate::semantics::engine::program::Program;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{CommandId, Slot, UnitId};
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::Running;
use crate::semantics::engine::step::events::Log;
use crate::semantics::engine::step::moves::{Deed, Pace};

pub fn judge_property(judge: &Judge, property: Property) -> Seen {
    let (explorer, running) = (judge.explorer, judge.explorer.running());
    let nodes = || running.units.iter().enumerate().filter_map(|(id, unit)| Some((id, unit.program.as_deref()?)));
    match property {
        Property::NoIntermediateStates => {
            let moving_twice = explorer
                .each(|config| nodes().find(|&(id, program)| moves_twice(running, config, id, program)).map(|it| it.0));
            match (moving_twice.iter().flatten().next(), judge.none(|id| moving_twice[id].is_some())) {
                (Some(&unit), Seen::Failure(mut run)) => {
                    run.moves.push(Deed::Turn.by(unit));
                    Seen::Failure(run)
                }
                (_, seen) => seen,
            }
        }
        Property::Progress => Seen::worst(nodes().map(|(id, program)| {
            judge.always_reachable(explorer.each(|config| program.is_moving_at(running.place(config, id))))
        })),
        // A folded queue does not say which commands it still holds.
        Property::Responsiveness if explorer.successors.folds_at.is_some() => Seen::Unsure(Stop::Budget),
        Property::Responsiveness => {
            let pairs =
                (0..running.units.len()).flat_map(|unit| (1..).zip(&running.commands).map(move |it| (unit, it)));
            Seen::worst(pairs.filter_map(|(unit, (command, name))| {
                let own = &running.units[unit];
                let state = own
                    .kind
                    .state_named(name)
                    .filter(|_| own.intake.iter().any(|it| it.place_for(command).is_some()))?;
                let is_answered = explorer.each(|config| {
                    running.state(config, unit) == state
                        || pending(running, config, unit).iter().any(|&it| it != command)
                });
                let is_sent = explorer.each(|config| pending(running, config, unit).contains(&command));
                Some(judge.after(&is_sent, &is_answered))
            }))
        }
    }
}

/// Its report is about to be handled, and a `move_to` clause will then fire at once.
fn moves_twice(running: &Running, config: &[Slot], unit: UnitId, program: &Program) -> bool {
    program.is_moving_at(running.place(config, unit)) && {
        let mut next = config.to_vec();
        running.apply(&mut next, Deed::Turn.by(unit), Pace::AnyOrder, &mut Log::default()).is_ok()
            && program.will_move_at(running.place(&next, unit))
    }
}

/// The commands that a unit has been sent, and has done nothing about yet.
fn pending(running: &Running, config: &[Slot], unit: UnitId) -> Vec<CommandId> {
    let entries = [Field::Queue, Field::Owed].map(|list| running.list(config, unit, list).to_vec()).concat();
    let listed = entries
        .into_iter()
        .filter_map(|entry| if let Entry::Command(command, _) = entry { Some(command) } else { None });
    let begun = running.units[unit].program.iter().flat_map(|program| &program.states).flat_map(|rules| &rules.entries);
    listed
        .chain(begun.filter(|(_, entry)| *entry == running.place(config, unit)).map(|(command, _)| *command))
        .collect()
}
