//! Logs, episodes and reports, with their files and lines as the user sees them.

use super::reading::{Counts, Stretch};
use serde::Serialize;
use smi_analysis::{Episode, EpisodeKind, LogCause, LogReport, LogStep, LogSummary, Span, duration_in_words};

#[derive(Serialize, Clone, PartialEq, Eq, Hash)]
pub struct Place {
    pub file: String,
    pub line: usize,
}

#[derive(Serialize, Clone, PartialEq, Eq, Hash)]
pub struct Cause {
    #[serde(flatten)]
    pub place: Place,
    pub code: String,
    #[serde(rename = "type")]
    pub in_type: Option<Place>,
}

#[derive(Serialize, Clone, PartialEq, Eq, Hash)]
pub struct Foreseen {
    pub code: &'static str,
    pub message: String,
    #[serde(flatten)]
    pub place: Place,
}

#[derive(Serialize, Clone)]
pub struct ToldEpisode {
    pub kind: &'static str,
    pub message: String,
    pub domain: Option<String>,
    pub log: String,
    pub line: usize,
    pub nodes: Vec<String>,
    pub start: String,
    pub end: String,
    pub duration: String,
    pub times: usize,
    pub clauses: Vec<Cause>,
    pub finding: Option<Foreseen>,
    /// The command or report that led to it, if the simulator can play the log from there.
    pub replay: Option<Place>,
    #[serde(skip)]
    pub class: EpisodeKind,
}

#[derive(Serialize)]
pub struct ToldLog {
    pub log: String,
    pub domain: Option<String>,
    pub lines: usize,
    pub start: Option<String>,
    pub end: Option<String>,
    pub logical_reports: usize,
    pub explained_reports: usize,
    pub unread_lines: usize,
    /// The files that were read before it, as one log with it.
    pub earlier_parts: Vec<String>,
    pub notes: Vec<String>,
}

/// A report of the timeline, or a link of a chain.
#[derive(Serialize)]
pub struct Entry {
    pub log: String,
    pub line: usize,
    pub time: String,
    pub node: String,
    pub state: Option<String>,
    pub what: String,
    pub cause: Option<Cause>,
    pub children: Vec<String>,
}

fn in_sources(stretch: &Stretch, span: Span) -> Place {
    let (file, line) = stretch.domain.map(|domain| stretch.logs.place(domain, span)).unwrap_or_default();
    Place { file, line }
}

fn in_log(stretch: &Stretch, line: usize) -> Place {
    let (file, line) = stretch.place(line);
    Place { file: file.shown.clone(), line }
}

fn cause(stretch: &Stretch, cause: &LogCause) -> Cause {
    let in_type = cause.in_type.map(|span| in_sources(stretch, span));
    Cause { place: in_sources(stretch, cause.span), code: cause.code.clone(), in_type }
}

impl Entry {
    pub fn of_report(stretch: &Stretch, report: LogReport) -> Entry {
        let Place { file: log, line } = in_log(stretch, report.line);
        Entry {
            log,
            line,
            time: report.time.to_string(),
            node: report.node.to_string(),
            state: Some(report.state.into()),
            what: format!("{} {}", if report.is_change { "went to" } else { "stayed in" }, report.state),
            cause: report.cause.map(|it| cause(stretch, it)),
            children: report.children.into(),
        }
    }

    pub fn of_step(stretch: &Stretch, step: &LogStep) -> Entry {
        let Place { file: log, line } = in_log(stretch, step.line);
        Entry {
            log,
            line,
            time: step.time.to_string(),
            node: step.node.to_string(),
            state: step.state.as_deref().map(String::from),
            what: step.what.clone(),
            cause: step.cause.as_ref().map(|it| cause(stretch, it)),
            children: step.children.clone(),
        }
    }
}

pub fn notes(stretch: &Stretch, summary: &LogSummary) -> Vec<String> {
    let mut notes = summary.remarks.clone();
    if stretch.domain.is_none() {
        let name = stretch
            .domain_name
            .as_ref()
            .map_or("its domain".into(), |name| format!("{}.sml", name.replace([':', '/'], "_")));
        notes.push(format!("{name} was not found, so no causes are given; --domains says where it is"));
    }
    let copies = stretch.copies.iter().map(|&it| &stretch.logs.files[it].shown);
    notes.extend(copies.map(|copy| format!("{copy} has the same lines, and is not told again")));
    notes
}

/// One for each file. What concerns them all is said of the last.
pub fn told_logs(stretch: &Stretch, summary: &LogSummary) -> Vec<ToldLog> {
    let ends = stretch.pieces.iter().skip(1).map(|it| it.before).chain([Counts::of(summary)]);
    let mut logs: Vec<ToldLog> = Vec::new();
    for (piece, end) in stretch.pieces.iter().zip(ends) {
        let file = &stretch.logs.files[piece.file];
        let start = if logs.is_empty() { summary.times.map(|it| it.0) } else { file.first_time };
        logs.push(ToldLog {
            log: file.shown.clone(),
            domain: stretch.domain_name.clone(),
            lines: end.lines - piece.before.lines,
            start: start.map(|it| it.to_string()),
            end: start.and(end.last_time).map(|it| it.to_string()),
            logical_reports: end.logical_reports - piece.before.logical_reports,
            explained_reports: end.explained_reports - piece.before.explained_reports,
            unread_lines: 0,
            earlier_parts: Vec::new(),
            notes: Vec::new(),
        });
    }
    if let [earlier @ .., last] = &mut logs[..] {
        last.earlier_parts = earlier.iter().map(|it| it.log.clone()).collect();
        (last.notes, last.unread_lines) = (notes(stretch, summary), summary.lines_unread);
    }
    logs
}

pub fn told(stretch: &Stretch, episode: &Episode) -> ToldEpisode {
    let finding = stretch.domain.and_then(|it| stretch.logs.analysis(it).finding_for(it.id, episode));
    let Place { file: log, line } = in_log(stretch, episode.line);
    let has_moves = !matches!(episode.kind, EpisodeKind::FailedStart | EpisodeKind::RejectedCommand);
    let can_replay = has_moves && stretch.domain.is_some() && !stretch.last_file().is_pipe;
    ToldEpisode {
        kind: episode.kind.name(),
        message: episode.message.clone(),
        domain: stretch.domain_name.clone(),
        log,
        line,
        nodes: episode.nodes.iter().map(ToString::to_string).collect(),
        start: episode.start.to_string(),
        end: episode.end.to_string(),
        duration: duration_in_words(episode.elapsed.1 - episode.elapsed.0),
        times: episode.times,
        clauses: episode.clauses.iter().map(|it| cause(stretch, it)).collect(),
        finding: finding.map(|it| Foreseen {
            code: it.code.name(),
            place: in_sources(stretch, it.span),
            message: it.message,
        }),
        replay: can_replay.then(|| in_log(stretch, episode.origin)),
        class: episode.kind,
    }
}
