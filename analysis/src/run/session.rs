//! The simulator. docs/simulator.md describes its commands.

use super::event::Event;
use super::narration;
use super::reply::{Ending, Reply};
use super::scenario::Bound;
use super::sources::Sources;
use crate::error::{Error, StepError};
use crate::formats::script::{HELP, ScriptLine};
use crate::model::{Name, StateId};
use crate::query::database::Db;
use crate::semantics::engine::environment::Environment;
use crate::semantics::engine::events::{Happening, Log};
use crate::semantics::engine::running::{Running, Unit};
use crate::semantics::engine::transition::{CommandId, IDLE, Move, Slot, UnitId};
use crate::semantics::engine::values::Value;
use crate::verify::explicit::explorer::Run;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// `run` gives up after this many rounds in which each node may take a step.
const MAX_ROUNDS: usize = 10_000;
const MAX_LINES: usize = 200;

/// Where a simulation stands.
#[derive(Clone)]
struct Moment {
    config: Vec<Slot>,
    excluded: Vec<UnitId>,
    /// Whose turn is next.
    turn: UnitId,
    /// How many moves of the replay have been made, while the user has kept to it.
    replayed: Option<usize>,
}

/// A simulation. It owns all that it needs, so it can outlive a request, and edits of the files do not disturb it.
pub struct Session {
    running: Running,
    environment: Environment,
    sources: Sources,
    now: Moment,
    history: Vec<Moment>,
    replay: Run,
    opening: Reply,
}

impl Session {
    /// `log` has what happened on the way to the start of the replay.
    pub(crate) fn new(db: &dyn Db, running: Running, environment: Environment, replay: Run, log: Log) -> Session {
        let now = Moment { config: replay.start.clone(), excluded: Vec::new(), turn: 0, replayed: Some(0) };
        let sources = Sources::of(db, &running);
        let mut session =
            Session { running, environment, sources, now, history: Vec::new(), replay, opening: Reply::default() };
        session.opening = Reply { shown: session.tree(0), ..session.reply(log, None) };
        session
    }

    /// A system that has just started. With requirements, `step` and `run` move devices as they say.
    pub(crate) fn start(db: &dyn Db, Bound { binding, requirements }: &Bound) -> Result<Session, Error> {
        let (running, environment) = Environment::around(binding, *requirements, true)?;
        let mut log = Log::detailed();
        let start = running.initial(&mut log);
        Ok(Session::new(db, running, environment, Run { start, ..Run::default() }, log))
    }

    /// The tree at the start, and what is about to happen.
    pub fn opening(&self) -> &Reply {
        &self.opening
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
        let Some(line) = ScriptLine::parse(line)? else { return Ok(Reply::default()) };
        let (before, remembered) = (self.now.clone(), self.history.len());
        let outcome = self.obey(line);
        if outcome.is_err() {
            self.now = before;
            self.history.truncate(remembered);
        }
        self.running.overrides.excluded.clone_from(&self.now.excluded);
        outcome
    }

