//! Seeded random runs. Each gives its units other speeds, since most races need one that is slow throughout.

use super::player::{Player, Setting};
use crate::model::Requirement;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::step::moves::{Move, MoveKind};
use crate::verify::budget::Effort;
use crate::verify::explicit::outcome::Run;
use fastrand::Rng;

const MOST_DISTURBANCES: usize = 10;
/// For each unit, before the engine's order takes over.
const MOST_MOVES: usize = 12;
/// A longer one would only fill the system's table of queues.
const LONGEST_QUEUE: usize = 8;

/// For each duty of a unit.
type Speeds = [u64; 3];

/// It ends where the system, left alone, has settled or repeats itself.
pub fn random_run<'r>(setting: Setting<'r>, start: &[Slot], random: &mut Rng, effort: &Effort) -> Option<Player<'r>> {
    let (mut player, units) = (setting.player_at(start.into()), setting.system.units.len());
    let speeds: Vec<Speeds> = (0..units).map(|_| [(); 3].map(|()| 1 << (4 * random.u32(..4)))).collect();
    let most_patience = random.u8(..3);
    let disturbances = random.usize(1..=MOST_DISTURBANCES);
    for left in (0..=disturbances).rev() {
        let (before, patience) = (player.run.moves.len(), random.u8(..=most_patience));
        let most = if left > 0 && patience == 0 { random.usize(..4 * units) } else { MOST_MOVES * units };
        for _ in (0..most).take_while(|_| left == 0 || patience < 2) {
            effort.spend(4 * units)?;
            let Some(chosen) = due_move(&player, &speeds, random) else { break };
            player.force(chosen).then_some(())?;
        }
        if left == 0 || patience > 0 {
            player.leave_alone();
        }
        if left > 0 {
            disturb(&mut player, random);
        }
        effort.spend(player.work_since(before) + 40 * units)?;
        if setting.system.longest_queue(&player.config).0 > LONGEST_QUEUE {
            break;
        }
    }
    Some(player)
}

fn due_move(player: &Player, speeds: &[Speeds], random: &mut Rng) -> Option<Move> {
    let (Setting { system, environment, .. }, mut moves) = (player.setting, Vec::new());
    UnitId::below(speeds.len()).for_each(|unit| environment.add_moves(system, &player.config, unit, false, &mut moves));
    let (mut chosen, mut total) = (None, 0);
    for (candidate, (unit, duty)) in moves.into_iter().filter_map(|it| Some((it, it.agent()?))) {
        let speed = speeds[unit][duty as usize];
        total += speed;
        chosen = if random.u64(..total) < speed { Some(candidate) } else { chosen };
    }
    chosen
}

/// A command, the move of one device, or that of all devices to a state of one name: much happens only if all agree.
fn disturb(player: &mut Player, random: &mut Rng) {
    let system = player.setting.system;
    let all = UnitId::below(system.units.len()).flat_map(|unit| player.moves_of(unit)).filter(|it| it.is_disturbance());
    let (commands, reports): (Vec<Move>, Vec<Move>) = all.partition(|it| matches!(it.kind, MoveKind::Command(_)));
    let among = if reports.is_empty() || (!commands.is_empty() && random.bool()) { &commands } else { &reports };
    let Some(&chosen) = random.choice(among) else { return };
    let target =
        |it: Move| if let MoveKind::Drift(to) = it.kind { Some(&system.units[it.unit].kind.states[to]) } else { None };
    player.force(chosen);
    if target(chosen).is_some() && random.u8(..3) == 0 {
        let alike =
            reports.iter().filter(|&&it| it.values == 0 && it.unit != chosen.unit && target(it) == target(chosen));
        alike.for_each(|&it| _ = player.attempt(it));
    }
}

/// Leaves out each disturbance that a failure does not need, and lets the engine's order do what it can.
pub fn shortened(setting: Setting, requirement: Option<&Requirement>, mut run: Run, effort: &Effort) -> Run {
    let without = |run: &Run, left_out: Option<usize>, in_order_until: usize| {
        let mut player = setting.player_at(run.start.clone());
        for (index, &chosen) in run.moves.iter().enumerate().filter(|&(index, _)| Some(index) != left_out) {
            if index <= in_order_until && chosen.is_disturbance() {
                player.leave_alone();
            }
            _ = (index > in_order_until || chosen.is_disturbance()) && player.attempt(chosen);
        }
        player.leave_alone();
        player.failure(requirement, effort)
    };
    let disturbances = |run: &Run| Vec::from_iter((0..run.moves.len()).filter(|&it| run.moves[it].is_disturbance()));
    while !effort.is_spent() {
        let all = disturbances(&run);
        let in_order =
            all.iter().copied().chain([usize::MAX]).rev().find_map(|until| Some((until, without(&run, None, until)?)));
        let fewer = all.iter().find_map(|&it| {
            without(&run, Some(it), in_order.as_ref().map_or(0, |it| it.0))
                .filter(|it| disturbances(it).len() < all.len())
        });
        match fewer {
            Some(fewer) => run = fewer,
            None => return in_order.map_or(run, |it| it.1),
        }
    }
    run
}
