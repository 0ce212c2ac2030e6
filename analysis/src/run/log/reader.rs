//! Reads a log line by line.

use super::ending::{End, Ending};
use super::episode::{At, EpisodeKind};
use super::follower::{Explanation, Follower};
use super::hangs::hangs;
use super::question::LogQuestion;
use super::remarks::Remarks;
use super::step::{LogStep, Motive};
use super::summary::{LogReport, LogSummary};
use super::watch::Watch;
use crate::formats::log::line::{LogLine, is_built_in, split_at_time};
use crate::formats::log::message::Message;
use crate::formats::log::time::Stopwatch;
use crate::formats::log::values::{sender_in_words, values_in_words};
use crate::model::Name;
use crate::query::database::Db;
use crate::run::session::Session;
use crate::semantics::engine::program::transition::UnitId;
use crate::source::inputs::{SourceFile, System};
use crate::text::wording::counted;
use smallvec::SmallVec;
use std::sync::Arc;

/// How much of the present run the log has shown.
#[derive(Default, Clone, Copy, PartialEq, Eq)]
enum Seen {
    #[default]
    Nothing,
    All,
    /// Its beginning is missing, or some later line.
    Part,
    /// A line was just lost, which matters only if the run goes on.
    UpToGap,
}

/// A command from outside. The lines after it say whether it is rejected.
struct Arrival {
    at: At,
    node: Name,
    command: Name,
    values: String,
    /// The operator to whom the domain is allocated.
    holder: Option<String>,
}

/// It owns all that it needs, and keeps nothing that grows with the log.
#[derive(Default)]
pub struct LogReader {
    /// Its units are the first nodes of the watch.
    follower: Option<Follower>,
    has_details: bool,
    question: Option<LogQuestion>,
    watch: Watch,
    summary: LogSummary,
    remarks: Remarks,
    stopwatch: Stopwatch,
    now: At,
    seen: Seen,
    arrival: Option<Arrival>,
    ending: Ending,
}

impl LogReader {
    /// Without a domain it finds what the log alone shows.
    pub(crate) fn new(db: &dyn Db, domain: Option<(System, SourceFile)>) -> LogReader {
        let mut reader = LogReader::default();
        match domain.map(|(system, file)| Follower::new(db, system, file)) {
            Some(Ok(follower)) => {
                for unit in follower.units() {
                    let id = reader.watch.add_node(Name::new(&unit.name.to_ascii_uppercase()));
                    reader.watch.nodes[id].is_device = unit.kind.source.as_ref().map(|_| unit.program.is_none());
                }
                reader.follower = Some(follower);
            }
            Some(Err(reason)) => reader.summary.remarks.push(reason),
            None => {}
        }
        reader
    }

    /// Reports will say which children made a clause true, and the summary will answer the question. That is slower.
    pub fn keep_details(&mut self, question: Option<LogQuestion>) {
        self.follower.iter_mut().for_each(Follower::keep_details);
        (self.has_details, self.question) = (true, question);
    }

    /// What the following lines stand for is kept for [`LogReader::into_session`].
    pub fn start_recording(&mut self) {
        self.queue_arrival();
        self.follower.iter_mut().for_each(Follower::start_recording);
    }

    /// A simulation that replays what was recorded. `None` without a domain, or if nothing moved.
    pub fn into_session(mut self) -> Option<Session> {
        self.queue_arrival();
        self.follower?.into_session()
    }

    /// The following lines are those of the next file of a rotated log. Returns the counts up to here.
    pub fn go_on_in_next_part(&mut self) -> &LogSummary {
        self.remarks.is_joined = true;
        &self.summary
    }

    /// `None` for the engine's own objects.
    fn node(&mut self, name: &str) -> Option<usize> {
        if let Some(id) = self.watch.id_of(name) {
            return Some(id);
        } else if is_built_in(name) || self.watch.is_full() {
            return None;
        }
        self.part_ways(|| format!("the domain has no object {name}"));
        Some(self.watch.add_node(Name::new(name)))
    }

