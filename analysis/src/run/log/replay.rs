//! Runs a domain in step with its log. The log says when devices report and operators send; the engine's rules give the
//! rest, of which it prints only a part. Where the two part ways, the log is believed.

use super::recording::Recording;
use crate::formats::log::values_in;
use crate::model::{ClauseId, Destination, Name, Site, StateId, WithIds};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{CommandId, Effect, IDLE, Operation, Slot, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::state::values::Value;
use crate::semantics::engine::step::events::{EventSink, Happening, Recorded, Signal};
use crate::semantics::engine::step::moves::{Move, MoveKind, Pace};
use crate::semantics::engine::step::scheduler::Scheduler;

/// A queue that is longer is not followed.
const LONGEST_QUEUE: usize = 256;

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
    /// The clause that each unit's present action answers, if any.
    pub clauses: Vec<Option<ClauseId>>,
    /// What has happened since this was last emptied, if somebody asks.
    pub events: Option<Vec<Recorded>>,
    pub unsupported: Option<Unsupported>,
    pub recording: Option<Recording>,
}

impl LogReplay {
    pub fn new(system: TransitionSystem, keeps_events: bool) -> LogReplay {
        let (config, scheduler, is_flooded, clauses) = Default::default();
        let events = keeps_events.then(Vec::new);
        let mut replay = LogReplay {
            system,
            config,
            scheduler,
            log: EventSink::detailed(),
            is_flooded,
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
        let count = self.system.units.len();
        (self.config, self.scheduler) = (self.system.blank(false), Scheduler::default());
        (self.is_flooded, self.clauses) = (vec![false; count], vec![None; count]);
        for (id, unit) in self.system.units.iter().with_ids::<UnitId>() {
            self.system.set_location(&mut self.config, id, unit.first_busy_location());
        }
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
        for event in self.log.events.iter_mut().flat_map(|events| events.drain(..)) {
            match event.what {
                Happening::Fires(clause) => self.clauses[event.unit] = Some(clause),
                Happening::Takes(_) => self.clauses[event.unit] = None,
                Happening::IsSent(..) | Happening::Sends(..) => {
                    let receivers = if let Happening::Sends(_, to) = &event.what { &to[..] } else { &[event.unit] };
                    for &unit in receivers
                        .iter()
                        .filter(|&&it| self.system.list(&self.config, it, Field::Queue).len() > LONGEST_QUEUE)
                        .collect::<Vec<_>>()
                    {
                        self.config[self.system.units[unit].slot(Field::Queue)] = 0;
                        self.is_flooded[unit] = true;
                    }
                }
                _ => {}
            }
            self.events.iter_mut().for_each(|events| events.push(event.clone()));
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

    /// What the log would print of the unit's next move.
    fn printed(&self, unit: UnitId) -> Option<Printed> {
        match (self.system.stage(&self.config, unit), self.system.list(&self.config, unit, Field::Queue).first()) {
            (Stage::Reporting, _) => Some(Printed::Report),
            (Stage::Idle(_), Some(&Entry::Command(command, _))) => Some(Printed::Command(command)),
            _ => None,
        }
    }

    /// Makes the moves that the log does not print, in the engine's order, up to a move that it does. Other moves that
    /// it would print are held back. Returns those, or `None` if the wanted move is next.
    fn seek(&mut self, wanted: Option<(UnitId, Printed)>) -> Option<Vec<UnitId>> {
        let mut held = Vec::new();
        let is_found = loop {
            let Some(unit) = self.scheduler.first(&self.system, &self.config) else {
                if self.scheduler.is_empty() {
                    break false;
                }
                self.scheduler.next_phase();
                continue;
            };
            self.scheduler.pass_first();
            match self.printed(unit) {
                None => self.make(MoveKind::Turn.by(unit)),
                Some(printed) if Some((unit, printed)) == wanted => break true,
                Some(_) if held.contains(&unit) => {}
                Some(_) => held.push(unit),
            }
        };
        for &unit in &held {
            self.log.signal(if self.printed(unit) == Some(Printed::Report) {
                Signal::Finished(unit)
            } else {
                Signal::Runnable(unit)
            });
        }
        self.scheduler.hear(&mut self.log);
        (!is_found).then_some(held)
    }

    /// A `sleep` ends when the log needs it to.
    fn find(&mut self, unit: UnitId, printed: Printed) -> bool {
        while self.seek(Some((unit, printed))).is_some() {
            let is_asleep = |&it: &UnitId| matches!(self.system.stage(&self.config, it), Stage::Sleeping(_));
            let near = [unit].into_iter().chain(self.system.units[unit].parents.iter().copied());
            let Some(sleeper) = near.into_iter().find(is_asleep) else { return false };
            self.make(MoveKind::Turn.by(sleeper));
        }
        true
    }

    /// Time has passed, so the engine has done all that it could.
    pub fn catch_up(&mut self) {
        self.seek(None);
    }

    /// Much time has passed. Returns a unit that should have been heard of by now, and forgets what all such were to
    /// do.
    pub fn give_up_on_missing(&mut self) -> Option<UnitId> {
        let held = self.seek(None).unwrap_or_default();
        for &unit in &held {
            match self.printed(unit) {
                Some(Printed::Report) => self.system.set_location(&mut self.config, unit, IDLE),
                _ => self.config[self.system.units[unit].slot(Field::Queue)] = 0,
            }
        }
        held.first().copied()
    }

    fn values(&self, text: &str) -> Slot {
        let values = values_in(text).map(|(name, value)| (Name::new(name).key(), Value::Text(Name::new(value))));
        self.system.slot_of_arguments(values.collect())
    }

    pub fn is_sent(&mut self, unit: UnitId, command: Option<CommandId>, values: &str) {
        command
            .into_iter()
            .for_each(|it| self.make(Move { unit, kind: MoveKind::Command(it), values: self.values(values) }));
    }

    /// Says whether the domain has it so. The command may be dropped.
    pub fn takes(&mut self, unit: UnitId, command: CommandId, is_dropped: bool) -> bool {
        let is_foreseen = self.find(unit, Printed::Command(command));
        if !is_foreseen {
            self.abandon(unit);
            self.system.set_location(&mut self.config, unit, IDLE);
            self.config[self.system.units[unit].slot(Field::Locks)] = 0;
            let queue =
                [&[Entry::Command(command, 0)], &self.system.list(&self.config, unit, Field::Queue)[..]].concat();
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

    /// Finds the report of a node's action. Returns where that ended, if the domain has it end in this state.
    pub fn expect_report(&mut self, unit: UnitId, state: StateId) -> Option<Site> {
        self.find(unit, Printed::Report).then_some(())?;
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
