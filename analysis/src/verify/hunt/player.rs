//! Makes a real run, move by move.

use crate::model::{Claim, Condition, Property, Requirement, Requirements};
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::left_alone::{LeftAlone, RunEnd};
use crate::semantics::engine::step::moves::{Move, MoveKind, Pace};
use crate::semantics::engine::step::scheduler::Scheduler;
use crate::verify::budget::Effort;
use crate::verify::explicit::outcome::Run;
use crate::verify::explicit::referee::Referee;
use crate::verify::explicit::replay::{Moment, Replay};
use crate::verify::explicit::store::Store;
use crate::verify::explicit::tally::Tally;
use std::collections::VecDeque;

/// Of the engine, before a system is taken not to settle.
pub const MOST_ROUNDS: usize = 300;
pub const WORK_OF_A_MOVE: usize = 16;

/// A running system, with its surroundings and its requirements.
#[derive(Clone, Copy)]
pub struct Setting<'r> {
    pub system: &'r TransitionSystem,
    pub environment: &'r Environment,
    pub file: &'r Requirements,
}

#[derive(Clone)]
pub struct Player<'r> {
    pub setting: Setting<'r>,
    pub run: Run,
    /// Where the run ends.
    pub config: Vec<Slot>,
}

impl<'r> Setting<'r> {
    pub fn holds(self, config: &[Slot], condition: &Condition) -> bool {
        self.environment.holds(self.system, config, self.file, condition)
    }

    pub fn replay(self) -> Replay<'r> {
        Replay { system: self.system, environment: self.environment }
    }

    pub fn player_at(self, start: Vec<Slot>) -> Player<'r> {
        Player { setting: self, config: start.clone(), run: Run { start, ..Run::default() } }
    }

    pub fn player(self) -> Player<'r> {
        self.player_at(self.system.initial(&mut EventSink::default()))
    }
}

impl<'r> Player<'r> {
    pub fn moves_of(&self, unit: UnitId) -> Vec<Move> {
        let Setting { system, environment, .. } = self.setting;
        let is_settled = !environment.orders[unit].is_empty() && environment.is_settled(system, &self.config);
        self.setting.replay().moves_of(&self.config, unit, is_settled)
    }

    /// Whether or not the requirements allow it.
    pub fn force(&mut self, chosen: Move) -> bool {
        self.run.moves.push(chosen);
        self.run.repeats_from = None;
        self.setting.system.apply(&mut self.config, chosen, Pace::AnyOrder, &mut EventSink::default()).is_ok()
    }

    /// Says whether it was possible.
    pub fn attempt(&mut self, chosen: Move) -> bool {
        let is_possible = match chosen.kind {
            MoveKind::Turn => self.setting.system.can_run(&self.config, chosen.unit),
            _ => self.moves_of(chosen.unit).contains(&chosen),
        };
        is_possible && self.force(chosen)
    }

    /// With the first values that are tried, if it needs any.
    pub fn attempt_kind(&mut self, unit: UnitId, kind: MoveKind) -> bool {
        self.moves_of(unit).into_iter().find(|it| it.kind == kind).is_some_and(|chosen| self.force(chosen))
    }

    /// Leaves the system alone, in the engine's order, until nothing more happens or it repeats itself. Says whether it
    /// has settled.
    pub fn leave_alone(&mut self) -> bool {
        let (Setting { system, environment, .. }, before) = (self.setting, self.run.moves.len());
        let (log, scheduler, config) = (&mut EventSink::scheduled(), &mut Scheduler::default(), &mut self.config[..]);
        let mut alone = LeftAlone { system, environment, config, scheduler, pace: Pace::AnyOrder, log };
        self.run.repeats_from = match alone.run(MOST_ROUNDS, |chosen, _, _| self.run.moves.push(chosen)) {
            Ok(RunEnd::Rest) => Some(self.run.moves.len()),
            Ok(RunEnd::Repeats(from)) => Some(before + from),
            _ => None,
        };
        environment.is_settled(system, &self.config)
    }

    /// About what it takes to make the moves after the first so many.
    pub fn work_since(&self, moves: usize) -> usize {
        self.config.len() + WORK_OF_A_MOVE * (self.run.moves.len() - moves)
    }