    fn part_ways(&mut self, how: impl FnOnce() -> String) {
        if self.follower.is_some() {
            self.remarks.partings.add(self.now.line, how);
            if self.remarks.is_joined && self.seen == Seen::All {
                self.seen = Seen::UpToGap;
            }
        }
    }

    fn following(&mut self, node: usize) -> Option<&mut Follower> {
        self.follower.as_mut().filter(|it| node < it.units().len())
    }

    pub fn read_line(&mut self, text: &str, on_report: &mut dyn FnMut(LogReport)) {
        self.summary.lines += 1;
        let Some((time, line)) = LogLine::parse(text) else { return self.hear_message(text) };
        self.queue_arrival();
        if line == LogLine::Loading {
            self.end_run();
        }
        self.ending.goes_on();
        let (before, pause) = (self.now, self.stopwatch.advance(time));
        self.now = At { line: self.summary.lines, time, elapsed: self.stopwatch.elapsed, ..before };
        self.summary.lines_understood += 1;
        self.summary.times.get_or_insert((time, time)).1 = time;
        self.take_stock(line);
        self.ending.loading = (line == LogLine::Loading).then_some(self.now);
        let node = line.node().and_then(|name| self.node(name));
        match (line, node) {
            (LogLine::StartsUp { is_device, .. }, Some(node)) => self.watch.starts_up(node, is_device),
            (LogLine::Reports { state, values, undeclared, .. }, Some(node)) => {
                if self.watch.is_device(node, self.now) {
                    self.hear_outside(pause, before, Some(node));
                }
                if let Some(lacking) = undeclared {
                    let name = self.watch.nodes[node].name.clone();
                    let message = format!("{name} reported the state {lacking}, which its type lacks");
                    self.watch.add_once(EpisodeKind::UndeclaredState, self.now, name, message);
                }
                self.reports(node, state, values, on_report);
            }
            (LogLine::IsSent { node, command, values }, _) => {
                self.hear_outside(pause, before, None);
                let (node, command) = (Name::new(node), Name::new(command));
                self.arrival = Some(Arrival { at: self.now, node, command, values: values.into(), holder: None });
            }
            (LogLine::Executes { command, values, .. }, Some(node)) => self.takes(node, command, values, None),
            (LogLine::Drops { command, state, .. }, Some(node)) => self.takes(node, command, "", Some(state)),
            _ => {}
        }
    }

    /// Whether the run is followed from its start is decided at its first line, and again after a lost one.
    fn take_stock(&mut self, line: LogLine) {
        let is_start = matches!(line, LogLine::Loading | LogLine::Started | LogLine::StartsUp { .. });
        match self.seen {
            Seen::All | Seen::Part => return,
            Seen::Nothing if is_start => return self.seen = Seen::All,
            Seen::Nothing => self.remarks.begins_in_middle = true,
            // The lost line may have been an answer.
            Seen::UpToGap => self.watch.nodes.iter_mut().for_each(|node| node.executing = None),
        }
        self.seen = Seen::Part;
        self.follower.iter_mut().for_each(|it| it.begin(true));
    }

    fn hear_message(&mut self, line: &str) {
        let (time, text) = split_at_time(line).map_or((None, line), |(time, text)| (Some(time), text));
        match Message::of(text) {
            Message::Head => self.end_run(),
            Message::AllocatedTo(holder) => self.arrival.iter_mut().for_each(|it| it.holder = Some(holder.into())),
            Message::Rejected => self.arrival.take().into_iter().for_each(|it| self.reject(it)),
            Message::Unread => {
                self.queue_arrival();
                self.ending.goes_on();
                self.remarks.unread.add(self.summary.lines, String::new);
                self.seen = if self.seen == Seen::Nothing { Seen::Nothing } else { Seen::UpToGap };
            }
            Message::Other if self.seen != Seen::Nothing => self.ending.hear(self.summary.lines, time, text),
            Message::Other | Message::Routine => {}
        }
    }

