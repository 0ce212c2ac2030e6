//! Which of a node's changes a user asks about.

use super::shortlist::lies_within;
use super::step::LogStep;
use super::summary::LogSummary;
use crate::formats::log::time::{DAY, LogMoment, LogTime};
use std::sync::Arc;

/// "Why did this node go to that state then?"
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct LogQuestion {
    pub node: String,
    pub state: Option<String>,
    pub at: Option<LogMoment>,
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LogAnswer {
    /// The moment that was asked about, with its date.
    pub at: Option<LogMoment>,
    /// With the index of its log.
    pub change: Option<(usize, Arc<LogStep>)>,
    /// The last of all such changes, where that came after the moment.
    pub later: Option<LogTime>,
}

/// Of two logs, the second began later, and wins where times cannot tell.
fn is_not_before(time: LogTime, other: LogTime) -> bool {
    time >= other || time.is_unordered_with(other)
}

/// Within one log the order of lines decides, whatever the times say.
fn best(summaries: &[&LogSummary], moment: Option<LogMoment>) -> Option<(usize, Arc<LogStep>)> {
    let of_log = |(index, summary): (usize, &&LogSummary)| {
        let ranked = summary.shortlist.days.iter().filter_map(|(_, step)| Some((lies_within(moment, step)?, step)));
        ranked
            .max_by_key(|(is_within, step)| (*is_within, step.line))
            .map(|(is_within, step)| (is_within, index, step.clone()))
    };
    let winner = summaries.iter().enumerate().filter_map(of_log).reduce(|so_far, next| {
        let is_better = if next.0 == so_far.0 { is_not_before(next.2.time, so_far.2.time) } else { next.0 };
        if is_better { next } else { so_far }
    });
    winner.map(|(_, index, step)| (index, step))
}

impl LogQuestion {
    pub fn new(node: String, state: Option<String>, at: Option<LogMoment>) -> LogQuestion {
        LogQuestion { node, state, at }
    }

    pub(crate) fn is_about(&self, step: &LogStep) -> bool {
        // An export writes `/` where a domain has `:`.
        let is_alike = |(a, b): (u8, u8)| a.eq_ignore_ascii_case(&b) || (a, b) == (b'/', b':');
        self.node.len() == step.node.len()
            && self.node.bytes().zip(step.node.bytes()).all(is_alike)
            && self.state.as_ref().is_none_or(|wanted| step.state.as_ref().is_some_and(|it| it.is(wanted)))
    }

    /// From logs that were read with this question, the oldest first.
    ///
    /// A time with no date is the last such time that the logs reach. But a log is silent while nothing happens. So if
    /// the node had only started by then, and the logs end within half a day of the next such time, it is that one.
    pub fn answer(&self, summaries: &[&LogSummary]) -> LogAnswer {
        let end = summaries.iter().filter_map(|it| Some(it.times?.1)).max().unwrap_or_default();
        let mut at = self.at.map(|it| it.last_before(end));
        let next =
            self.at.map(|it| it.next_after(end)).filter(|it| it.start().milliseconds() - end.milliseconds() < DAY / 2);
        if next.is_some()
            && best(summaries, at).is_none_or(|(_, step)| step.is_start && lies_within(at, &step) == Some(false))
        {
            at = next;
        }
        let last = summaries.iter().filter_map(|it| it.shortlist.last).max();
        let later = last.filter(|&time| at.is_some_and(|it| it.holds(time).is_none()));
        LogAnswer { at, change: best(summaries, at), later }
    }
}
