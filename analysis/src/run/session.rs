//! The simulator. docs/simulator.md describes its commands.

use super::event::Event;
use super::narration;
use super::reply::{Ending, Reply};
use super::scenario::Bound;
use super::sources::Sources;
use super::stepping::ByInstruction;
use crate::error::{Error, StepError};
use crate::formats::script::{FIRST_TRACE_HEAD, HELP, ScriptError, ScriptLine, TRACE_HEAD};
use crate::model::Name;
use crate::query::database::Db;
use crate::semantics::engine::build::assembly::Purpose;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::{EventSink, Happening};
use crate::semantics::engine::step::left_alone::{LeftAlone, RunEnd};
use crate::semantics::engine::step::moves::{Move, Pace};
use crate::semantics::engine::step::scheduler::Scheduler;
use crate::verify::explicit::outcome::Run;
use std::collections::BTreeSet;
use std::sync::Arc;

/// `run` gives up after this many rounds of the scheduler.
const MAX_ROUNDS: usize = 10_000;
const MAX_LINES: usize = 200;
const FIRST_RULES: &str = "note: an early version 0.1 saved this trace, so it is played by the rules of version 1 of scripts, which had no locks \
                           and queues of one command; `smi-lsp verify --traces` saves one that is true of the engine";

/// Where a simulation stands.
#[derive(Clone)]
pub(super) struct Moment {
    pub config: Vec<Slot>,
    pub excluded: Vec<UnitId>,
    scheduler: Scheduler,
    /// Who steps next.
    turn: usize,
    /// How many moves of the replay have been made, while the user has kept to it.
    pub replayed: Option<usize>,
    /// What `next` follows, and how many of its moves have been made.
    planned: Option<(Arc<Plan>, usize)>,
}

/// The moves of one `run`.
struct Plan {
    moves: Vec<Move>,
    pace: Pace,
    repeats_from: Option<usize>,
    ending: Ending,
}

/// A simulation. It owns all that it needs, so it can outlive a request, and edits of the files do not disturb it.
pub struct Session {
    pub(super) system: TransitionSystem,
    /// Its units, without the stand-ins.
    pub(super) nodes: Vec<UnitId>,
    environment: Environment,
    pub(super) sources: Sources,
    pub(super) now: Moment,
    history: Vec<Moment>,
    forgotten: usize,
    replay: Run,
    replay_pace: Pace,
    /// Its lines are those of a trace that `verify` saved.
    is_saved_trace: bool,
    opening: Reply,
}

impl Session {
    /// `log` has what happened on the way to the start of the replay.
    pub(crate) fn new(
        db: &dyn Db,
        system: TransitionSystem,
        environment: Environment,
        replay: Run,
        log: EventSink,
    ) -> Session {
        Session::with_sources(Sources::of(db, &system), system, environment, replay, log)
    }

    /// One that does what the engine did.
    pub(crate) fn of_recording(sources: Sources, system: TransitionSystem, recorded: Run) -> Session {
        let environment = Environment::still(&system);
        Session {
            replay_pace: Pace::Scheduled,
            ..Session::with_sources(sources, system, environment, recorded, EventSink::detailed())
        }
    }

    fn with_sources(
        sources: Sources,
        system: TransitionSystem,
        environment: Environment,
        replay: Run,
        mut log: EventSink,
    ) -> Session {
        let now = Moment {
            config: replay.start.clone(),
            excluded: Vec::new(),
            scheduler: Scheduler::default(),
            turn: 0,
            replayed: Some(0),
            planned: None,
        };
        let mut session = Session {
            nodes: system.real_units().collect(),
            system,
            environment,
            sources,
            now,
            history: Vec::new(),
            forgotten: 0,
            replay,
            replay_pace: Pace::AnyOrder,
            is_saved_trace: false,
            opening: Reply::default(),
        };
        session.now.scheduler.hear(&mut log);
        session.opening = Reply { shown: session.tree(UnitId::TOP), ..session.reply(log, None) };
        session
    }

    /// A system that has just started. With requirements, `step` and `run` move devices as they say.
    pub(crate) fn start(db: &dyn Db, Bound { binding, requirements }: &Bound) -> Result<Session, Error> {
        let (system, environment) = Environment::around(binding, *requirements, Purpose::Simulation)?;
        let mut log = EventSink::detailed();
        let start = system.initial(&mut log);
        Ok(Session::new(db, system, environment, Run { start, ..Run::default() }, log))
    }