    fn obey(&mut self, line: ScriptLine) -> Result<Reply, Error> {
        let mut log = Log::detailed();
        let ending = match line {
            ScriptLine::Help => {
                return Ok(Reply { shown: HELP.lines().map(String::from).collect(), ..Reply::default() });
            }
            ScriptLine::Show(node) => {
                let root = node.map_or(Ok(0), |name| self.unit(&name))?;
                return Ok(Reply { shown: self.tree(root), ..Reply::default() });
            }
            ScriptLine::Node(name) if self.running.top_name().is(&name) => None,
            ScriptLine::Node(wanted) => {
                return Err(StepError::OtherTop { wanted, top: self.running.top_name().clone() }.into());
            }
            ScriptLine::Expect(node, expected) => {
                let actual = self.running.state_name(&self.now.config, self.unit(&node)?);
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
            ScriptLine::Run => Some(self.run(&mut log)?),
            by_hand => self.by_hand(by_hand, &mut log).map(|()| None)?,
        };
        Ok(self.reply(log, ending))
    }

    /// The lines that leave any replay behind.
    fn by_hand(&mut self, line: ScriptLine, log: &mut Log) -> Result<(), Error> {
        match line {
            ScriptLine::Step(node) => {
                let unit = self.unit(&node)?;
                let chosen = self
                    .own_move(unit)
                    .ok_or_else(|| StepError::CannotStep { node, activity: self.activity(unit).into_iter().next() })?;
                self.make(chosen, log)?;
            }
            ScriptLine::Set(node, state) => {
                let unit = self.unit(&node)?;
                if self.running.place(&self.now.config, unit) != IDLE {
                    return Err(StepError::NotIdle(node).into());
                }
                self.make(Move::Drift(unit, self.state(unit, state)?), log)?;
            }
            ScriptLine::Answer(node, state) => {
                let unit = self.unit(&node)?;
                if !self.running.units[unit].kind.is_device || self.running.queued(&self.now.config, unit).is_none() {
                    return Err(StepError::NothingToAnswer(node).into());
                }
                self.make(Move::Answer(unit, self.state(unit, state)?), log)?;
            }
            ScriptLine::Send(node, name, arguments) => {
                let (unit, command) = (self.unit(&node)?, self.command(name)?);
                if let Some(queued) = self.running.queued(&self.now.config, unit) {
                    return Err(StepError::QueueFull { node, queued: self.running.command_name(queued).clone() }.into());
                }
                let arguments: Vec<_> = arguments
                    .iter()
                    .map(|(name, value)| (Name::new(name).key(), Value::Text(Name::new(value))))
                    .collect();
                self.history.push(self.now.clone());
                self.running.send_from_outside(&mut self.now.config, unit, command, &arguments, log);
            }
            ScriptLine::Parameter(node, name, value) => {
                let unit = self.unit(&node)?;
                self.history.push(self.now.clone());
                if !self.running.set_parameter(&mut self.now.config, unit, &name, Value::Text(Name::new(&value))) {
                    return Err(StepError::NoSuchParameter { node, name }.into());
                }
                self.running.wake(&mut self.now.config, &[unit], log);
            }
            ScriptLine::Exclude(node, is_excluded) => {
                let unit = self.unit(&node)?;
                self.history.push(self.now.clone());
                self.now.excluded.retain(|&known| known != unit);
                if is_excluded {
                    self.now.excluded.push(unit);
                }
                self.running.overrides.excluded.clone_from(&self.now.excluded);
                self.running.wake(&mut self.now.config, &self.running.units[unit].parents, log);
            }
            _ => {}
        }
        self.now.replayed = None;
        Ok(())
    }

    fn unit(&self, name: &str) -> Result<UnitId, StepError> {
        self.running.unit_named(name).ok_or_else(|| {
            let near = smi_syntax::nearest(name, self.running.units.iter().map(|unit| &*unit.name)).map(Name::new);
            StepError::NoSuchNode { name: name.into(), top: self.running.top_name().clone(), near }
        })
    }

    fn command(&self, name: String) -> Result<CommandId, StepError> {
        self.running.command_id(&name).ok_or_else(|| {
            let near = smi_syntax::nearest(&name, self.running.commands.iter().map(|it| &**it)).map(Name::new);
            StepError::NoSuchCommand { name, near }
        })
    }

    fn state(&self, unit: UnitId, name: String) -> Result<StateId, StepError> {
        let Unit { name: node, kind, .. } = &self.running.units[unit];
        kind.state_named(&name).ok_or_else(|| StepError::NoSuchState {
            node: node.clone(),
            name,
            states: kind.states.clone(),
        })
    }

    fn tree(&self, root: UnitId) -> Vec<String> {
        narration::tree(&self.sources, &self.running, &self.now.config, root, MAX_LINES)
    }

    fn activity(&self, unit: UnitId) -> Vec<String> {
        narration::activity(&self.sources, &self.running, &self.now.config, unit)
    }

    fn reply(&self, log: Log, ending: Option<Ending>) -> Reply {
        let logged = log.events.unwrap_or_default();
        let events = logged.iter().take(MAX_LINES).map(|it| Event::of(&self.running, &self.sources, it)).collect();
        Reply { shown: Vec::new(), events, further_events: logged.len().saturating_sub(MAX_LINES), ending }
    }

    fn make(&mut self, chosen: Move, log: &mut Log) -> Result<(), Error> {
        /// A wide system forgets its oldest steps rather than fill the memory.
        const MOST_REMEMBERED_SLOTS: usize = 50_000_000;
        if self.history.len() * self.running.width > MOST_REMEMBERED_SLOTS {
            self.history.drain(..self.history.len() / 2);
        }
        self.history.push(self.now.clone());
        self.apply(chosen, log)
    }

    fn apply(&mut self, chosen: Move, log: &mut Log) -> Result<(), Error> {
        self.now.turn = chosen.unit() + 1;
        Ok(self.running.apply(&mut self.now.config, chosen, log)?)
    }

    fn own_move(&self, unit: UnitId) -> Option<Move> {
        let mut enabled = Vec::new();
        self.environment.enabled(&self.running, &self.now.config, unit, false, &mut enabled);
        enabled.into_iter().map(|it| it.chosen).find(|chosen| !chosen.is_disturbance())
    }

    fn next_replayed(&mut self) -> Option<Move> {
        let Run { moves, repeats_from, .. } = &self.replay;
        let done = self.now.replayed?;
        let index = if done == moves.len() { repeats_from.unwrap_or(done) } else { done };
        moves.get(index).copied()
    }

    /// The next move of the replay, or else that of the next node in turn. Returns why nothing happened, if so.
    fn step(&mut self, log: &mut Log) -> Result<Option<Ending>, Error> {
        let (replayed, count, turn) = (self.next_replayed(), self.running.units.len(), self.now.turn);
        let Some(chosen) = replayed.or_else(|| (0..count).find_map(|offset| self.own_move((turn + offset) % count)))
        else {
            return Ok(Some(self.at_rest()));
        };
        self.make(chosen, log)?;
        let Run { moves, repeats_from, .. } = &self.replay;
        let next = |done: usize| if done == moves.len() { repeats_from.unwrap_or(done) + 1 } else { done + 1 };
        self.now.replayed = self.now.replayed.filter(|_| replayed.is_some()).map(next);
        Ok(None)
    }

    fn at_rest(&self) -> Ending {
        let (running, config) = (&self.running, &self.now.config);
        let waiting = (0..running.units.len()).filter(|&unit| running.place(config, unit) != IDLE);
        let waiting: Vec<_> =
            waiting.map(|unit| (running.units[unit].name.clone(), self.activity(unit).join(", "))).collect();
        match waiting.is_empty() {
            true => Ending::Settled(running.top_name().clone(), running.state_name(config, 0).clone()),
            false => Ending::Stuck(waiting),
        }
    }

    /// Goes on until nothing more happens, or until the system is where it has been. `back` undoes a whole run.
    fn run(&mut self, log: &mut Log) -> Result<Ending, Error> {
        self.history.push(self.now.clone());
        let told = |log: &Log| log.events.as_ref().map_or(0, Vec::len);
        if let Some(done) = self.now.replayed.filter(|&done| done < self.replay.moves.len()) {
            let mut round_start = told(log);
            for index in done..self.replay.moves.len() {
                round_start = if Some(index) == self.replay.repeats_from { told(log) } else { round_start };
                self.apply(self.replay.moves[index], log)?;
            }
            self.now.replayed = Some(self.replay.moves.len());
            return Ok(match self.replay.repeats_from {
                Some(from) if from < self.replay.moves.len() => self.repeating(log, round_start),
                Some(_) => self.at_rest(),
                None => Ending::ReplayEnds,
            });
        }
        self.now.replayed = None;
        let mut seen: FxHashMap<Vec<Slot>, usize> = FxHashMap::default();
        for _ in 0..MAX_ROUNDS.min(20_000_000 / self.running.width + 100) {
            if let Some(round_start) = seen.insert(self.now.config.clone(), told(log)) {
                return Ok(self.repeating(log, round_start));
            }
            let mut has_moved = false;
            for unit in 0..self.running.units.len() {
                if let Some(chosen) = self.own_move(unit) {
                    self.apply(chosen, log)?;
                    has_moved = true;
                }
            }
            if !has_moved {
                return Ok(self.at_rest());
            }
        }
        Ok(Ending::StillRunning { rounds: seen.len() })
    }

    fn repeating(&self, log: &Log, from: usize) -> Ending {
        let round = log.events.as_ref().map_or(&[][..], |events| &events[from..]);
        let doers = |is_wanted: &dyn Fn(&Happening) -> bool| -> Vec<Name> {
            let units: BTreeSet<UnitId> = round.iter().filter(|it| is_wanted(&it.what)).map(|it| it.unit).collect();
            units.into_iter().map(|unit| self.running.units[unit].name.clone()).collect()
        };
        let senders = doers(&|it| matches!(it, Happening::Sends(..)));
        let movers = doers(&|it| {
            matches!(it, Happening::Moves { .. }) || (senders.is_empty() && matches!(it, Happening::Fires(_)))
        });
        Ending::Repeats { events: round.len(), senders, movers }
    }
}
