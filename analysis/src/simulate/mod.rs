//! The simulator: lines of text in, lines of text out. docs/simulator.md describes its commands.

mod caveats;
pub mod narration;
mod replay;
pub mod verdicts;

pub use verdicts::{Answer, Scenario, Trace, Verdict, Verification};

use crate::Analysis;
use crate::formats::script::{HELP, ScriptLine};
use crate::model::{Name, StateId};
use crate::query::database::Db;
use crate::semantics::running::environment::Environment;
use crate::semantics::running::step::{Happening, Log, Move};
use crate::semantics::running::values::Value;
use crate::semantics::running::{Running, Slot, Unit, UnitId, Unsupported};
use crate::text::wording::{counted, did_you_mean, listed};
use crate::verify::explicit::explorer::Run;
use rustc_hash::FxHashMap;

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

pub struct Simulation<'a> {
    db: &'a dyn Db,
    running: Running<'a>,
    environment: Environment,
    now: Moment,
    history: Vec<Moment>,
    replay: Run,
    opening: Vec<String>,
}

impl Analysis {
    /// Runs `session` on a system that has just started. With requirements, `step` and `run` move devices as they say.
    pub fn simulate<T>(&self, scenario: Scenario, session: impl FnOnce(&mut Simulation) -> T) -> Result<T, String> {
        let (binding, file) = scenario.bind(&self.db)?;
        let (running, environment) = Environment::around(&binding, file, true).map_err(|Unsupported(reason)| reason)?;
        let mut log = Log::detailed();
        let start = running.initial(&mut log);
        let mut simulation = Simulation::new(&self.db, running, environment, Run { start, ..Run::default() });
        simulation.opening = simulation.told(log);
        Ok(session(&mut simulation))
    }
}

impl<'a> Simulation<'a> {
    fn new(db: &'a dyn Db, running: Running<'a>, environment: Environment, replay: Run) -> Self {
        let now = Moment { config: replay.start.clone(), excluded: Vec::new(), turn: 0, replayed: Some(0) };
        Simulation { db, running, environment, now, history: Vec::new(), replay, opening: Vec::new() }
    }

    /// The tree at the start, and what is about to happen.
    pub fn opening(&self) -> Vec<String> {
        [narration::tree(self.db, &self.running, &self.replay.start, 0, MAX_LINES), self.opening.clone()].concat()
    }

    /// The node that a script's `node` line names, if it has one.
    pub fn node_of_script(script: &str) -> Option<String> {
        smi_syntax::lines(script).find_map(|(_, line)| match ScriptLine::parse(line) {
            Ok(Some(ScriptLine::Node(name))) => Some(name),
            _ => None,
        })
    }

    /// Executes one line. After an error the system is as it was before.
    pub fn execute(&mut self, line: &str) -> Result<Vec<String>, String> {
        let Some(command) = ScriptLine::parse(line).map_err(|it| it.to_string())? else { return Ok(Vec::new()) };
        let (before, remembered) = (self.now.clone(), self.history.len());
        let outcome = self.command(command);
        if outcome.is_err() {
            self.now = before;
            self.history.truncate(remembered);
        }
        self.running.overrides.excluded.clone_from(&self.now.excluded);
        outcome
    }

    fn command(&mut self, command: ScriptLine) -> Result<Vec<String>, String> {
        let mut log = Log::detailed();
        let closing = match command {
            ScriptLine::Help => return Ok(HELP.lines().map(String::from).collect()),
            ScriptLine::Show(node) => {
                let root = node.map_or(Ok(0), |name| self.unit(&name))?;
                return Ok(narration::tree(self.db, &self.running, &self.now.config, root, MAX_LINES));
            }
            ScriptLine::Node(name) if self.running.top.name().is(&name) => None,
            ScriptLine::Node(name) => {
                return Err(format!(
                    "this script is for `{name}`, and the simulation is of `{}`",
                    self.running.top.name()
                ));
            }
            ScriptLine::Expect(node, state) => {
                let actual = self.running.state_name(&self.now.config, self.unit(&node)?);
                return if actual.is(&state) {
                    Ok(Vec::new())
                } else {
                    Err(format!("expected {node} in {state}, but it is in {actual}"))
                };
            }
            ScriptLine::Back(count) => {
                let count = count.min(self.history.len());
                self.now = self.history.drain(self.history.len() - count..).next().ok_or("this is the start")?;
                Some(format!("went back {}", counted(count, "step")))
            }
            ScriptLine::Steps(count) => {
                (0..count.min(MAX_ROUNDS)).find_map(|_| self.step(&mut log).transpose()).transpose()?
            }
            ScriptLine::Run => Some(self.run(&mut log)?),
            by_hand => self.by_hand(by_hand, &mut log).map(|()| None)?,
        };
        Ok(self.told(log).into_iter().chain(closing).collect())
    }