    /// The tree at the start, and what is about to happen.
    pub fn opening(&self) -> &Reply {
        &self.opening
    }

    /// Whether moves of a replay are left, and the user has kept to it.
    pub fn is_replaying(&self) -> bool {
        self.replay_left_at().is_some()
    }

    /// How many steps `back` would have to undo to reach the start.
    pub fn steps_taken(&self) -> usize {
        self.forgotten + self.history.len()
    }

    /// The node that a script's `node` line names, if it has one.
    pub fn node_of_script(script: &str) -> Option<String> {
        smi_syntax::lines(script).find_map(|(_, line)| match ScriptLine::parse(line) {
            Ok(Some(ScriptLine::Node(name))) => Some(name),
            _ => None,
        })
    }

    /// Executes one line. After an error the system is as it was before.
    pub fn execute(&mut self, line: &str) -> Result<Reply, Error> {
        if self.history.is_empty() && line.trim_start_matches('\u{feff}').starts_with(FIRST_TRACE_HEAD) {
            return self.play_version(1);
        }
        self.is_saved_trace |= line.trim_start_matches('\u{feff}').starts_with(TRACE_HEAD);
        let Some(line) = ScriptLine::parse(line)? else { return Ok(Reply::default()) };
        let (before, taken) = (self.now.clone(), self.steps_taken());
        let outcome = self.obey(line);
        if outcome.is_err() {
            self.now = before;
            self.history.truncate(taken.saturating_sub(self.forgotten));
        }
        self.system.overrides.excluded.clone_from(&self.now.excluded);
        outcome.map_err(|error| match error {
            Error::Step(
                step @ (StepError::CannotStep { .. } | StepError::NothingToAnswer(_) | StepError::NotIdle(_)),
            ) if self.is_saved_trace => StepError::OutdatedTrace(Box::new(step)).into(),
            error => error,
        })
    }

    /// A script that is played after a replay may name the version too.
    fn play_version(&mut self, version: u32) -> Result<Reply, Error> {
        let first_rules = version == 1;
        if first_rules != self.system.overrides.first_rules && !self.history.is_empty() {
            return Err(ScriptError::LateVersion.into());
        }
        self.system.overrides.first_rules = first_rules;
        Ok(Reply { shown: Vec::from_iter(first_rules.then(|| FIRST_RULES.into())), ..Reply::default() })
    }

    fn obey(&mut self, line: ScriptLine) -> Result<Reply, Error> {
        let mut log = EventSink::detailed();
        let ending = match line {
            ScriptLine::Help => {
                return Ok(Reply { shown: HELP.lines().map(String::from).collect(), ..Reply::default() });
            }
            ScriptLine::Version(version) => return self.play_version(version),
            ScriptLine::Show(node) => {
                let root = node.map_or(Ok(UnitId::TOP), |name| self.unit(&name))?;
                return Ok(Reply { shown: self.tree(root), ..Reply::default() });
            }
            ScriptLine::Node(name) if self.system.top_name().is(&name) => None,
            ScriptLine::Node(wanted) => {
                return Err(StepError::OtherTop { wanted, top: self.system.top_name().clone() }.into());
            }
            ScriptLine::Expect(node, expected) => {
                let actual = self.system.state_name(&self.now.config, self.unit(&node)?);
                if !actual.is(&expected) {
                    return Err(Error::UnmetExpectation { node, expected, actual: actual.clone() });
                }
                None
            }
            ScriptLine::Back(count) => {
                let count = count.min(self.history.len());
                self.now = self.history.drain(self.history.len() - count..).next().ok_or(StepError::AtStart)?;
                Some(Ending::WentBack(count))
            }
            ScriptLine::Steps(count) => {
                (0..count.min(MAX_ROUNDS)).find_map(|_| self.step(&mut log).transpose()).transpose()?
            }
            ScriptLine::Next => self.next(&mut log)?,
            ScriptLine::Run => {
                self.remember();
                let plan = self.run(&mut log)?;
                Some(plan.ending)
            }
            by_hand => self.by_hand(by_hand, &mut log).map(|()| None)?,
        };
        self.now.scheduler.hear(&mut log);
        Ok(self.reply(log, ending))
    }

    fn tree(&self, root: UnitId) -> Vec<String> {
        narration::tree(&self.sources, &self.system, &self.now.config, root, MAX_LINES, false)
    }

