//! Reads a log line by line.

use super::causes::{Causes, LogCause, causes_in};
use super::episode::{Episode, EpisodeKind};
use super::hangs::hangs;
use super::recording::Recording;
use super::replay::LogReplay;
use super::watch::{At, Watch, Watched};
use super::why::{Chains, LogQuestion, LogStep, Motive};
use crate::formats::log::{LogLine, LogTime};
use crate::model::{Key, Name, StateId};
use crate::query::database::Db;
use crate::run::session::Session;
use crate::run::sources::Sources;
use crate::semantics::engine::build::assembly::{Options, Purpose, assemble};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::{CommandId, UnitId};
use crate::source::inputs::{SourceFile, System};
use crate::system::lookup::top_at;
use crate::system::network::NodeId;
use crate::system::network::build::{Reading, build_network_of_domain};
use crate::text::wording::counted;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::sync::Arc;

/// In milliseconds. After the first the engine has done what it could; after the second the log has shown it.
const PAUSE: i64 = 2;
const LONG_PAUSE: i64 = 2_000;
/// Binary data could otherwise bring a new name with every line.
const MOST_NODES: usize = 200_000;

/// One report of a log.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct LogReport<'a> {
    pub line: usize,
    pub time: LogTime,
    pub node: &'a Name,
    pub state: &'a str,
    pub is_change: bool,
    pub cause: Option<&'a Arc<LogCause>>,
    /// The states that made its clause true, where details were asked for.
    pub children: &'a [String],
}

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct LogSummary {
    pub lines: usize,
    /// Those that are the state manager's, and say something that we use.
    pub lines_understood: usize,
    /// The first time and the last.
    pub times: Option<(LogTime, LogTime)>,
    /// The reports of objects that are not devices, but for the first of each; and how many of them the domain
    /// explains.
    pub logical_reports: usize,
    pub explained_reports: usize,
    pub episodes: Vec<Episode>,
    /// What the reader should know before believing the rest.
    pub remarks: Vec<String>,
    /// To the question, if one was asked.
    pub answer: Option<Arc<LogStep>>,
}

/// What the domain says of a report.
enum Foreseen {
    By(Arc<LogCause>),
    /// That of a device, or a node's first.
    NeedsNoCause,
    Not,
}

/// It owns all that it needs, and keeps nothing that grows with the log.
#[derive(Default)]
pub struct LogReader {
    /// The first nodes are its units.
    replay: Option<LogReplay>,
    causes: Causes,
    sources: Option<Sources>,
    chains: Option<Chains>,
    question: Option<LogQuestion>,
    watch: Watch,
    ids: FxHashMap<Name, usize>,
    commands: FxHashMap<Key, CommandId>,
    summary: LogSummary,
    now: At,
    /// Where the present run began to load, until it has started.
    loading: Option<At>,
    has_head: bool,
    /// The first place at which the log and the domain part ways, and how many there are.
    parting: Option<(String, usize)>,
}

impl LogReader {
    /// Without a domain it finds what the log alone shows.
    pub(crate) fn new(db: &dyn Db, domain: Option<(System, SourceFile)>) -> LogReader {
        let mut reader = LogReader::default();
        let Some((system, file)) = domain else { return reader };
        let network = build_network_of_domain(db, file, Reading::AsLoaded);
        let options = Options { purpose: Purpose::Simulation, whole_domain: true, ..Options::default() };
        match (!network.nodes.is_empty()).then(|| assemble(top_at(db, &network, NodeId(0)), options)) {
            Some(Ok(loaded)) => {
                for unit in &loaded.units {
                    let id = reader.add_node(Name::new(&unit.name.to_ascii_uppercase()));
                    reader.watch.nodes[id].is_device = unit.kind.source.as_ref().map(|_| unit.program.is_none());
                }
                reader.commands = loaded.commands.iter().map(Name::key).zip(CommandId::all()).collect();
                (reader.causes, reader.sources) = (causes_in(db, system, &loaded), Some(Sources::of(db, &loaded)));
                reader.replay = Some(LogReplay::new(loaded, false));
            }
            Some(Err(reason)) => reader.summary.remarks.push(format!("its domain cannot be followed: {reason}")),
            None => reader.summary.remarks.push("its domain has no object".into()),
        }
        reader
    }

