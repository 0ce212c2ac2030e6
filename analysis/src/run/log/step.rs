//! One link of a chain of causes.

use super::causes::LogCause;
use super::episode::At;
use crate::formats::log::time::{LogMoment, LogTime};
use crate::model::Name;
use std::sync::Arc;

/// A loop would make a chain as long as the log.
const LONGEST_CHAIN: usize = 40;

/// Why a unit is in its present action.
#[derive(Clone, Default)]
pub struct Motive {
    pub children: Vec<String>,
    pub because: Option<Arc<LogStep>>,
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LogStep {
    pub line: usize,
    pub time: LogTime,
    pub node: Name,
    /// The state that the node reported; `None` for a command, or the change of a set.
    pub state: Option<Name>,
    /// In words, after the node's name.
    pub what: String,
    pub cause: Option<Arc<LogCause>>,
    /// The states of the children that made the clause true.
    pub children: Vec<String>,
    pub because: Option<Arc<LogStep>>,
    /// It is the report of a device or of a node of another domain, or an operator's command.
    pub is_from_outside: bool,
    /// It is the node's first report of a run.
    pub(super) is_start: bool,
    pub(super) depth: usize,
}

impl LogStep {
    pub(super) fn new(at: At, node: &Name, what: String, Motive { children, because }: Motive) -> LogStep {
        let because = because.map(|it| {
            if it.depth < LONGEST_CHAIN { it } else { Arc::new(LogStep { because: None, depth: 0, ..(*it).clone() }) }
        });
        let depth = because.as_ref().map_or(0, |it| it.depth + 1);
        let (line, time, node) = (at.line, at.time, node.clone());
        LogStep {
            line,
            time,
            node,
            state: None,
            what,
            cause: None,
            children,
            because,
            is_from_outside: false,
            is_start: false,
            depth,
        }
    }

    /// The moment at which another domain made the report that this one heard.
    pub fn moment(&self) -> LogMoment {
        LogMoment::just(self.time, 2_000)
    }
}
