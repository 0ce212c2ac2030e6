//! The order in which the engine runs its objects: in each round all reports, then all that are runnable, then all that
//! can resume.

use super::environment::Environment;
use super::events::{EventSink, Signal};
use super::moves::{Agent, Duty, Move, MoveKind, Pace};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::system::TransitionSystem;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, VecDeque};

/// Devices and timers are slower than the engine, but do not wait for more rounds than this.
const PATIENCE: usize = 16;
/// A queue that has grown by so much in one run is taken to grow for ever.
const FLOOD: usize = 200;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Phase {
    #[default]
    Reports,
    Running,
    Resuming,
}

/// A unit may stand in a line more than once, as in the engine. Where it has nothing to do, it is passed over.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Scheduler {
    pub phase: Phase,
    /// One for each phase.
    lines: [VecDeque<UnitId>; 3],
    /// Whom each node has locked, in order. They become runnable in that order.
    locked: BTreeMap<UnitId, Vec<UnitId>>,
}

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

fn phase_of(stage: &Stage) -> Option<Phase> {
    match stage {
        Stage::Reporting => Some(Phase::Reports),
        Stage::Locking(_) | Stage::Resuming => Some(Phase::Resuming),
        stage => stage.is_fresh().then_some(Phase::Running),
    }
}

impl Scheduler {
    pub fn hear(&mut self, log: &mut EventSink) {
        let [reports, runnable, resumable] = &mut self.lines;
        for signal in log.signals.iter_mut().flat_map(|signals| signals.drain(..)) {
            match signal {
                Signal::Finished(unit) => reports.push_back(unit),
                Signal::Runnable(unit) => runnable.push_back(unit),
                Signal::Resumable(unit) => resumable.push_back(unit),
                Signal::Locked { holder, target } => self.locked.entry(holder).or_default().push(target),
                Signal::Released(holder) => runnable.extend(self.locked.remove(&holder).into_iter().flatten()),
            }
        }
    }

    /// Lines up whoever can run and is in no line, as after moves that it has not heard of.
    pub fn catch_up(&mut self, system: &TransitionSystem, config: &[Slot]) {
        let lined_up: FxHashSet<(usize, UnitId)> =
            self.lines.iter().enumerate().flat_map(|(phase, line)| line.iter().map(move |&it| (phase, it))).collect();
        for unit in UnitId::below(system.units.len()).filter(|&unit| system.can_run(config, unit)) {
            let stage = system.stage(config, unit);
            if matches!(stage, Stage::Instruction) {
                self.phase = Phase::Running;
                self.lines[Phase::Running as usize].push_front(unit);
            } else if let Some(phase) = phase_of(stage).filter(|&it| !lined_up.contains(&(it as usize, unit))) {
                self.lines[phase as usize].push_back(unit);
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.lines.iter().all(VecDeque::is_empty)
    }

    /// Who is next in the present phase, without taking it out of its line.
    pub fn first(&mut self, system: &TransitionSystem, config: &[Slot]) -> Option<UnitId> {
        let (phase, line) = (self.phase, &mut self.lines[self.phase as usize]);
        while let Some(&unit) = line.front() {
            if phase_of(system.stage(config, unit)) == Some(phase) && system.can_run(config, unit) {
                return Some(unit);
            }
            line.pop_front();
        }
        None
    }

    /// Says whether that began a new round.
    pub fn next_phase(&mut self) -> bool {
        self.phase = [Phase::Running, Phase::Resuming, Phase::Reports][self.phase as usize];
        self.phase == Phase::Reports
    }

    pub fn pass_first(&mut self) {
        self.lines[self.phase as usize].pop_front();
    }

    /// `None` at the end of a round.
    pub fn next(&mut self, system: &TransitionSystem, config: &[Slot]) -> Option<UnitId> {
        loop {
            if let Some(unit) = self.first(system, config) {
                self.pass_first();
                return Some(unit);
            } else if self.next_phase() {
                return None;
            }
        }
    }
}

/// A system that is left alone. Its devices answer, and go on as they must.
pub struct LeftAlone<'a> {
    pub system: &'a TransitionSystem,
    pub environment: &'a Environment,
    pub config: &'a mut [Slot],
    pub scheduler: &'a mut Scheduler,
    pub pace: Pace,
    /// It must keep signals.
    pub log: &'a mut EventSink,
}

impl LeftAlone<'_> {
    /// `on_move` hears of each move once it is made.
    pub fn run(
        &mut self,
        most_rounds: usize,
        mut on_move: impl FnMut(Move, &[Slot], &mut EventSink),
    ) -> Result<RunEnd, Unsupported> {
        let system = self.system;
        self.scheduler.hear(self.log);
        self.scheduler.catch_up(system, self.config);
        let mut make = |this: &mut Self, chosen: Move, made: &mut usize| {
            system.apply(this.config, chosen, this.pace, this.log)?;
            this.scheduler.hear(this.log);
            on_move(chosen, this.config, this.log);
            *made += 1;
            Ok::<(), Unsupported>(())
        };
        let longest = system.longest_queue(self.config).0 + FLOOD;
        let mut seen: FxHashMap<(Vec<Slot>, Scheduler), usize> = FxHashMap::default();
        // The round in which the slow last moved, and how many moves had been made then.
        let (mut made, mut slow_round, mut slow_moves_until) = (0, 0, 0);
        for round in 0..most_rounds {
            let before = seen.insert((self.config.to_vec(), self.scheduler.clone()), made).filter(|&it| it < made);
            let is_resting = self.scheduler.is_empty();
            if let Some(from) = before.filter(|&from| from < slow_moves_until) {
                return Ok(RunEnd::Repeats(from));
            } else if is_resting || before.is_some() || round > slow_round + PATIENCE {
                let so_far = made;
                if !is_resting && before.is_none() {
                    // Patience does not run out at the same point of each round.
                    seen.clear();
                }
                for unit in UnitId::below(system.units.len()) {
                    for duty in [Duty::Run, Duty::Proceed, Duty::Answer] {
                        self.slow_move((unit, duty))
                            .into_iter()
                            .try_for_each(|chosen| make(self, chosen, &mut made))?;
                    }
                }
                match before {
                    _ if made > so_far => (slow_round, slow_moves_until) = (round, made),
                    _ if is_resting => return Ok(RunEnd::Rest),
                    Some(from) => return Ok(RunEnd::Repeats(from)),
                    None => slow_round = round,
                }
            }
            while let Some(unit) = self.scheduler.next(system, self.config) {
                make(self, MoveKind::Turn.by(unit), &mut made)?;
            }
            if let (length, unit) = system.longest_queue(self.config)
                && length > longest
            {
                return Ok(RunEnd::Floods(unit));
            }
        }
        Ok(RunEnd::Unfinished(most_rounds))
    }

    fn slow_move(&self, agent @ (unit, duty): Agent) -> Option<Move> {
        match duty {
            Duty::Run => {
                matches!(self.system.stage(self.config, unit), Stage::Sleeping).then_some(MoveKind::Turn.by(unit))
            }
            _ => self.environment.due_move(self.system, self.config, agent),
        }
    }
}