    /// Reports will say which children made a clause true, and the summary will answer the question. That is slower.
    pub fn keep_details(&mut self, question: Option<LogQuestion>) {
        self.replay.iter_mut().for_each(|replay| replay.events = Some(Vec::new()));
        (self.chains, self.question) = (Some(Chains::default()), question);
    }

    /// What the following lines stand for is kept for [`LogReader::into_session`].
    pub fn start_recording(&mut self) {
        self.replay.iter_mut().for_each(|replay| replay.recording = Some(Recording::default()));
    }

    /// A simulation that replays what was recorded. `None` without a domain, or if nothing moved.
    pub fn into_session(self) -> Option<Session> {
        let mut replay = self.replay?;
        replay.catch_up();
        let recorded = replay.recording.filter(|it| !it.run.moves.is_empty())?.run;
        Some(Session::of_recording(self.sources?, replay.system, recorded))
    }

    fn add_node(&mut self, name: Name) -> usize {
        self.ids.entry(name.clone()).or_insert(self.watch.nodes.len());
        self.watch.nodes.push(Watched::named(name));
        self.watch.nodes.len() - 1
    }

    /// `None` for the engine's own objects.
    fn node(&mut self, name: &str) -> Option<usize> {
        let name = Name::new(name);
        if let Some(&id) = self.ids.get(&name) {
            return Some(id);
        } else if name.starts_with('&') || name.contains("::&") || self.ids.len() == MOST_NODES {
            return None;
        } else if let Some(&id) = self.ids.get(&Name::new(&name.to_ascii_uppercase())) {
            return Some(*self.ids.entry(name).or_insert(id));
        }
        self.part_ways(|| format!("the domain has no object {name}"));
        Some(self.add_node(name))
    }

    fn part_ways(&mut self, how: impl FnOnce() -> String) {
        if self.replay.is_some() {
            self.parting.get_or_insert_with(|| (format!("at line {}, {}", self.now.0, how()), 0)).1 += 1;
        }
    }

    fn following(&mut self, node: usize) -> Option<&mut LogReplay> {
        self.replay.as_mut().filter(|it| node < it.system.units.len())
    }

    pub fn read_line(&mut self, text: &str, on_report: &mut dyn FnMut(LogReport)) {
        self.summary.lines += 1;
        let Some((time, line)) = LogLine::parse(text) else { return };
        if line == LogLine::Loading {
            self.end_run();
        }
        let pause = time.milliseconds() - self.now.1.milliseconds();
        self.now = (self.summary.lines, time);
        self.summary.lines_understood += 1;
        self.summary.times.get_or_insert((time, time)).1 = time;
        self.let_time_pass(pause);
        match line {
            LogLine::Loading => (self.loading, self.has_head) = (Some(self.now), true),
            LogLine::Started => self.loading = None,
            LogLine::StartsUp { node, is_device } => self
                .node(node)
                .into_iter()
                .for_each(|node| _ = self.watch.nodes[node].is_device.get_or_insert(is_device)),
            LogLine::Reports { node, state, values, undeclared } => {
                let Some(node) = self.node(node) else { return };
                if let Some(lacking) = undeclared {
                    let message =
                        format!("{} reported the state {lacking}, which its type lacks", self.watch.nodes[node].name);
                    self.watch.add_once(EpisodeKind::UndeclaredState, self.now, node, message);
                }
                self.reports(node, state, values, on_report);
            }
            LogLine::IsSent { node, command, values } => {
                let (node, command) = (self.node(node), self.commands.get(&Name::new(command).key()).copied());
                self.watch.hear_news(self.now.0, None);
                node.into_iter().for_each(|node| {
                    self.following(node).into_iter().for_each(|it| it.is_sent(UnitId(node), command, values))
                });
            }
            LogLine::Executes { node, command } => {
                self.node(node).into_iter().for_each(|node| self.takes(node, command, None))
            }
            LogLine::Drops { node, command, state } => {
                self.node(node).into_iter().for_each(|node| self.takes(node, command, Some(state)))
            }
        }
        self.update_chains();
    }

