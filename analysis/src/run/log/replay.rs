//! Runs a domain in step with its log. The log says when devices report and operators send; the engine's rules give the
//! rest, of which it prints only a part. Where the two part ways, the log is believed.

use super::recording::Recording;
use crate::formats::log::values::values_in;
use crate::model::{ClauseId, Destination, Name, Site, StateId, WithIds};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{CommandId, Effect, IDLE, Label, Operation, Slot, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::state::values::Value;
use crate::semantics::engine::step::events::{EventSink, Happening, Recorded, Signal};
use crate::semantics::engine::step::moves::{Move, MoveKind, Pace};
use crate::semantics::engine::step::scheduler::{Phase, Scheduler};
use rustc_hash::FxHashSet;

/// A queue that is longer is not followed.
const LONGEST_QUEUE: usize = 256;
/// Where the log has more moves than this in another order than the domain, they are taken as they come.
const MOST_HELD: usize = 32;

/// A move of a unit that the log prints.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Printed {
    Report,
    Command(CommandId),
}

pub struct LogReplay {
    pub system: TransitionSystem,
    pub config: Vec<Slot>,
    scheduler: Scheduler,
    log: EventSink,
    /// Those whose queue has been too long to follow.
    is_flooded: Vec<bool>,
    is_out_of_order: bool,
    /// The clause that each unit's present action answers, if any.
    pub clauses: Vec<Option<ClauseId>>,
    /// What has happened since this was last emptied, if somebody asks.
    pub events: Option<Vec<Recorded>>,
    pub unsupported: Option<Unsupported>,
    pub recording: Option<Recording>,
}

/// What the log would print of a unit's next move.
fn printed(system: &TransitionSystem, config: &[Slot], unit: UnitId) -> Option<Printed> {
    match (system.stage(config, unit), system.list(config, unit, Field::Queue).first()) {
        (Stage::Reporting, _) => Some(Printed::Report),
        (Stage::Idle(_), Some(&Entry::Command(command, _))) => Some(Printed::Command(command)),
        _ => None,
    }
}

/// Takes it out of its line.
fn next_to_run(scheduler: &mut Scheduler, system: &TransitionSystem, config: &[Slot]) -> Option<UnitId> {
    loop {
        if let Some(unit) = scheduler.first(system, config) {
            scheduler.pass_first();
            return Some(unit);
        } else if scheduler.is_empty() {
            return None;
        }
        scheduler.next_phase();
    }
}

impl LogReplay {
    pub fn new(system: TransitionSystem) -> LogReplay {
        let (config, scheduler, is_flooded, clauses, events) = Default::default();
        let mut replay = LogReplay {
            system,
            config,
            scheduler,
            log: EventSink::detailed(),
            is_flooded,
            is_out_of_order: false,
            clauses,
            events,
            unsupported: None,
            recording: None,
        };
        replay.restart();
        replay
    }

    /// Every object is busy until its first report.
    pub fn restart(&mut self) {
        let (count, tallies) = (self.system.units.len(), self.system.tallies.take());
        (self.config, self.scheduler) = (self.system.blank(false), Scheduler::default());
        (self.is_flooded, self.clauses) = (vec![false; count], vec![None; count]);
        for (id, unit) in self.system.units.iter().with_ids::<UnitId>() {
            self.system.set_location(&mut self.config, id, unit.first_busy_location());
        }
        self.system.tallies = tallies;
        self.system.count_anew(&self.config);
    }

    fn make(&mut self, chosen: Move) {
        let before = self.recording.is_some().then(|| self.config.clone());
        if let Err(reason) = self.system.apply(&mut self.config, chosen, Pace::Scheduled, &mut self.log) {
            self.unsupported.get_or_insert(reason);
            self.abandon(chosen.unit);
        } else if let Some((recording, before)) = self.recording.as_mut().zip(before) {
            recording.add(&before, chosen, &self.config);
        }
        self.scheduler.hear(&mut self.log);
        let Some(happened) = &mut self.log.events else { return };
        for event in happened.iter() {
            match event.what {
                Happening::Fires(clause) => self.clauses[event.unit] = Some(clause),
                Happening::Takes(_) => self.clauses[event.unit] = None,
                Happening::IsSent(..) | Happening::Sends(..) => {
                    let receivers = if let Happening::Sends(_, to) = &event.what { &to[..] } else { &[event.unit] };
                    for &unit in receivers {
                        if self.system.list(&self.config, unit, Field::Queue).len() > LONGEST_QUEUE {
                            self.config[self.system.units[unit].slot(Field::Queue)] = 0;
                            self.is_flooded[unit] = true;
                        }
                    }
                }
                _ => {}
            }
        }
        match &mut self.events {
            Some(events) => events.append(happened),
            None => happened.clear(),
        }
        // The recorded moves name values by their slots.
        if self.recording.is_none() {
            self.system.forget_unused(&mut self.config);
        }
    }