    /// A device reports, or else an operator sends a command.
    fn hear_outside(&mut self, pause: i64, before: At, device: Option<usize>) {
        let missing = self.follower.as_mut().and_then(|it| it.hear_outside(pause, before, device.is_some()));
        if let Some(name) = missing.map(|unit| self.watch.nodes[unit].name.clone()) {
            self.part_ways(|| format!("{name} should have acted, and has not"));
        }
        let asked = device.and_then(|it| self.watch.nodes[it].executing.as_ref());
        self.now.origin = asked.map_or(self.now.line, |(_, at)| at.origin);
    }

    fn queue_arrival(&mut self) {
        let Some(Arrival { at, node, command, values, .. }) = self.arrival.take() else { return };
        self.watch.hear_news(at.line, None);
        let step = || {
            let what = format!(
                "was sent {command} from outside the domain{}{}",
                sender_in_words(&values, ", by "),
                values_in_words(&values, ", with ")
            );
            let mut step = LogStep::new(at, &node, what, Motive::default());
            step.is_from_outside = true;
            step
        };
        if let Some((id, follower)) = self.watch.id_of(&node).and_then(|id| Some((id, self.following(id)?))) {
            follower.is_sent(UnitId(id), (&command, &values), at, step);
        }
    }

    fn reject(&mut self, Arrival { at, node, command, values, holder }: Arrival) {
        let held = holder.map(|it| format!("Domain allocated to : {it} / ")).unwrap_or_default();
        let message = format!(
            "{node} did not get {command}{}, and the state manager said: \"{held}Action rejected\"",
            sender_in_words(&values, " from ")
        );
        self.watch.add_once(EpisodeKind::RejectedCommand, at, node, message);
    }

    fn takes(&mut self, node: usize, command: &str, values: &str, dropped_in: Option<&str>) {
        let (name, command, now) = (self.watch.nodes[node].name.clone(), Name::new(command), self.now);
        if self.following(node).is_some_and(|it| !it.takes(UnitId(node), (&command, values), dropped_in.is_some(), now))
        {
            self.part_ways(|| format!("the domain does not have {name} come to {command} as the log does"));
        }
        match dropped_in {
            Some(state) => {
                let message = format!("{name} dropped {command}, which its state {state} does not have");
                self.watch.add_once(EpisodeKind::DroppedCommand, now, name, message)
            }
            None => self.watch.nodes[node].executing = Some((command, now)),
        }
    }

    fn reports(&mut self, node: usize, state: &str, values: &str, on_report: &mut dyn FnMut(LogReport)) {
        let (unit, now, own) = (UnitId(node), self.now, &self.watch.nodes[node]);
        let (is_first, is_change, is_device) =
            (own.state.is_empty(), !own.state.is(state), self.watch.is_device(node, now));
        let command = own.executing.as_ref().map(|(command, _)| command);
        let mut follower = self.follower.as_mut().filter(|it| node < it.units().len());
        let mut explanation = follower.as_mut().map(|it| it.explain(unit, state, command, now)).unwrap_or_default();
        let Explanation { cause, motive, .. } = &mut explanation;
        // One that has a cause is not the node's first, even if the log has lost that.
        self.summary.logical_reports += usize::from(cause.is_some() || (!is_device && !is_first));
        self.summary.explained_reports += usize::from(cause.is_some());
        let (At { line, time, elapsed, .. }, children) = (now, &motive.children[..]);
        on_report(LogReport {
            line,
            time,
            elapsed,
            node: &own.name,
            state,
            is_change,
            cause: cause.as_ref(),
            children,
        });

        let is_start = is_first && self.seen == Seen::All && cause.is_none();
        let step = |motive: Motive, with: &str| {
            let verb = match (is_device, is_first && cause.is_none() && motive.because.is_none()) {
                (true, _) => "reported",
                (false, true) if is_start => "started in",
                (false, true) => "was in",
                (false, false) => "went to",
            };
            let mut step = LogStep::new(now, &own.name, format!("{verb} {state}{with}"), motive);
            (step.state, step.cause, step.is_from_outside, step.is_start) =
                (Some(Name::new(state)), cause.clone(), is_device, is_start);
            step
        };
        if let Some(follower) = follower.as_mut().filter(|_| is_device && !values.is_empty()) {
            follower.hear_values(unit, values, || step(motive.clone(), &values_in_words(values, ", with ")));
        }
        let step = (self.has_details && is_change).then(|| Arc::new(step(std::mem::take(motive), "")));
        if let Some((question, step)) = self.question.as_ref().zip(step.as_ref()).filter(|(it, step)| it.is_about(step))
        {
            self.summary.shortlist.hear(question.at, step);
        }
        follower.into_iter().for_each(|it| it.reports(unit, &explanation, values, step.clone(), now));

        let is_news = is_device && is_change && command.is_none();
        if explanation.is_impossible {
            let name = own.name.clone();
            self.part_ways(|| format!("the domain gives {name} no way to {state}"));
        }
        if is_news {
            self.hear_news_of(node);
        }
        self.watch.reports(now, node, state, explanation.cause.as_ref());
    }