    fn update_chains(&mut self) {
        if let (Some(chains), Some(replay)) = (&mut self.chains, &mut self.replay) {
            chains.hear(replay, &self.causes, self.now);
        }
    }

    fn let_time_pass(&mut self, pause: i64) {
        match &mut self.replay {
            Some(replay) if pause >= LONG_PAUSE => {
                if let Some(name) = replay.give_up_on_missing().map(|unit| self.watch.nodes[unit].name.clone()) {
                    self.part_ways(|| format!("{name} should have acted, and has not"));
                }
            }
            Some(replay) if pause >= PAUSE => replay.catch_up(),
            _ => {}
        }
    }

    fn takes(&mut self, node: usize, command: &str, dropped_in: Option<&str>) {
        let (name, command) = (self.watch.nodes[node].name.clone(), Name::new(command));
        let id = self.commands.get(&command.key()).copied();
        let is_foreseen = match (self.following(node), id) {
            (Some(replay), Some(id)) => replay.takes(UnitId(node), id, dropped_in.is_some()),
            (replay, _) => replay.is_none() || dropped_in.is_some(),
        };
        if !is_foreseen {
            self.part_ways(|| format!("the domain does not have {name} come to {command} as the log does"));
        }
        match dropped_in {
            Some(state) => {
                let message = format!("{name} dropped {command}, which its state {state} does not have");
                self.watch.add_once(EpisodeKind::DroppedCommand, self.now, node, message)
            }
            None => self.watch.nodes[node].executing = Some((command, self.now)),
        }
    }

    /// `None` for a node that the domain lacks.
    fn foresee(&mut self, node: usize, state: &str) -> Option<(StateId, Foreseen)> {
        let replay = self.replay.as_mut().filter(|it| node < it.system.units.len())?;
        let node = UnitId(node);
        let kind = replay.system.units[node].kind.clone();
        let Some(id) = kind.state_named(state).or(kind.source.is_none().then_some(StateId(0))) else {
            return Some((replay.system.state(&replay.config, node), Foreseen::Not));
        };
        let Some((declaration, machine)) = kind.source.as_ref().filter(|_| !kind.is_device) else {
            return Some((id, Foreseen::NeedsNoCause));
        };
        if matches!(replay.system.stage(&replay.config, node), Stage::Answering) {
            return Some((id, Foreseen::NeedsNoCause));
        }
        let end = replay.expect_report(node, id);
        let site = end.map(|end| replay.clauses[node].map_or(end, |clause| machine.body.when(clause).site));
        Some((
            id,
            site.and_then(|site| self.causes.get(&(declaration.item, site)).cloned())
                .map_or(Foreseen::Not, Foreseen::By),
        ))
    }

