//! All that the logs tell, as the JSON report has it. The text and the page are made from this.

use super::files::{LogFile, Logs};
use crate::cli::failure::Failure;
use indicatif::ProgressBar;
use serde::Serialize;
use smi_analysis::{Episode, LogCause, LogQuestion, LogReport, LogStep, LogSummary, duration_in_words};
use std::sync::Arc;

/// A chain crosses at most so many domains.
const MOST_DOMAINS: usize = 12;

#[derive(Serialize, Clone, PartialEq)]
pub struct Place {
    pub file: String,
    pub line: usize,
}

#[derive(Serialize, Clone, PartialEq)]
pub struct Cause {
    #[serde(flatten)]
    pub place: Place,
    pub code: String,
    #[serde(rename = "type")]
    pub in_type: Option<Place>,
}

#[derive(Serialize, PartialEq)]
pub struct Foreseen {
    pub code: &'static str,
    pub message: String,
    #[serde(flatten)]
    pub place: Place,
}

#[derive(Serialize)]
pub struct ToldEpisode {
    pub kind: &'static str,
    pub message: String,
    pub log: String,
    pub line: usize,
    pub nodes: Vec<String>,
    pub start: String,
    pub end: String,
    pub duration: String,
    pub times: usize,
    pub clauses: Vec<Cause>,
    pub finding: Option<Foreseen>,
    #[serde(skip)]
    pub is_fault: bool,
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

#[derive(Serialize, Default)]
pub struct Story {
    pub logs: Vec<ToldLog>,
    pub episodes: Vec<ToldEpisode>,
    /// From the change that was asked about back to its first cause.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub why: Option<Vec<Entry>>,
}

fn cause(logs: &Logs, log: &LogFile, cause: &LogCause) -> Cause {
    let place = |span| {
        let (file, line) = logs.place(log, span);
        Place { file, line }
    };
    Cause { place: place(cause.span), code: cause.code.clone(), in_type: cause.in_type.map(place) }
}

impl Entry {
    pub fn of_report(logs: &Logs, log: &LogFile, report: LogReport) -> Entry {
        Entry {
            log: log.shown.clone(),
            line: report.line,
            time: report.time.to_string(),
            node: report.node.to_string(),
            state: Some(report.state.into()),
            what: format!("{} {}", if report.is_change { "went to" } else { "stayed in" }, report.state),
            cause: report.cause.map(|it| cause(logs, log, it)),
            children: report.children.into(),
        }
    }

    fn of_step(logs: &Logs, log: &LogFile, step: &LogStep) -> Entry {
        Entry {
            log: log.shown.clone(),
            line: step.line,
            time: step.time.to_string(),
            node: step.node.to_string(),
            state: step.state.as_deref().map(String::from),
            what: step.what.clone(),
            cause: step.cause.as_ref().map(|it| cause(logs, log, it)),
            children: step.children.clone(),
        }
    }
}

impl Story {
    pub fn add(&mut self, logs: &Logs, log: &LogFile, summary: LogSummary) {
        let mut notes = summary.remarks;
        if log.domain.is_none() {
            let name = log.domain_name.as_ref().map_or("its domain".into(), |name| format!("{name}.sml"));
            notes.push(format!("{name} was not found, so no causes are given; --domains says where it is"));
        }
        let (start, end) = summary.times.map(|(start, end)| (start.to_string(), end.to_string())).unzip();
        let (lines, logical_reports, explained_reports) =
            (summary.lines, summary.logical_reports, summary.explained_reports);
        let domain = log.domain_name.clone();
        self.logs.push(ToldLog {
            log: log.shown.clone(),
            domain,
            lines,
            start,
            end,
            logical_reports,
            explained_reports,
            notes,
        });
        self.episodes.extend(summary.episodes.iter().map(|episode| told(logs, log, episode)));
    }
}

fn told(logs: &Logs, log: &LogFile, episode: &Episode) -> ToldEpisode {
    let finding =
        logs.analysis(log).and_then(|(analysis, domain)| analysis.finding_for(domain, episode)).map(|finding| {
            let (file, line) = logs.place(log, finding.span);
            Foreseen { code: finding.code.name(), message: finding.message, place: Place { file, line } }
        });
    ToldEpisode {
        kind: episode.kind.name(),
        message: episode.message.clone(),
        log: log.shown.clone(),
        line: episode.line,
        nodes: episode.nodes.iter().map(ToString::to_string).collect(),
        start: episode.start.to_string(),
        end: episode.end.to_string(),
        duration: duration_in_words(episode.end.milliseconds() - episode.start.milliseconds()),
        times: episode.times,
        clauses: episode.clauses.iter().map(|it| cause(logs, log, it)).collect(),
        finding,
        is_fault: episode.kind.is_fault(),
    }
}

/// The best of each log's answer.
pub fn best<'l>(
    question: &LogQuestion,
    answers: Vec<(&'l LogFile, Arc<LogStep>)>,
) -> Option<(&'l LogFile, Arc<LogStep>)> {
    answers.into_iter().max_by_key(|(_, step)| question.rank(step))
}

/// Follows an answer down. Where it comes to `DOMAIN::NODE`, the logs of that domain are read for the rest.
pub fn chain(logs: &Logs, answer: (&LogFile, Arc<LogStep>)) -> Result<Vec<Entry>, Failure> {
    let (mut entries, mut next) = (Vec::new(), Some(answer));
    for _ in 0..MOST_DOMAINS {
        let Some((log, first)) = next.take() else { break };
        let steps: Vec<&LogStep> = std::iter::successors(Some(&*first), |step| step.because.as_deref()).collect();
        let heard = steps
            .iter()
            .enumerate()
            .find_map(|(at, step)| Some((at, step.node.split_once("::").filter(|_| step.state.is_some())?)));
        if let Some((at, (domain, node))) = heard {
            let question =
                LogQuestion::new(node.into(), steps[at].state.as_deref().map(String::from), Some(steps[at].moment()));
            let mut answers = Vec::new();
            for other in logs.files.iter().filter(|it| {
                it.bytes > 0 && it.domain_name.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(domain))
            }) {
                let mut reader = logs.reader(other);
                reader.keep_details(Some(question.clone()));
                answers
                    .extend(other.read(reader, &ProgressBar::hidden(), &mut |_| {})?.answer.map(|step| (other, step)));
            }
            next = best(&question, answers);
        }
        let shown = heard.filter(|_| next.is_some()).map_or(steps.len(), |(at, _)| at + 1);
        entries.extend(steps[..shown].iter().map(|step| Entry::of_step(logs, log, step)));
    }
    Ok(entries)
}