    /// Ends whatever a unit was thought to be doing. It is busy until the log says more of it.
    fn abandon(&mut self, unit: UnitId) {
        let system = &self.system;
        if system.stage(&self.config, unit).is_waiting() {
            for other in UnitId::below(system.units.len()) {
                if system.unlock(&mut self.config, unit, other, Field::Queue)
                    || system.unlock(&mut self.config, unit, other, Field::Locks)
                {
                    self.log.signal(Signal::Runnable(other));
                }
            }
        }
        system.set_location(&mut self.config, unit, system.units[unit].first_busy_location());
        self.clauses[unit] = None;
    }

    /// Makes the moves that the log does not print, in the engine's order, up to a move that it does. Other moves that
    /// it would print are held back. Returns those, or `None` if the wanted move is next.
    fn seek(&mut self, wanted: Option<(UnitId, Printed)>) -> Option<Vec<UnitId>> {
        let (mut held, mut seen) = (Vec::new(), FxHashSet::default());
        let is_found = loop {
            let Some(unit) = next_to_run(&mut self.scheduler, &self.system, &self.config) else { break false };
            match printed(&self.system, &self.config, unit) {
                None => self.make(MoveKind::Turn.by(unit)),
                Some(printed) if Some((unit, printed)) == wanted => break true,
                Some(_) => held.extend(seen.insert(unit).then_some(unit)),
            }
        };
        for &unit in &held {
            let is_report = printed(&self.system, &self.config, unit) == Some(Printed::Report);
            self.log.signal(if is_report { Signal::Finished(unit) } else { Signal::Runnable(unit) });
        }
        self.scheduler.hear(&mut self.log);
        self.is_out_of_order = held.len() > MOST_HELD;
        (!is_found).then_some(held)
    }

    /// A `sleep` ends when the log needs it to.
    fn find(&mut self, unit: UnitId, wanted: Printed) -> bool {
        let is_ready =
            || printed(&self.system, &self.config, unit) == Some(wanted) && self.system.can_run(&self.config, unit);
        if self.is_out_of_order && is_ready() {
            return true;
        }
        while self.seek(Some((unit, wanted))).is_some() {
            let is_asleep = |&it: &UnitId| matches!(self.system.stage(&self.config, it), Stage::Sleeping(_));
            let near = [unit].into_iter().chain(self.system.units[unit].parents.iter().copied());
            let Some(sleeper) = near.into_iter().find(is_asleep) else { return false };
            self.make(MoveKind::Turn.by(sleeper));
        }
        true
    }

    /// Does all that the engine would do in silence.
    pub fn catch_up(&mut self) {
        self.seek(None);
    }

    /// Lets those be locked that are next to run. That comes before a further report even in a round that is held up.
    pub fn grant_locks(&mut self) {
        let is_asked = |replay: &LogReplay, unit: UnitId| {
            replay.system.next_transition(&replay.config, unit, None).is_some_and(|it| it.label == Label::Grant)
        };
        while self.scheduler.peek(&self.system, &self.config).is_some_and(|unit| is_asked(self, unit)) {
            next_to_run(&mut self.scheduler, &self.system, &self.config)
                .into_iter()
                .for_each(|it| self.make(MoveKind::Turn.by(it)));
        }
    }

    /// The first unit that the log would print, if the engine went on from here. It changes nothing.
    pub fn next_printed(&mut self) -> Option<UnitId> {
        // A copy of a wide domain is dear, and is needed only to look past a silent move.
        let next = self.scheduler.peek(&self.system, &self.config)?;
        if printed(&self.system, &self.config, next).is_some() {
            return Some(next);
        }
        let (mut scheduler, mut config) = (self.scheduler.clone(), self.config.clone());
        let (mut log, tallies) = (EventSink::scheduled(), self.system.tallies.clone());
        let found = loop {
            let Some(unit) = next_to_run(&mut scheduler, &self.system, &config) else { break None };
            if printed(&self.system, &config, unit).is_some() {
                break Some(unit);
            }
            if self.system.apply(&mut config, MoveKind::Turn.by(unit), Pace::Scheduled, &mut log).is_err() {
                break None;
            }
            scheduler.hear(&mut log);
        };
        self.system.tallies = tallies;
        found
    }