    /// A device's change concerns those above it; and without a domain, anybody.
    fn hear_news_of(&mut self, device: usize) {
        let units = self.follower.as_ref().map(Follower::units);
        let Some(units) = units.filter(|it| device < it.len() && self.remarks.partings.is_empty()) else {
            return self.watch.hear_news(self.now.line, None);
        };
        let mut above: SmallVec<[UnitId; 8]> = units[device].listeners[..].into();
        for next in 0.. {
            let Some(&unit) = above.get(next) else { break };
            self.watch.hear_news(self.now.line, Some(unit.index()));
            for &other in units[unit].listeners.iter().chain(&units[unit].parents) {
                above.extend((!above.contains(&other)).then_some(other));
            }
        }
    }

    fn end_run(&mut self) {
        if self.seen == Seen::Nothing {
            return;
        }
        self.queue_arrival();
        let late = self.follower.as_mut().and_then(Follower::end).map(|unit| self.watch.nodes[unit].name.to_string());
        match std::mem::take(&mut self.ending).end(self.now) {
            End::Death(episode) => self.watch.add(episode.line.to_string(), episode),
            End::Unknown { line, quoted } => self.remarks.odd_ends.add(line, || quoted),
            End::Quiet => late.into_iter().for_each(|name| self.remarks.late_moves.add(self.now.line, || name)),
        }
        self.watch.end_rows();
        let followed = self.follower.as_ref().filter(|it| it.knows_waits()).map(|it| (&it.replay, &it.sources));
        for hang in hangs(&self.watch.nodes, followed, !self.remarks.partings.is_empty(), self.now) {
            self.watch.add(hang.message.clone(), hang);
        }
        self.watch.nodes.iter_mut().for_each(|node| (node.state, node.executing) = Default::default());
        self.follower.iter_mut().for_each(|it| it.begin(false));
        (self.seen, self.now.origin) = (Seen::Nothing, 0);
    }

    pub fn finish(self) -> LogSummary {
        self.finish_with(&|line| format!("line {line}"))
    }

    /// `place` names a line in a remark.
    pub fn finish_with(mut self, place: &dyn Fn(usize) -> String) -> LogSummary {
        self.end_run();
        let mut summary = self.summary;
        summary.remarks.extend(self.remarks.in_words(place));
        let unsupported = self.follower.and_then(|it| it.replay.unsupported);
        summary.remarks.extend(unsupported.map(|reason| format!("a part of it was not followed: {reason}")));
        if self.watch.further_episodes > 0 {
            summary.remarks.push(format!("{} are left out", counted(self.watch.further_episodes, "further episode")));
        }
        summary.answer = self.question.and_then(|it| it.answer(&[&summary]).change).map(|(_, step)| step);
        let (lines_unread, elapsed) = (self.remarks.unread_lines(), self.now.elapsed);
        LogSummary { episodes: self.watch.into_episodes(), lines_unread, elapsed, ..summary }
    }
}