    /// As much of the run as breaks a claim, if the referee agrees. No requirement is the claim that there is no
    /// deadlock. That no run leads somewhere cannot be seen here.
    pub fn failure(&self, requirement: Option<&Requirement>, effort: &Effort) -> Option<Run> {
        let (Setting { system, environment, file }, run) = (self.setting, &self.run);
        let up_to =
            |length: usize| Run { start: run.start.clone(), moves: run.moves[..length].into(), repeats_from: None };
        let is_met = |it: &Requirement| self.setting.holds(&self.config, &it.condition);
        let candidate = match requirement.map(|it| (&it.claim, it)) {
            None if run.repeats_from.is_none() || environment.is_settled(system, &self.config) => return None,
            None if !system.circle_of_waits(&self.config).is_empty() => up_to(run.moves.len()),
            None | Some((Claim::General(Property::Responsiveness), _)) => run.clone(),
            Some((Claim::Never, Requirement { condition, .. })) => {
                let mut tally = Tally::new(system, environment, file, &run.start);
                up_to(self.first_moment(effort, |mover, config| {
                    mover.is_none_or(|it| tally.after_move_of(it, config)) && tally.holds(config, condition)
                })?)
            }
            Some((Claim::General(Property::NoIntermediateStates), _)) => {
                let mut is_moving = vec![false; system.units.len()];
                up_to(self.first_moment(effort, |mover, config| {
                    let program = mover.and_then(|unit| Some((unit, system.units[unit].program.as_ref()?)));
                    program.is_some_and(|(unit, program)| {
                        let location = system.location(config, unit);
                        std::mem::replace(&mut is_moving[unit], program.is_moving_at(location))
                            && program.will_move_at(location)
                    })
                })?)
            }
            Some((Claim::ReachableAgain | Claim::General(Property::Progress), _)) => return None,
            Some((_, requirement)) if is_met(requirement) => return None,
            Some((Claim::OnceSettled, _)) => up_to(run.moves.len()),
            Some((Claim::AfterCommand(..) | Claim::AfterCondition(_), _)) => run.clone(),
        };
        effort.spend(self.work_since(0));
        Referee { budget: &effort.budget, system, environment, file }
            .is_broken_by(requirement, &candidate)
            .then_some(candidate)
    }

    /// After how many moves something is first true. `is_it` hears who made the last.
    fn first_moment(&self, effort: &Effort, mut is_it: impl FnMut(Option<UnitId>, &[Slot]) -> bool) -> Option<usize> {
        let mut first = None;
        effort.spend(self.work_since(0));
        self.setting.replay().play(&self.run, |Moment { made, config, .. }| {
            let mover = made.checked_sub(1).map(|last| self.run.moves[last].unit);
            first = first.or_else(|| is_it(mover, config).then_some(made));
        });
        first
    }

    /// Breadth first from a settled system, by steps after which it settles again. Returns the steps to the first one
    /// that is wanted, and the run.
    pub fn search<'s, Step>(
        self,
        steps: &'s [Step],
        effort: &Effort,
        play: impl Fn(&mut Player<'r>, &Step) -> bool,
        mut is_wanted: impl FnMut(&[Slot]) -> bool,
    ) -> Option<(Vec<&'s Step>, Player<'r>)> {
        /// In all the runs that wait.
        const MOST_BYTES: usize = 200 << 20;
        let bytes = |player: &Player| size_of_val(&player.run.moves[..]) + 2 * size_of_val(&player.config[..]);
        if is_wanted(&self.config) {
            return Some((Vec::new(), self));
        }
        let (mut seen, mut held) = (Store::new(self.config.len()), bytes(&self));
        seen.insert(&self.config);
        let mut pending = VecDeque::from([(Vec::new(), self)]);
        while let Some((path, before)) = pending.pop_front().filter(|_| held < MOST_BYTES) {
            for step in steps {
                let (mut player, known) = (before.clone(), seen.len());
                let has_settled = play(&mut player, step);
                effort.spend(player.work_since(before.run.moves.len()) + before.run.moves.len())?;
                if has_settled && seen.insert(&player.config) as usize == known {
                    let path = [&path[..], &[step]].concat();
                    if is_wanted(&player.config) {
                        return Some((path, player));
                    }
                    held += bytes(&player);
                    pending.push_back((path, player));
                }
            }
            held -= bytes(&before);
        }
        None
    }
}