    /// The commands that leave any replay behind.
    fn by_hand(&mut self, command: ScriptLine, log: &mut Log) -> Result<(), String> {
        match command {
            ScriptLine::Step(node) => {
                let unit = self.unit(&node)?;
                let activity =
                    || narration::activity(self.db, &self.running, &self.now.config, unit).into_iter().next();
                let chosen = self
                    .own_move(unit)
                    .ok_or_else(|| format!("{node} {}", activity().unwrap_or("has nothing to do".into())))?;
                self.make(chosen, log)?;
            }
            ScriptLine::Set(node, state) => {
                let unit = self.unit(&node)?;
                if self.running.place(&self.now.config, unit) != 0 {
                    return Err(format!("{node} is in the middle of something; `run` or `step {node}` first"));
                }
                self.make(Move::Drift(unit, self.state(unit, &state)?), log)?;
            }
            ScriptLine::Answer(node, state) => {
                let unit = self.unit(&node)?;
                if !self.running.units[unit].kind.is_device || self.running.queued(&self.now.config, unit).is_none() {
                    return Err(format!("{node} is not a device with a command to answer"));
                }
                self.make(Move::Answer(unit, self.state(unit, &state)?), log)?;
            }
            ScriptLine::Send(node, name, arguments) => {
                let unit = self.unit(&node)?;
                let known = || self.running.commands.iter().map(|it| &**it);
                let command = self.running.command_id(&name).ok_or_else(|| {
                    format!("no node here has a command `{name}`{}", did_you_mean(smi_syntax::nearest(&name, known())))
                })?;
                if let Some(queued) = self.running.queued(&self.now.config, unit) {
                    return Err(format!(
                        "{node} still has {} queued; `step` or `run` first",
                        self.running.command_name(queued)
                    ));
                }
                self.history.push(self.now.clone());
                let arguments = arguments
                    .iter()
                    .map(|(name, value)| (Name::new(name).key(), Value::Text(Name::new(value))))
                    .collect();
                self.running.send_from_outside(&mut self.now.config, unit, command, arguments, log);
            }
            ScriptLine::Parameter(node, name, value) => {
                let unit = self.unit(&node)?;
                self.history.push(self.now.clone());
                if !self.running.set_parameter(&mut self.now.config, unit, &name, Value::Text(Name::new(&value))) {
                    return Err(format!("{node} has no parameter `{name}` that can take this value"));
                }
                self.running.wake(&mut self.now.config, &[unit], log);
            }
            ScriptLine::Exclude(node, is_excluded) => {
                let unit = self.unit(&node)?;
                self.history.push(self.now.clone());
                self.now.excluded.retain(|&known| known != unit);
                self.now.excluded.extend(is_excluded.then_some(unit));
                self.running.overrides.excluded.clone_from(&self.now.excluded);
                self.running.wake(&mut self.now.config, &self.running.units[unit].parents, log);
            }
            _ => {}
        }
        self.now.replayed = None;
        Ok(())
    }

    fn unit(&self, name: &str) -> Result<UnitId, String> {
        self.running.unit_named(name).ok_or_else(|| {
            let near = smi_syntax::nearest(name, self.running.units.iter().map(|unit| &**unit.name));
            format!("there is no node `{name}` at or below {}{}", self.running.top.name(), did_you_mean(near))
        })
    }

