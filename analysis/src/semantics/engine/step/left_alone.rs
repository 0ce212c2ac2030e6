//! A system that nobody disturbs, run in the scheduler's order. Its devices answer and go on as they must, more slowly
//! than the engine, and its sleeps are slower still.

use super::environment::Environment;
use super::events::EventSink;
use super::moves::{Duty, Move, MoveKind, Pace};
use super::scheduler::{Phase, Scheduler};
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::system::TransitionSystem;
use rustc_hash::FxHashMap;

/// Where the engine does not come to rest, devices wait for so many rounds.
const PATIENCE: usize = 16;
/// Likewise sleeps, where it does not repeat itself either.
const PATIENCE_OF_SLEEPS: usize = 250;
/// A queue that has grown by so much in one run is taken to grow for ever.
const FLOOD: usize = 200;

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RunEnd {
    /// Nobody can move.
    Rest,
    /// The moves from this index on lead back to where they began.
    Repeats(usize),
    Floods(UnitId),
    /// After so many rounds.
    Unfinished(usize),
}

pub struct LeftAlone<'a> {
    pub system: &'a TransitionSystem,
    pub environment: &'a Environment,
    pub config: &'a mut [Slot],
    pub scheduler: &'a mut Scheduler,
    pub pace: Pace,
    /// It must keep signals.
    pub log: &'a mut EventSink,
}

/// When the devices, or the sleeps, last had their turn.
#[derive(Default)]
struct LastTurn {
    round: usize,
    /// How many moves had been made after the last of theirs.
    moves: usize,
}

impl LeftAlone<'_> {
    /// `on_move` hears of each move once it is made.
    pub fn run(
        &mut self,
        most_rounds: usize,
        on_move: impl FnMut(Move, &[Slot], &mut EventSink),
    ) -> Result<RunEnd, Unsupported> {
        self.scheduler.hear(self.log);
        self.scheduler.catch_up(self.system, self.config);
        Runner { alone: self, on_move, made: 0, overdue: Vec::new() }.run(most_rounds)
    }
}

struct Runner<'r, 'a, OnMove> {
    alone: &'r mut LeftAlone<'a>,
    on_move: OnMove,
    made: usize,
    /// Devices that must go on by themselves, and had a command to take when their turn came.
    overdue: Vec<UnitId>,
}

impl<OnMove: FnMut(Move, &[Slot], &mut EventSink)> Runner<'_, '_, OnMove> {
    fn run(&mut self, most_rounds: usize) -> Result<RunEnd, Unsupported> {
        let system = self.alone.system;
        let longest = system.longest_queue(self.alone.config).0 + FLOOD;
        let mut seen: FxHashMap<(Vec<Slot>, Scheduler), usize> = FxHashMap::default();
        let (mut devices, mut sleeps) = (LastTurn::default(), LastTurn::default());
        for round in 0..most_rounds {
            let LeftAlone { config, scheduler, .. } = &self.alone;
            let repeats_from =
                seen.insert((config.to_vec(), (*scheduler).clone()), self.made).filter(|&it| it < self.made);
            let (is_resting, so_far) = (scheduler.is_empty(), self.made);
            let is_in_round = |turn: &LastTurn| repeats_from.is_some_and(|from| from < turn.moves);
            let is_stalled = is_resting || repeats_from.is_some();
            if !is_in_round(&devices) && (is_stalled || round > devices.round + PATIENCE) {
                self.move_devices()?;
                devices = LastTurn { round, moves: if self.made > so_far { self.made } else { devices.moves } };
            }
            let is_quiet = is_stalled && self.made == so_far;
            if !is_in_round(&sleeps) && (is_quiet || round > sleeps.round + PATIENCE_OF_SLEEPS) {
                let before = self.made;
                self.end_sleeps()?;
                sleeps = LastTurn { round, moves: if self.made > before { self.made } else { sleeps.moves } };
            }
            match repeats_from {
                // Patience does not run out at the same point of each round.
                _ if self.made > so_far && !is_stalled => seen.clear(),
                _ if self.made > so_far => {}
                Some(from) if self.overdue.is_empty() => return Ok(RunEnd::Repeats(from)),
                _ if is_resting => return Ok(RunEnd::Rest),
                _ => {}
            }
            if self.run_round()? {
                devices = LastTurn { round, moves: self.made };
            }
            if let (length, unit) = system.longest_queue(self.alone.config)
                && length > longest
            {
                return Ok(RunEnd::Floods(unit));
            }
        }
        Ok(RunEnd::Unfinished(most_rounds))
    }

    fn make(&mut self, chosen: Move) -> Result<(), Unsupported> {
        let LeftAlone { system, config, scheduler, pace, log, .. } = self.alone;
        system.apply(config, chosen, *pace, log)?;
        scheduler.hear(log);
        (self.on_move)(chosen, config, log);
        self.made += 1;
        Ok(())
    }

    /// Says whether the device had such a move to make.
    fn move_device(&mut self, unit: UnitId, duty: Duty) -> Result<bool, Unsupported> {
        let due = self.alone.environment.due_move(self.alone.system, self.alone.config, (unit, duty));
        due.map(|chosen| self.make(chosen)).transpose().map(|made| made.is_some())
    }

    fn move_devices(&mut self) -> Result<(), Unsupported> {
        let LeftAlone { system, environment, .. } = *self.alone;
        let passing: Vec<UnitId> = environment.passing(system, self.alone.config).collect();
        self.overdue.clear();
        for unit in UnitId::below(system.units.len()) {
            if !self.move_device(unit, Duty::Proceed)? && passing.binary_search(&unit).is_ok() {
                self.overdue.push(unit);
            }
            self.move_device(unit, Duty::Answer)?;
        }
        Ok(())
    }

    fn end_sleeps(&mut self) -> Result<(), Unsupported> {
        let ended = self.alone.scheduler.pass_time(self.alone.system, self.alone.config);
        ended.into_iter().try_for_each(|unit| self.make(MoveKind::Turn.by(unit)))
    }

    /// Overdue devices go on once the engine has passed on what was queued. Says whether one did.
    fn run_round(&mut self) -> Result<bool, Unsupported> {
        let mut has_gone_on = false;
        loop {
            while let Some(unit) = self.alone.scheduler.first(self.alone.system, self.alone.config) {
                self.alone.scheduler.pass_first();
                self.make(MoveKind::Turn.by(unit))?;
            }
            if self.alone.scheduler.phase == Phase::Running {
                for unit in std::mem::take(&mut self.overdue) {
                    has_gone_on |= self.move_device(unit, Duty::Proceed)?;
                }
            }
            if self.alone.scheduler.next_phase() {
                return Ok(has_gone_on);
            }
        }
    }
}