    pub(super) fn activity(&self, unit: UnitId) -> Vec<String> {
        narration::activity(&self.sources, &self.system, &self.now.config, unit)
    }

    fn events<'s>(&'s self, log: &'s EventSink) -> impl Iterator<Item = Event> {
        log.events.iter().flatten().filter_map(|it| Event::of(&self.system, &self.sources, it))
    }

    fn reply(&self, log: EventSink, ending: Option<Ending>) -> Reply {
        let mut events = self.events(&log);
        Reply {
            shown: Vec::new(),
            events: events.by_ref().take(MAX_LINES).collect(),
            further_events: events.count(),
            ending,
        }
    }

    pub(super) fn remember(&mut self) {
        /// A wide system forgets its oldest steps rather than fill the memory.
        const MOST_REMEMBERED_SLOTS: usize = 50_000_000;
        if self.history.len() * self.system.width > MOST_REMEMBERED_SLOTS {
            self.forgotten += self.history.drain(..self.history.len() / 2).count();
        }
        self.history.push(self.now.clone());
        self.now.planned = None;
    }

    pub(super) fn apply(&mut self, chosen: Move, pace: Pace, log: &mut EventSink) -> Result<(), Error> {
        self.now.turn = chosen.unit.index() + 1;
        Ok(self.system.apply(&mut self.now.config, chosen, pace, log)?)
    }

    fn by_instruction<'s>(&'s mut self, log: &'s mut EventSink) -> ByInstruction<'s> {
        ByInstruction { system: &self.system, environment: &self.environment, config: &mut self.now.config, log }
    }

    /// Says whether the unit had anything to do.
    pub(super) fn advance(&mut self, unit: UnitId, log: &mut EventSink) -> Result<bool, Error> {
        let has_moved = self.by_instruction(log).advance(unit)?;
        self.now.turn = if has_moved { unit.index() + 1 } else { self.now.turn };
        Ok(has_moved)
    }

    pub(super) fn run_stand_ins(&mut self, unit: UnitId, log: &mut EventSink) -> Result<bool, Error> {
        Ok(self.by_instruction(log).run_stand_ins(unit)?)
    }

    pub(super) fn give_command(&mut self, unit: UnitId, log: &mut EventSink) -> Result<bool, Error> {
        Ok(self.by_instruction(log).give_command(unit)?)
    }

    fn next_replayed(&mut self) -> Option<Move> {
        let Run { moves, repeats_from, .. } = &self.replay;
        let done = self.now.replayed?;
        let index = if done == moves.len() { repeats_from.unwrap_or(done) } else { done };
        moves.get(index).copied()
    }

    /// The next move of the replay, or else that of the next node in turn. Returns why nothing happened, if so.
    fn step(&mut self, log: &mut EventSink) -> Result<Option<Ending>, Error> {
        let (replayed, count, turn) = (self.next_replayed(), self.system.units.len(), self.now.turn);
        self.remember();
        if let Some(chosen) = replayed {
            self.apply(chosen, self.replay_pace, log)?;
        } else if (0..count)
            .map(|offset| self.advance(UnitId((turn + offset) % count), log))
            .find(|it| *it != Ok(false))
            .transpose()?
            .is_none()
        {
            self.history.pop();
            return Ok(Some(self.at_rest()));
        }
        let Run { moves, repeats_from, .. } = &self.replay;
        let next = |done: usize| if done == moves.len() { repeats_from.unwrap_or(done) + 1 } else { done + 1 };
        self.now.replayed = self.now.replayed.filter(|_| replayed.is_some()).map(next);
        Ok(None)
    }

    fn at_rest(&self) -> Ending {
        let (system, config) = (&self.system, &self.now.config);
        let waiting = UnitId::below(system.units.len()).filter(|&unit| system.stage(config, unit).is_waiting());
        let waiting: Vec<_> =
            waiting.map(|unit| (system.units[unit].name.clone(), self.activity(unit).join(", "))).collect();
        match waiting.is_empty() {
            true => Ending::Settled(system.top_name().clone(), system.state_name(config, UnitId::TOP).clone()),
            false => Ending::Stuck(waiting),
        }
    }

    /// The moves that `run` would make, up to the first that shows something. Returns the ending after the last.
    fn next(&mut self, log: &mut EventSink) -> Result<Option<Ending>, Error> {
        let (plan, mut done) = match self.now.planned.clone() {
            Some(planned) => planned,
            None => {
                let before = self.now.clone();
                let plan = self.run(&mut EventSink::detailed());
                self.now = before;
                (Arc::new(plan?), self.replay_left_at().unwrap_or(0))
            }
        };
        if plan.moves.is_empty() {
            return Ok(Some(plan.ending.clone()));
        }
        let is_replay = self.replay_left_at().is_some();
        self.remember();
        let (round, mut has_ended) = (plan.repeats_from.filter(|&from| from < plan.moves.len()), false);
        while let Some(&chosen) = plan.moves.get(done).filter(|_| self.events(log).next().is_none()) {
            self.apply(chosen, plan.pace, log)?;
            done += 1;
            if done == plan.moves.len() && !std::mem::replace(&mut has_ended, true) {
                done = round.unwrap_or(done);
            }
        }
        // The plan has the order, so the scheduler's lines would only grow.
        (self.now.scheduler, log.signals) = Default::default();
        let ending = has_ended.then(|| plan.ending.clone());
        let following = if done == plan.moves.len() { round } else { Some(done) };
        self.now.replayed = following.filter(|_| is_replay);
        self.now.planned = following.map(|done| (plan, done));
        Ok(ending)
    }

    fn replay_left_at(&self) -> Option<usize> {
        self.now.replayed.filter(|&done| done < self.replay.moves.len())
    }

    /// Goes on until nothing more happens, or until the system is where it has been.
    fn run(&mut self, log: &mut EventSink) -> Result<Plan, Error> {
        let told = |log: &EventSink| log.events.as_ref().map_or(0, Vec::len);
        if let Some(done) = self.replay_left_at() {
            let (moves, pace, repeats_from) = (self.replay.moves.clone(), self.replay_pace, self.replay.repeats_from);
            let mut round_start = told(log);
            for (index, &chosen) in moves.iter().enumerate().skip(done) {
                round_start = if Some(index) == repeats_from { told(log) } else { round_start };
                self.apply(chosen, pace, log)?;
            }
            self.now.replayed = Some(moves.len());
            let ending = match repeats_from {
                Some(from) if from < moves.len() => self.repeating(log, round_start),
                Some(_) => self.at_rest(),
                None => Ending::ReplayEnds,
            };
            return Ok(Plan { moves, pace, repeats_from, ending });
        }
        self.now.replayed = None;
        let (mut moves, mut told_before) = (Vec::new(), vec![told(log)]);
        let (system, environment, Moment { config, scheduler, .. }) = (&self.system, &self.environment, &mut self.now);
        let mut alone = LeftAlone { system, environment, config, scheduler, pace: Pace::Scheduled, log };
        let most_rounds = MAX_ROUNDS.min(20_000_000 / system.width + 100);
        let end = alone.run(most_rounds, |chosen, _, log| {
            moves.push(chosen);
            told_before.push(told(log));
        })?;
        let (repeats_from, ending) = match end {
            RunEnd::Rest => (None, self.at_rest()),
            RunEnd::Repeats(from) => (Some(from), self.repeating(log, told_before[from])),
            RunEnd::Floods(unit) => (None, Ending::Flooding(system.units[unit].name.clone())),
            RunEnd::Unfinished(rounds) => (None, Ending::StillRunning { rounds }),
        };
        Ok(Plan { moves, pace: Pace::Scheduled, repeats_from, ending })
    }

    fn repeating(&self, log: &EventSink, from: usize) -> Ending {
        let round = log.events.as_ref().map_or(&[][..], |events| &events[from..]);
        let doers = |is_wanted: &dyn Fn(&Happening) -> bool| -> Vec<Name> {
            let units: BTreeSet<UnitId> = round.iter().filter(|it| is_wanted(&it.what)).map(|it| it.unit).collect();
            units.into_iter().map(|unit| self.system.units[unit].name.clone()).collect()
        };
        let senders = doers(&|it| matches!(it, Happening::Sends(..)));
        let movers = doers(&|it| {
            matches!(it, Happening::Reports { from, to } if from != to)
                || (senders.is_empty() && matches!(it, Happening::Fires(_)))
        });
        let events = round.iter().filter_map(|it| Event::of(&self.system, &self.sources, it)).count();
        Ending::Repeats { events, senders, movers }
    }
}
