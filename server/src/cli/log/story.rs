//! All that the logs tell, as the JSON report has it. The text and the page are made from this.

use super::reading::Stretch;
use super::summary::{Folded, Headline, folded, headlines};
use super::told::{Entry, ToldEpisode, ToldLog, told, told_logs};
use serde::Serialize;
use smi_analysis::LogSummary;

#[derive(Serialize, Default)]
pub struct Story {
    pub summary: Vec<Headline>,
    /// The episodes again: equal ones as one, and the gravest first.
    pub folded: Vec<Folded>,
    pub logs: Vec<ToldLog>,
    pub episodes: Vec<ToldEpisode>,
    /// The moment that was asked about, with its date.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<String>,
    /// The time of the node's last change, if that came after it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub changed_later: Option<String>,
    /// From the change that was asked about back to its first cause.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub why: Option<Vec<Entry>>,
}

impl Story {
    /// In the order in which the files were named or found.
    pub fn of(stretches: &[(Stretch, LogSummary)]) -> Story {
        let mut ordered: Vec<&(Stretch, LogSummary)> = stretches.iter().collect();
        ordered.sort_by_key(|(stretch, _)| stretch.pieces.iter().map(|it| it.file).min());
        let logs: Vec<ToldLog> = ordered.iter().flat_map(|(stretch, summary)| told_logs(stretch, summary)).collect();
        let episodes: Vec<ToldEpisode> =
            ordered.iter().flat_map(|(stretch, summary)| summary.episodes.iter().map(|it| told(stretch, it))).collect();
        let folded = folded(&episodes);
        Story { summary: headlines(&episodes, &folded, &logs), folded, logs, episodes, ..Story::default() }
    }
}
