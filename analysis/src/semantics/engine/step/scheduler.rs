//! The order in which the engine runs its objects: in each round all reports, then all that are runnable, then all that
//! can resume.

use super::events::{EventSink, Signal};
use super::viewpoint::Viewpoint;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::{Label, Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, VecDeque};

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
    /// Those that have slept a part of their time, with the seconds that are left.
    asleep: BTreeMap<UnitId, u32>,
}

/// The phase in which a unit can run, if it can. Another domain hears of a drop as it does of a report.
fn phase_of(system: &TransitionSystem, config: &[Slot], unit: UnitId) -> Option<Phase> {
    let next = system.next_transition(config, unit, None)?;
    match system.stage(config, unit) {
        Stage::Reporting => Some(Phase::Reports),
        Stage::Locking(_) | Stage::Resuming => Some(Phase::Resuming),
        _ if next.label == Label::Drop && !system.units[unit].stand_ins.is_empty() => Some(Phase::Reports),
        stage => stage.is_fresh().then_some(Phase::Running),
    }
}

impl Scheduler {
    pub fn hear(&mut self, log: &mut EventSink) {
        let [reports, runnable, resumable] = &mut self.lines;
        let Some(signals) = &mut log.signals else { return };
        for &signal in signals.iter() {
            match signal {
                Signal::Finished(unit) => reports.push_back(unit),
                Signal::Runnable(unit) => runnable.push_back(unit),
                Signal::Resumable(unit) => resumable.push_back(unit),
                Signal::Locked { holder, target } => self.locked.entry(holder).or_default().push(target),
                Signal::Released(holder) => runnable.extend(self.locked.remove(&holder).into_iter().flatten()),
            }
        }
        signals.clear();
    }

    /// Lines up whoever can run and is in no line, and notes who is locked, as after moves that it has not heard of.
    pub fn catch_up(&mut self, system: &TransitionSystem, config: &[Slot]) {
        let known: FxHashSet<(UnitId, UnitId)> =
            self.locked.iter().flat_map(|(&holder, targets)| targets.iter().map(move |&it| (holder, it))).collect();
        for target in UnitId::below(system.units.len()) {
            for holder in system.holders(config, target).into_iter().filter(|&it| !known.contains(&(it, target))) {
                self.locked.entry(holder).or_default().push(target);
            }
        }
        let lined_up: FxHashSet<(usize, UnitId)> =
            self.lines.iter().enumerate().flat_map(|(phase, line)| line.iter().map(move |&it| (phase, it))).collect();
        for unit in UnitId::below(system.units.len()).filter(|&unit| system.can_run(config, unit)) {
            let stage = system.stage(config, unit);
            if matches!(stage, Stage::Instruction) {
                self.phase = Phase::Running;
                self.lines[Phase::Running as usize].push_front(unit);
            } else if let Some(phase) =
                phase_of(system, config, unit).filter(|&it| !lined_up.contains(&(it as usize, unit)))
            {
                self.lines[phase as usize].push_back(unit);
            }
        }
    }

    /// Lets time pass until the next sleep ends, and returns all whose sleep ends then.
    pub fn pass_time(&mut self, system: &TransitionSystem, config: &[Slot]) -> Vec<UnitId> {
        let time_left = |unit: UnitId| {
            let Stage::Sleeping(seconds) = system.stage(config, unit) else { return None };
            let whole = || Viewpoint::at_location(system, config, unit).operand(seconds)?.number().map(|it| it as u32);
            Some((unit, self.asleep.get(&unit).copied().or_else(whole).unwrap_or(1)))
        };
        self.asleep = UnitId::below(system.units.len()).filter_map(time_left).collect();
        let passed = self.asleep.values().copied().min().unwrap_or(0);
        let ended = self.asleep.extract_if(.., |_, left| *left == passed).map(|(unit, _)| unit).collect();
        // A `sleep 0` in a loop must not stop the clock.
        self.asleep.values_mut().for_each(|left| *left -= passed.max(1));
        ended
    }

    pub fn is_empty(&self) -> bool {
        self.lines.iter().all(VecDeque::is_empty)
    }

    /// Who is next in the present phase, without taking it out of its line.
    pub fn first(&mut self, system: &TransitionSystem, config: &[Slot]) -> Option<UnitId> {
        while let Some(&unit) = self.lines[self.phase as usize].front() {
            match phase_of(system, config, unit) {
                Some(phase) if phase == self.phase => return Some(unit),
                // Whether it will drop its command was not known when it was lined up.
                Some(phase)
                    if matches!(system.stage(config, unit), Stage::Idle(_))
                        && !system.units[unit].stand_ins.is_empty() =>
                {
                    self.lines[phase as usize].push_back(unit)
                }
                _ => {}
            }
            self.pass_first();
        }
        None
    }

    /// Who is next, in this phase or a later one. It changes nothing.
    pub fn peek(&self, system: &TransitionSystem, config: &[Slot]) -> Option<UnitId> {
        let phases = [Phase::Reports, Phase::Running, Phase::Resuming].into_iter().cycle().skip(self.phase as usize);
        let in_line =
            |phase: Phase| self.lines[phase as usize].iter().find(|&&it| phase_of(system, config, it) == Some(phase));
        phases.take(self.lines.len()).find_map(in_line).copied()
    }

    /// If the unit stands in that line and nobody else in any, takes it out and goes to that phase.
    pub fn pass_if_alone(&mut self, unit: UnitId, phase: Phase) -> bool {
        let is_alone = self.lines.iter().map(VecDeque::len).sum::<usize>() == 1
            && self.lines[phase as usize].front() == Some(&unit);
        if is_alone {
            self.phase = phase;
            self.pass_first();
        }
        is_alone
    }

    /// Says whether that began a new round.
    pub fn next_phase(&mut self) -> bool {
        self.phase = [Phase::Running, Phase::Resuming, Phase::Reports][self.phase as usize];
        self.phase == Phase::Reports
    }

    pub fn pass_first(&mut self) {
        self.lines[self.phase as usize].pop_front();
    }
}
