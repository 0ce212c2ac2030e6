//! The changes of one log that may turn out to answer a question.

use super::step::LogStep;
use crate::formats::log::time::{LogMoment, LogTime};
use std::sync::Arc;

/// A time with no date is one of the last days of the logs, so older ones need not be kept.
const MOST_DAYS: usize = 4;

#[derive(Debug, Clone, Default)]
pub struct Shortlist {
    /// The best for each day, with the moment of that day. The most recent are last.
    pub days: Vec<(Option<LogMoment>, Arc<LogStep>)>,
    pub last: Option<LogTime>,
}

impl Shortlist {
    pub fn hear(&mut self, asked: Option<LogMoment>, step: &Arc<LogStep>) {
        self.last = Some(step.time);
        let moment = asked.map(|it| it.next_after(step.time));
        let Some(is_within) = lies_within(moment, step) else { return };
        let known = self.days.iter().position(|it| it.0 == moment).map(|at| self.days.remove(at).1);
        let better = known.filter(|it| !is_within && lies_within(moment, it) == Some(true));
        self.days.push((moment, better.unwrap_or_else(|| step.clone())));
        self.days.drain(..self.days.len().saturating_sub(MOST_DAYS));
    }
}

/// `None` for a change after the moment.
pub fn lies_within(moment: Option<LogMoment>, step: &LogStep) -> Option<bool> {
    moment.map_or(Some(true), |it| it.holds(step.time))
}
