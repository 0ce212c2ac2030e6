//! The story as one self-contained page, with a lane for each node.

use super::reading::Stretch;
use super::story::Story;
use super::told::{Entry, notes};
use crate::cli::report::html::page;
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_json::{Value, json};
use smi_analysis::{LogReport, LogSummary, Name};

const MOST_LANES: usize = 2_000;
/// In all lanes together. Past that, the fullest lane is thinned.
const MOST_CHANGES: usize = 40_000;
/// How the names end of the objects that fwFSM adds, to include, exclude, enable and disable the others.
const MODE_OBJECTS: [&str; 3] = ["_FWM", "_FWDM", "_FWCNM"];

/// The file and the line at which a stretch begins.
type RunId = (usize, usize);

fn run_id(stretch: &Stretch) -> RunId {
    (stretch.pieces[0].file, stretch.place(1).1)
}

#[derive(Serialize)]
struct Change {
    /// Since the run's first line.
    milliseconds: i64,
    /// Its line, counted through all files of the run.
    order: usize,
    #[serde(flatten)]
    entry: Entry,
    /// How many later changes it stands for.
    hidden: usize,
}

#[derive(Serialize)]
struct Lane {
    #[serde(skip)]
    run: RunId,
    node: String,
    #[serde(skip)]
    is_mode: bool,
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
    ids: FxHashMap<(RunId, Name), usize>,
    changes: usize,
    is_cut: bool,
}

impl Lanes {
    pub fn add(&mut self, stretch: &Stretch, report: LogReport) {
        let (run, node) = (run_id(stretch), report.node);
        if !report.is_change {
            return;
        } else if self.lanes.len() == MOST_LANES && !self.ids.contains_key(&(run, node.clone())) {
            return self.is_cut = true;
        }
        let id = *self.ids.entry((run, node.clone())).or_insert_with(|| {
            let colours = stretch.domain.iter().flat_map(|&it| stretch.logs.analysis(it).state_colours(it.id, node));
            let colours = colours.map(|(state, colour)| (state.to_ascii_uppercase(), colour)).collect();
            let is_mode = MODE_OBJECTS.iter().any(|ending| node.ends_with(ending));
            self.lanes.push(Lane { run, node: node.to_string(), is_mode, colours, changes: Vec::new(), gap: 0 });
            self.lanes.len() - 1
        });
        let (Lane { changes, gap, .. }, milliseconds) = (&mut self.lanes[id], report.elapsed);
        // The newest is always kept, since the node stays in that state.
        if let [.., shown, newest] = &mut changes[..]
            && newest.milliseconds - shown.milliseconds < *gap
        {
            shown.hidden += 1 + newest.hidden;
            changes.pop();
            self.changes -= 1;
        }
        changes.push(Change { milliseconds, order: report.line, entry: Entry::of_report(stretch, report), hidden: 0 });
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
                let is_near = later.milliseconds - shown.milliseconds < *gap;
                shown.hidden += if is_near { 1 + later.hidden } else { 0 };
                is_near
            });
        }
        changes.extend(newest);
        self.changes -= before - changes.len();
    }

    fn run(&self, stretch: &Stretch, summary: &LogSummary) -> Value {
        let mut lanes: Vec<&Lane> = self.lanes.iter().filter(|lane| lane.run == run_id(stretch)).collect();
        lanes.sort_by_key(|lane| lane.is_mode);
        let marks = summary.episodes.iter().map(|it| {
            let (file, line) = stretch.place(it.line);
            json!({"kind": it.kind.name(), "is_fault": it.kind.is_fault(), "message": it.message, "log": file.shown, "line": line,
                "order": it.line, "from": it.elapsed.0, "to": it.elapsed.1, "times": it.times})
        });
        let (start, end) = summary.times.map(|(start, end)| (start.to_string(), end.to_string())).unzip();
        json!({"log": stretch.last_file().shown, "domain": stretch.domain_name, "start": start, "end": end, "length": summary.elapsed,
            "notes": notes(stretch, summary), "marks": marks.collect::<Vec<_>>(), "lanes": lanes})
    }

    pub fn render(&self, story: &Story, stretches: &[(Stretch, LogSummary)]) -> String {
        let runs: Vec<Value> = stretches.iter().map(|(stretch, summary)| self.run(stretch, summary)).collect();
        let data = json!({"summary": story.summary, "folded": story.folded, "why": story.why, "at": story.at, "runs": runs, "is_cut": self.is_cut});
        page(include_str!("page.html"), include_str!("timeline.css"), include_str!("timeline.js"), &data)
    }
}
