//! Something in a log that an engineer should know of.

use super::causes::LogCause;
use crate::formats::log::LogTime;
use crate::model::Name;
use std::sync::Arc;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum EpisodeKind {
    FailedStart,
    Loop,
    Hang,
    DroppedCommand,
    UndeclaredState,
}

impl EpisodeKind {
    pub fn name(self) -> &'static str {
        match self {
            EpisodeKind::FailedStart => "failed-start",
            EpisodeKind::Loop => "loop",
            EpisodeKind::Hang => "hang",
            EpisodeKind::DroppedCommand => "dropped-command",
            EpisodeKind::UndeclaredState => "undeclared-state",
        }
    }

    /// Some node could not do its work.
    pub fn is_fault(self) -> bool {
        matches!(self, EpisodeKind::FailedStart | EpisodeKind::Loop | EpisodeKind::Hang)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Episode {
    pub kind: EpisodeKind,
    pub message: String,
    /// Where it first begins, from 1.
    pub line: usize,
    pub nodes: Vec<Name>,
    /// Of the first time, and of the last.
    pub start: LogTime,
    pub end: LogTime,
    pub times: usize,
    /// Those of a loop; or for a hang, where each node waits.
    pub clauses: Vec<Arc<LogCause>>,
}

impl Episode {
    pub(super) fn new(kind: EpisodeKind, (line, time): (usize, LogTime), nodes: Vec<Name>, message: String) -> Episode {
        Episode { kind, message, line, nodes, start: time, end: time, times: 1, clauses: Vec::new() }
    }
}

/// "40 ms", "3.2 s", "12 min".
pub fn duration_in_words(milliseconds: i64) -> String {
    match milliseconds.max(0) {
        short @ ..1_000 => format!("{short} ms"),
        seconds @ ..120_000 => format!("{:.1} s", seconds as f64 / 1e3),
        minutes @ ..7_200_000 => format!("{} min", minutes / 60_000),
        hours => format!("{:.1} h", hours as f64 / 3.6e6),
    }
}
