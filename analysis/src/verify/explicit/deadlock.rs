//! Deadlock: a node waits for ever, whatever the rest of the system does meanwhile.

use super::digraph::Id;
use super::fairness::{Demand, Unfolded, components};
use super::judge::Judge;
use super::outcome::{Run, Seen};
use super::successors::{DISTURBS, OVERTAKES};
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::program::{Program, Stage};
use crate::semantics::engine::state::system::TransitionSystem;

/// Whether a device or an operator may have to act before some node can go on.
pub fn may_wait_for_outside(system: &TransitionSystem) -> bool {
    system.has_changing_sets() || system.programs().any(Program::has_wait_for)
}

fn can_wait(system: &TransitionSystem, unit: UnitId) -> bool {
    system.units[unit].program.iter().flat_map(|program| &program.locations).any(|location| location.stage.is_waiting())
}

pub fn judge_deadlock(judge: &Judge) -> Seen {
    let (explorer, system) = (judge.explorer, judge.explorer.system());
    let waiters: Vec<UnitId> = UnitId::below(system.units.len()).filter(|&unit| can_wait(system, unit)).collect();
    if waiters.is_empty() {
        return Seen::Nothing;
    }
    let in_a_circle = || {
        let has_circle = explorer.each(|config| !system.circle_of_waits(config).is_empty());
        judge.none(|id| has_circle[id])
    };
    // A circle through the stand-in of a device is not sure until nothing more happens.
    let at_an_end = || {
        let is_held_up = explorer.each(|config| waiters.iter().any(|&unit| system.is_held_up(config, unit)));
        match judge.none(|id| is_held_up[id] && judge.is_at_end(id as Id)) {
            Seen::Failure(run) => Seen::Failure(Run { repeats_from: Some(run.moves.len()), ..run }),
            seen => seen,
        }
    };
    let never_released =
        |&unit: &UnitId| judge.always_reachable(explorer.each(|config| !system.stage(config, unit).is_waiting()));
    let ways = (!system.has_changing_sets()).then(in_a_circle).into_iter();
    let ways = ways.chain(system.has_stand_ins.then_some(at_an_end).into_iter().map(|judged| judged()));
    let ways = ways.chain(waiters.iter().filter(|_| may_wait_for_outside(system)).map(never_released));
    Seen::worst(ways.chain(std::iter::once_with(|| starvation(judge, &waiters))))
}

/// A node waits for one that never comes to its queue, since its clauses keep firing.
fn starvation(judge: &Judge, waiters: &[UnitId]) -> Seen {
    let (explorer, system) = (judge.explorer, judge.explorer.system());
    let is_suspect = explorer
        .each(|config: &[Slot]| waiters.iter().any(|&unit| matches!(system.stage(config, unit), Stage::Locking(_))));
    let mut seen = Seen::Nothing;
    for component in components(&explorer.graph, &judge.reversed, |id| is_suspect[id as usize], DISTURBS | OVERTAKES) {
        let first = component.members[0];
        match Unfolded::new(explorer, &component, &explorer.store.get(first), Demand::Starvation) {
            Ok(unfolded) if unfolded.has_fair_cycle() => {
                return judge.failure(|| judge.go_round(judge.run_to(first)?, &component, Demand::Starvation));
            }
            Ok(_) => {}
            Err(stop) => seen = Seen::Unsure(stop),
        }
    }
    seen
}
