//! The story as one self-contained page, with a lane for each node.

use super::files::{LogFile, Logs};
use super::story::{Entry, Story};
use crate::cli::report::html::page;
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_json::json;
use smi_analysis::{LogReport, Name};

const MOST_LANES: usize = 2_000;
/// In all lanes together. Past that, the fullest lane is thinned.
const MOST_CHANGES: usize = 40_000;

#[derive(Serialize)]
struct Change {
    milliseconds: i64,
    #[serde(flatten)]
    entry: Entry,
    /// How many later changes it stands for.
    hidden: usize,
}

#[derive(Serialize)]
struct Lane {
    log: String,
    node: String,
    colours: FxHashMap<String, String>,
    changes: Vec<Change>,
    /// In milliseconds: a change that comes sooner after the last one shown is only counted.
    #[serde(skip)]
    gap: i64,
}

/// The changes of state, thinned so that the page stays small whatever the logs' length.
#[derive(Default)]
pub struct Lanes {
    lanes: Vec<Lane>,
    ids: FxHashMap<Name, usize>,
    changes: usize,
    is_cut: bool,
}

impl Lanes {
    pub fn start_log(&mut self) {
        self.ids.clear();
    }

    pub fn add(&mut self, logs: &Logs, log: &LogFile, report: LogReport) {
        if !report.is_change {
            return;
        } else if !self.ids.contains_key(report.node) && self.lanes.len() == MOST_LANES {
            return self.is_cut = true;
        }
        let id = *self.ids.entry(report.node.clone()).or_insert_with(|| {
            let colours = logs
                .analysis(log)
                .into_iter()
                .flat_map(|(analysis, domain)| analysis.state_colours(domain, report.node));
            let colours = colours.map(|(state, colour)| (state.to_ascii_uppercase(), colour)).collect();
            self.lanes.push(Lane {
                log: log.shown.clone(),
                node: report.node.to_string(),
                colours,
                changes: Vec::new(),
                gap: 0,
            });
            self.lanes.len() - 1
        });
        let (Lane { changes, gap, .. }, milliseconds) = (&mut self.lanes[id], report.time.milliseconds());
        // The newest is always kept, since the node stays in that state.
        if let [.., shown, newest] = &mut changes[..]
            && (newest.milliseconds - shown.milliseconds).abs() < *gap
        {
            shown.hidden += 1 + newest.hidden;
            changes.pop();
            self.changes -= 1;
        }
        changes.push(Change { milliseconds, entry: Entry::of_report(logs, log, report), hidden: 0 });
        self.changes += 1;
        if self.changes > MOST_CHANGES {
            self.thin();
        }
    }

    fn thin(&mut self) {
        let Some(Lane { changes, gap, .. }) = self.lanes.iter_mut().max_by_key(|lane| lane.changes.len()) else {
            return;
        };
        let (before, newest) = (changes.len(), changes.pop());
        while changes.len() > before / 2 {
            *gap = gap.saturating_mul(2).max(1);
            changes.dedup_by(|later, shown| {
                let is_near = (later.milliseconds - shown.milliseconds).abs() < *gap;
                shown.hidden += if is_near { 1 + later.hidden } else { 0 };
                is_near
            });
        }
        changes.extend(newest);
        self.changes -= before - changes.len();
    }

    pub fn render(&self, story: &Story) -> String {
        let data = json!({"story": story, "lanes": self.lanes, "is_cut": self.is_cut});
        page(include_str!("page.html"), include_str!("timeline.css"), include_str!("timeline.js"), &data)
    }
}