    fn reports(&mut self, node: usize, state: &str, values: &str, on_report: &mut dyn FnMut(LogReport)) {
        let foreseen = self.foresee(node, state);
        let Watched { name, state: before, is_device, executing, .. } = &self.watch.nodes[node];
        let (name, is_change, is_device, is_answer) =
            (name.clone(), !before.is(state), *is_device == Some(true), executing.is_some());
        let cause = if let Some((_, Foreseen::By(cause))) = &foreseen { Some(cause.clone()) } else { None };
        // One that has a cause is not the node's first, even if the log has lost that.
        self.summary.logical_reports += usize::from(cause.is_some() || (!is_device && !before.is_empty()));
        self.summary.explained_reports += usize::from(cause.is_some());
        if matches!(foreseen, Some((_, Foreseen::Not))) {
            self.part_ways(|| format!("the domain gives {name} no way to {state}"));
        }
        self.update_chains();
        let motive = self
            .chains
            .as_mut()
            .and_then(|it| it.motives.remove(&UnitId(node)))
            .filter(|_| cause.is_some() || is_device);
        let Motive { children, because } = motive.unwrap_or_default();
        on_report(LogReport {
            line: self.now.0,
            time: self.now.1,
            node: &name,
            state,
            is_change,
            cause: cause.as_ref(),
            children: &children,
        });
        if let Some(chains) = self.chains.as_mut().filter(|_| is_change) {
            let what = format!("{} {state}", if is_device { "reported" } else { "went to" });
            let step = LogStep::new(self.now, &name, what, because);
            let step = Arc::new(step.of_report(Name::new(state), cause.clone(), children, is_device));
            let rank = |step: &LogStep| self.question.as_ref()?.rank(step);
            if rank(&step).is_some() && rank(&step) >= self.summary.answer.as_deref().and_then(rank) {
                self.summary.answer = Some(step.clone());
            }
            chains.changes.insert(UnitId(node), step);
        }
        if is_device && is_change && !is_answer {
            self.hear_news_of(node);
        }
        self.watch.reports(self.now, node, state, cause.as_ref());
        if let Some(((id, _), replay)) = foreseen.zip(self.replay.as_mut()) {
            replay.reports(UnitId(node), id, values, cause.is_some());
        }
    }

    /// A device's change concerns those above it; and without a domain, anybody.
    fn hear_news_of(&mut self, device: usize) {
        let Some(units) = self.replay.as_ref().map(|it| &it.system.units).filter(|_| self.parting.is_none()) else {
            return self.watch.hear_news(self.now.0, None);
        };
        let mut above: SmallVec<[UnitId; 8]> = units[device].listeners[..].into();
        for next in 0.. {
            let Some(&unit) = above.get(next) else { break };
            self.watch.hear_news(self.now.0, Some(unit.index()));
            for &other in units[unit].listeners.iter().chain(&units[unit].parents) {
                above.extend((!above.contains(&other)).then_some(other));
            }
        }
    }

    fn end_run(&mut self) {
        if let Some(at) = self.loading.take() {
            let message = "the state manager died while it was loading the domain, and left no message".into();
            self.watch.add(at.0.to_string(), Episode::new(EpisodeKind::FailedStart, at, Vec::new(), message));
        }
        self.watch.end_rows();
        self.replay.iter_mut().for_each(LogReplay::catch_up);
        let followed = self.replay.as_ref().zip(self.sources.as_ref());
        for hang in hangs(&self.watch.nodes, followed, self.now) {
            self.watch.add(hang.message.clone(), hang);
        }
        self.watch.nodes.iter_mut().for_each(|node| (node.state, node.executing) = Default::default());
        self.replay.iter_mut().for_each(LogReplay::restart);
        self.chains.iter_mut().for_each(|chains| *chains = Chains::default());
    }

    pub fn finish(mut self) -> LogSummary {
        self.end_run();
        let mut summary = self.summary;
        if let Some((first, count)) = self.parting {
            let reason = if self.has_head {
                "is from another version of the domain"
            } else {
                "begins in the middle of a run, or is from another version of the domain"
            };
            let places = counted(count, "place");
            summary
                .remarks
                .push(format!("this log {reason}: {first}. They part ways in {places}, and no cause is given there"));
        }
        summary.remarks.extend(
            self.replay.and_then(|it| it.unsupported).map(|reason| format!("a part of it was not followed: {reason}")),
        );
        if self.watch.further_episodes > 0 {
            summary.remarks.push(format!("{} are left out", counted(self.watch.further_episodes, "further episode")));
        }
        LogSummary { episodes: self.watch.into_episodes(), ..summary }
    }
}