    /// Forgets what those were to do that should have been heard of by now, and returns them.
    pub fn give_up_on_missing(&mut self) -> Vec<UnitId> {
        let held = self.seek(None).unwrap_or_default();
        for &unit in &held {
            match printed(&self.system, &self.config, unit) {
                Some(Printed::Report) => self.system.set_location(&mut self.config, unit, IDLE),
                _ => self.config[self.system.units[unit].slot(Field::Queue)] = 0,
            }
        }
        held
    }

    fn values(&self, text: &str) -> Slot {
        let given = values_in(text).filter(|(name, _)| !name.starts_with('&'));
        self.system.slot_of_arguments(
            given.map(|(name, value)| (Name::new(name).key(), Value::Text(Name::new(&value)))).collect(),
        )
    }

    pub fn is_sent(&mut self, unit: UnitId, command: CommandId, values: &str) {
        self.make(Move { unit, kind: MoveKind::Command(command), values: self.values(values) });
    }

    /// Says whether the domain has it so. The command may be dropped.
    pub fn takes(&mut self, unit: UnitId, (command, values): (CommandId, &str), is_dropped: bool) -> bool {
        let is_foreseen = self.find(unit, Printed::Command(command));
        if !is_foreseen {
            self.abandon(unit);
            self.system.set_location(&mut self.config, unit, IDLE);
            self.config[self.system.units[unit].slot(Field::Locks)] = 0;
            // It may be in the queue of a unit that was wrongly thought to be busy.
            let mut queue = self.system.list(&self.config, unit, Field::Queue).to_vec();
            let queued = queue.iter().position(|it| matches!(it, Entry::Command(it, _) if *it == command));
            let entry = queued.map_or_else(|| Entry::Command(command, self.values(values)), |at| queue.remove(at));
            queue.insert(0, entry);
            self.config[self.system.units[unit].slot(Field::Queue)] = self.system.lists.borrow_mut().slot_of(&queue);
        }
        let own = &self.system.units[unit];
        let is_lacking = own.intake[self.system.state(&self.config, unit)].location_for(command).is_none();
        let is_known = own.kind.source.is_some();
        self.make(MoveKind::Turn.by(unit));
        if is_lacking != is_dropped {
            self.abandon(unit);
            is_dropped.then(|| self.system.set_location(&mut self.config, unit, IDLE));
        }
        (is_foreseen || self.is_flooded[unit]) && (is_lacking == is_dropped || !is_known)
    }

    /// A unit has come to a command, and what it does with it cannot be told.
    pub fn pass_over(&mut self, unit: UnitId) {
        self.abandon(unit);
        self.config[self.system.units[unit].slot(Field::Queue)] = 0;
    }

    /// Finds the report of a node's action. Returns where that ended, if the domain has it end in this state.
    pub fn expect_report(&mut self, unit: UnitId, state: StateId) -> Option<Site> {
        // Most reports are those of the only node that has anything to do, and need no search.
        if matches!(self.system.stage(&self.config, unit), Stage::Decided(_))
            && self.scheduler.pass_if_alone(unit, Phase::Running)
        {
            self.make(MoveKind::Turn.by(unit));
        }
        let is_next = matches!(self.system.stage(&self.config, unit), Stage::Reporting)
            && self.scheduler.pass_if_alone(unit, Phase::Reports);
        (is_next || self.find(unit, Printed::Report)).then_some(())?;
        let place = &self.system.units[unit].program.as_ref()?.locations[self.system.location(&self.config, unit)];
        let [Effect::Execute { operation: Operation::Finish(destination), .. }] =
            &place.transitions.first()?.effects[..]
        else {
            return None;
        };
        let ends_in = destination.as_ref().map_or(Some(self.system.state(&self.config, unit)), Destination::state);
        ends_in.is_none_or(|it| it == state).then_some(place.site)
    }

    /// `is_expected` if [`LogReplay::expect_report`] has found it.
    pub fn reports(&mut self, unit: UnitId, state: StateId, values: &str, is_expected: bool) {
        if is_expected {
            self.make(MoveKind::Turn.by(unit));
        }
        if !is_expected || self.system.state(&self.config, unit) != state {
            let is_device = self.system.units[unit].program.is_none();
            if !is_device {
                self.abandon(unit);
            }
            self.make(Move {
                unit,
                kind: MoveKind::Answer(state),
                values: if is_device { self.values(values) } else { 0 },
            });
        }
    }
}
