//! Something in a log that an engineer should know of.

use super::causes::LogCause;
use crate::formats::log::time::LogTime;
use crate::model::Name;
use std::sync::Arc;

/// A replay that began earlier would end before it came to the episode.
const LONGEST_LEAD: usize = 500;

/// A place in a log.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct At {
    pub line: usize,
    pub time: LogTime,
    /// The milliseconds that have really passed since the log began.
    pub elapsed: i64,
    /// The line of the operator's command, or of the device's own report, that set off what happens here.
    pub origin: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum EpisodeKind {
    FailedStart,
    Loop,
    Hang,
    DroppedCommand,
    UndeclaredState,
    Crash,
    RejectedCommand,
}

impl EpisodeKind {
    pub fn name(self) -> &'static str {
        match self {
            EpisodeKind::FailedStart => "failed-start",
            EpisodeKind::Loop => "loop",
            EpisodeKind::Hang => "hang",
            EpisodeKind::DroppedCommand => "dropped-command",
            EpisodeKind::UndeclaredState => "undeclared-state",
            EpisodeKind::Crash => "crash",
            EpisodeKind::RejectedCommand => "rejected-command",
        }
    }

    /// Some node could not do its work.
    pub fn is_fault(self) -> bool {
        matches!(self, EpisodeKind::FailedStart | EpisodeKind::Crash | EpisodeKind::Loop | EpisodeKind::Hang)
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
    /// The line of the command or report that led to it, where a replay should begin.
    pub origin: usize,
    /// What the state manager printed as it died.
    pub last_words: Vec<String>,
    /// The milliseconds from the beginning of the log to its start, and to its end. A change of clocks does not count.
    pub elapsed: (i64, i64),
}

impl Episode {
    pub(super) fn new(kind: EpisodeKind, at: At, nodes: Vec<Name>, message: String) -> Episode {
        let At { line, time, elapsed, origin } = at;
        let origin = if origin > 0 && line - origin <= LONGEST_LEAD { origin } else { line };
        let (clauses, last_words, elapsed) = (Vec::new(), Vec::new(), (elapsed, elapsed));
        Episode { kind, message, line, nodes, start: time, end: time, times: 1, clauses, origin, last_words, elapsed }
    }

    pub(super) fn until(self, end: At) -> Episode {
        Episode { end: end.time, elapsed: (self.elapsed.0, end.elapsed), ..self }
    }

    /// It goes on to where the other ends, if that is later.
    pub(super) fn extend_over(&mut self, other: &Episode) {
        if other.elapsed.1 >= self.elapsed.1 {
            (self.end, self.elapsed.1) = (other.end, other.elapsed.1);
        }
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
