//! What a reader gives: each report as it comes, and at the end a summary.

use super::causes::LogCause;
use super::episode::Episode;
use super::shortlist::Shortlist;
use super::step::LogStep;
use crate::formats::log::time::LogTime;
use crate::model::Name;
use std::sync::Arc;

/// One report of a log.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct LogReport<'a> {
    pub line: usize,
    pub time: LogTime,
    /// The milliseconds since the log began. A change of clocks does not count.
    pub elapsed: i64,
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
    /// Those that look like a report or a command, but are damaged or have no time.
    pub lines_unread: usize,
    /// That of the first line and that of the last.
    pub times: Option<(LogTime, LogTime)>,
    /// The milliseconds between them. A change of clocks does not count.
    pub elapsed: i64,
    /// The reports of objects that are not devices, but for the first of each; and how many of them the domain
    /// explains.
    pub logical_reports: usize,
    pub explained_reports: usize,
    pub episodes: Vec<Episode>,
    /// What the reader should know before believing the rest.
    pub remarks: Vec<String>,
    /// To the question, if one was asked, from this log alone.
    pub answer: Option<Arc<LogStep>>,
    pub(super) shortlist: Shortlist,
}