    fn state(&self, unit: UnitId, name: &str) -> Result<StateId, String> {
        let Unit { name: node, kind, .. } = &self.running.units[unit];
        kind.state_named(name)
            .ok_or_else(|| format!("{node} has no state `{name}`: it has {}", listed(&kind.states, 12)))
    }

    fn told(&self, log: Log) -> Vec<String> {
        let events = log.events.unwrap_or_default();
        let mut lines: Vec<String> =
            events.iter().take(MAX_LINES).map(|event| narration::line(self.db, &self.running, event)).collect();
        lines.extend(
            (events.len() > MAX_LINES).then(|| format!("... and {}", counted(events.len() - MAX_LINES, "more event"))),
        );
        lines
    }

    fn make(&mut self, chosen: Move, log: &mut Log) -> Result<(), String> {
        /// A wide system forgets its oldest steps rather than fill the memory.
        const MOST_REMEMBERED_SLOTS: usize = 50_000_000;
        if self.history.len() * self.running.width > MOST_REMEMBERED_SLOTS {
            self.history.drain(..self.history.len() / 2);
        }
        self.history.push(self.now.clone());
        self.apply(chosen, log)
    }

    fn apply(&mut self, chosen: Move, log: &mut Log) -> Result<(), String> {
        self.now.turn = chosen.unit() + 1;
        self.running.apply(&mut self.now.config, chosen, log).map_err(|Unsupported(reason)| reason)
    }

    fn own_move(&self, unit: UnitId) -> Option<Move> {
        let mut moves = Vec::new();
        self.environment.moves(&self.running, &self.now.config, unit, false, &mut moves);
        moves.into_iter().find(|chosen| !chosen.is_disturbance())
    }

    fn next_replayed(&mut self) -> Option<Move> {
        let Run { moves, repeats_from, .. } = &self.replay;
        let done = self.now.replayed?;
        let index = if done == moves.len() { repeats_from.unwrap_or(done) } else { done };
        moves.get(index).copied()
    }

    /// The next move of the replay, or else that of the next node in turn. Returns why nothing happened, if so.
    fn step(&mut self, log: &mut Log) -> Result<Option<String>, String> {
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

    fn at_rest(&self) -> String {
        let (running, config) = (&self.running, &self.now.config);
        let waiting = (0..running.units.len()).filter(|&unit| running.place(config, unit) != 0);
        let waiting: Vec<String> = waiting
            .map(|unit| {
                format!(
                    "{} {}",
                    running.units[unit].name,
                    narration::activity(self.db, running, config, unit).join(", ")
                )
            })
            .collect();
        match waiting.is_empty() {
            true => format!("settled: {} is in {}", running.top.name(), running.state_name(config, 0)),
            false => format!("stuck: {}", listed(&waiting, 4)),
        }
    }

    /// Goes on until nothing more happens, or until the system is where it has been. `back` undoes a whole run.
    fn run(&mut self, log: &mut Log) -> Result<String, String> {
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
                None => "the replay ends here".into(),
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
        Ok(format!("still running after {} rounds, and stopped here; `run` goes on", seen.len()))
    }

    fn repeating(&self, log: &Log, from: usize) -> String {
        let round = log.events.as_ref().map_or(&[][..], |events| &events[from..]);
        let doers = |is_wanted: fn(&Happening) -> bool| {
            let units: std::collections::BTreeSet<UnitId> =
                round.iter().filter(|it| is_wanted(&it.what)).map(|it| it.unit).collect();
            listed(&units.into_iter().map(|unit| self.running.units[unit].name).collect::<Vec<_>>(), 4)
        };
        let (senders, movers) =
            (doers(|it| matches!(it, Happening::Sends(..))), doers(|it| matches!(it, Happening::Moves { .. })));
        let what = match (senders.is_empty(), movers.is_empty()) {
            (true, _) => format!(
                "spinning, and taking no commands: {}",
                doers(|it| matches!(it, Happening::Fires(_) | Happening::Moves { .. }))
            ),
            (false, true) => format!("repeating a command while nothing changes state: {senders}"),
            (false, false) => format!("oscillating: {movers}, commanded by {senders}"),
        };
        format!("{what}. The last {} would repeat for ever, so the run stops here", counted(round.len(), "event"))
    }
}
