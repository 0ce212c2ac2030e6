//! The three general properties that a file can require by name. The mCRL2 export has a formula for each.

use super::explorer::MOST_UNITS;
use super::judge::Judge;
use super::outcome::{Seen, Stop};
use crate::model::{Property, WithIds};
use crate::semantics::engine::program::Program;
use crate::semantics::engine::program::transition::{CommandId, Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::moves::{MoveKind, Pace};

const SHARE_OF_TIME: u32 = 20;

pub fn judge_property(judge: &Judge, property: Property) -> Seen {
    let (explorer, system) = (judge.explorer, judge.explorer.system());
    // Each node is judged by itself, which in a large system would leave no time for the other searches.
    let budget = explorer.budget.share(if system.units.len() > MOST_UNITS { SHARE_OF_TIME } else { 1 });
    let nodes =
        || system.units.iter().with_ids::<UnitId>().filter_map(|(id, unit)| Some((id, unit.program.as_deref()?)));
    match property {
        Property::NoIntermediateStates => {
            let moving_twice = explorer
                .each(|config| nodes().find(|&(id, program)| moves_twice(system, config, id, program)).map(|it| it.0));
            match (moving_twice.iter().flatten().next(), judge.none(|id| moving_twice[id].is_some())) {
                (Some(&unit), Seen::Failure(mut run)) => {
                    run.moves.push(MoveKind::Turn.by(unit));
                    Seen::Failure(run)
                }
                (_, seen) => seen,
            }
        }
        Property::Progress => Seen::worst(nodes().map(|(id, program)| {
            if !budget.has_time() {
                return Seen::Unsure(Stop::Time);
            }
            judge.always_reachable(explorer.each(|config| program.is_moving_at(system.location(config, id))))
        })),
        // A folded queue does not say which commands it still holds.
        Property::Responsiveness if explorer.successors.folds_at.is_some() => Seen::Unsure(Stop::Budget),
        Property::Responsiveness => {
            let pairs =
                system.real_units().flat_map(|unit| CommandId::all().zip(&system.commands).map(move |it| (unit, it)));
            Seen::worst(pairs.filter_map(|(unit, (command, name))| {
                let state = system.units[unit].kind.state_named(name)?;
                if !budget.has_time() {
                    return Some(Seen::Unsure(Stop::Time));
                }
                let is_sent = explorer.each(|config| system.pending_commands(config, unit).contains(&command));
                let is_answered = explorer.each(|config| {
                    system.state(config, unit) == state
                        || system.pending_commands(config, unit).iter().any(|&it| it != command)
                });
                Some(judge.after(&is_sent, &is_answered))
            }))
        }
    }
}

/// Its report is about to be handled, and a `move_to` clause will then fire at once.
fn moves_twice(system: &TransitionSystem, config: &[Slot], unit: UnitId, program: &Program) -> bool {
    program.is_moving_at(system.location(config, unit)) && {
        let mut next = config.to_vec();
        system.apply(&mut next, MoveKind::Turn.by(unit), Pace::AnyOrder, &mut EventSink::default()).is_ok()
            && program.will_move_at(system.location(&next, unit))
    }
}
