//! Requirements and oscillations. Each search has a thread and a copy of its system, so editing goes on meanwhile. One
//! that the user has asked for runs at a time, and beside it one of the quick ones that run by themselves.

use super::convert;
use super::notify::{Notice, Notices, Task};
use super::results::{Outcome, Version};
use super::snapshot::Snapshot;
use crate::threads::spawn;
use crate::workspace::Target;
use serde_json::{Value, json};
use smi_analysis::wording::counted;
use smi_analysis::{Answer, Depth, FileKind, Scenario, Trace, Verdict, Verification};
use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};
use tower_lsp::lsp_types::DiagnosticRelatedInformation;

/// In configurations.
const QUICK_BUDGET: usize = 30_000;
const BETWEEN_REPORTS: Duration = Duration::from_millis(250);
const MOST_STEPS: usize = 200;

#[derive(Clone, PartialEq, Eq)]
pub enum Question {
    Quick,
    /// All requirements, until the named one has its answer.
    Requirements(Option<String>),
    Oscillations,
}

/// Dropping it stops the search.
struct Started {
    path: PathBuf,
    digest: u64,
    /// That of its progress, if it shows any.
    token: Option<Value>,
    stop: Sender<()>,
}

pub struct Searches {
    notices: Notices,
    /// Asks for a round of diagnostics.
    on_news: Arc<dyn Fn() + Send + Sync>,
    quick: Option<Started>,
    asked: Option<Started>,
    /// The digest that each file's last quick search was finished for.
    tried: BTreeMap<PathBuf, u64>,
}

impl Drop for Started {
    fn drop(&mut self) {
        self.stop.send(()).ok();
    }
}

impl Searches {
    pub fn new(notices: Notices, on_news: impl Fn() + Send + Sync + 'static) -> Searches {
        Searches { notices, on_news: Arc::new(on_news), quick: None, asked: None, tried: BTreeMap::new() }
    }

    pub fn ask(&mut self, snapshot: &Snapshot, target: &Target, question: Question) {
        self.asked = None;
        self.asked = self.start(snapshot, target, question);
    }

    pub fn stop(&mut self) {
        self.asked = None;
    }

    pub fn cancel(&mut self, token: &Value) {
        self.asked.take_if(|it| it.token.as_ref() == Some(token));
    }

    /// Starts the next quick search that is due.
    pub fn keep_up(&mut self, snapshot: &Snapshot) {
        let Snapshot { analysis, editor } = snapshot;
        if let Some(Started { path, digest, .. }) = &self.quick {
            let is_current = editor.target_at(path).is_some_and(|it| analysis.digest(it.system) == *digest);
            match (is_current, editor.results().quick_ended.as_ref() == Some(&(path.clone(), *digest))) {
                (true, false) => return,
                (true, true) => _ = self.tried.insert(path.clone(), *digest),
                (false, _) => _ = self.tried.remove(path),
            }
        }
        self.quick = None;
        editor.results().quick_ended = None;
        let is_due = |it: &&Target| {
            analysis.kind(it.file) == FileKind::Requirements
                && self.tried.get(&it.path) != Some(&analysis.digest(it.system))
        };
        self.quick =
            editor.targets.iter().find(is_due).and_then(|target| self.start(snapshot, target, Question::Quick));
    }

    fn start(&self, snapshot: &Snapshot, target: &Target, question: Question) -> Option<Started> {
        let (digest, (stop, stopped)) = (snapshot.analysis.digest(target.system), channel());
        snapshot.editor.results().begin(&target.path, digest, question != Question::Quick);
        let (snapshot, target) = snapshot.detached(target)?;
        let (path, notices, on_news) = (target.path.clone(), self.notices.clone(), self.on_news.clone());
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let task = match question {
            Question::Quick => None,
            Question::Requirements(_) => Some(notices.begin(format!("Verifying {name}"), true)),
            Question::Oscillations => Some(notices.begin(format!("Seeking oscillations in {name}"), true)),
        };
        let token = task.as_ref().map(|it| json!(it.token()));
        let search = Search { snapshot, target, digest, question, task, notices, on_news, stop: stop.clone() };
        spawn("search", move || search.supervise(&stopped)).ok()?;
        Some(Started { path, digest, token, stop })
    }
}

struct Search {
    snapshot: Snapshot,
    target: Target,
    digest: u64,
    question: Question,
    task: Option<Task>,
    notices: Notices,
    on_news: Arc<dyn Fn() + Send + Sync>,
    stop: Sender<()>,
}

impl Search {
    /// Only another thread can cancel the work.
    fn supervise(self, stopped: &Receiver<()>) {
        let mut owner = self.snapshot.analysis.clone();
        if spawn("search", move || self.run()).is_ok() {
            stopped.recv().ok();
            owner.cancel_snapshots();
        }
    }

    fn run(self) {
        let (Snapshot { analysis, editor }, path) = (&self.snapshot, &self.target.path);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let verifies = matches!(self.question, Question::Requirements(_));
        if verifies {
            editor.results().verifying.push(path.clone());
            (self.on_news)();
        }
        let work = || match self.question {
            Question::Oscillations => self.seek_oscillations(&name),
            _ => self.verify(self.task.as_ref()),
        };
        let was_stopped =
            self.notices.guarded(&name, || analysis.cancellable(|_| work())).is_some_and(|it| it.is_err());
        let mut results = editor.results();
        if let Some(index) = results.verifying.iter().position(|it| verifies && it == path) {
            results.verifying.remove(index);
        }
        if self.question == Question::Quick && !was_stopped {
            results.quick_ended = Some((path.clone(), self.digest));
        }
        drop(results);
        (self.on_news)();
        self.stop.send(()).ok();
    }

    fn verify(&self, task: Option<&Task>) {
        let (analysis, Target { file, system, .. }) = (&self.snapshot.analysis, self.target.clone());
        let last_report = Cell::new(Instant::now());
        let progress = |states: usize| {
            if let Some(task) = task.filter(|_| last_report.get().elapsed() > BETWEEN_REPORTS) {
                task.report(counted(states, "state"), None);
                last_report.set(Instant::now());
            }
        };
        let on_verdict = |verdict: &Verdict| {
            match &verdict.answer {
                Answer::Holds => self.record(&verdict.name, Outcome::Holds(verdict.doubts.clone())),
                Answer::Fails(trace) => self.record(&verdict.name, self.failure(verdict, trace)),
                Answer::Undecided(_) if task.is_none() => {}
                Answer::Undecided(how_far) => self.record(&verdict.name, Outcome::Undecided(how_far.clone())),
            }
            if self.question == Question::Requirements(Some(verdict.name.clone())) {
                self.stop.send(()).ok();
            }
        };
        let (scenario, budget) =
            (Scenario { system, file: Some(file), node: None }, task.is_none().then_some(QUICK_BUDGET));
        match analysis.verdicts_as_they_come(scenario, budget, &progress, &on_verdict) {
            Ok(Verification { verdicts, caveats, .. }) => self.update(|known| {
                for verdict in verdicts.into_iter().filter(|it| matches!(it.answer, Answer::Holds)) {
                    known.record(&verdict.name, Outcome::Holds(verdict.doubts));
                }
                if caveats.len() >= known.caveats.len() {
                    known.caveats = caveats;
                }
            }),
            Err(error) => {
                analysis
                    .claims(file)
                    .iter()
                    .for_each(|(name, _)| self.record(name, Outcome::Refused(error.to_string())));
                if task.is_some() {
                    self.notices.send(Notice::Problem(format!("Nothing was verified: {error}")));
                }
            }
        }
    }

    fn record(&self, name: &str, outcome: Outcome) {
        self.update(|known| known.record(name, outcome));
    }

    fn update(&self, change: impl FnOnce(&mut Version)) {
        self.snapshot.editor.results().update(&self.target.path, self.digest, change);
        (self.on_news)();
    }

    /// An event that has no code, such as an operator's command, stands on what caused it or on the requirement.
    fn failure(&self, verdict: &Verdict, trace: &Trace) -> Outcome {
        let (snapshot, file) = (&self.snapshot, self.target.file);
        let claims = snapshot.analysis.claims(file);
        let own = claims.iter().find(|(name, _)| *name == verdict.name);
        let own = own.map(|&(_, range)| smi_analysis::Span { file, range, rendered: None });
        let mut steps = Vec::new();
        for (index, step) in trace.steps_with_code.iter().enumerate() {
            let mark = if trace.repeats_from.is_some_and(|from| index >= from) { "*" } else { "" };
            let mut last = own;
            steps.extend(step.iter().filter_map(|(words, span)| {
                last = span.or(last);
                let location = snapshot.location(last?)?;
                Some(DiagnosticRelatedInformation { location, message: format!("{}{mark}. {words}", index + 1) })
            }));
        }
        // The last steps are those that go wrong.
        steps.drain(..steps.len().saturating_sub(MOST_STEPS));
        let count = counted(trace.steps.len(), "step");
        Outcome::Fails(format!("after {count}: {}. Cause: {}", trace.conclusion, trace.cause), steps)
    }

    fn seek_oscillations(&self, name: &str) {
        let (snapshot, &Target { file, system, .. }) = (&self.snapshot, &self.target);
        let [known, mut found] =
            [Depth::Full, Depth::Deep].map(|depth| snapshot.analysis.findings(system, file, depth));
        found.retain(|it| !known.contains(it));
        let count = |code| found.iter().filter(|it| it.code == code).count();
        let summary = match (count(smi_analysis::Code::Oscillation), count(smi_analysis::Code::Undecided)) {
            (0, 0) if snapshot.analysis.roots(system).is_empty() => {
                format!("{name} was not searched: no node is known.")
            }
            (0, 0) => format!("No oscillation was found in {name}."),
            (0, _) => format!("Oscillations in {name} are undecided: the search was not finished."),
            (count, _) => format!("{name} has {}.", counted(count, "oscillation")),
        };
        let diagnostics = found.iter().map(|it| convert::diagnostic(snapshot, it)).collect();
        self.update(|known| known.oscillations = Some(diagnostics));
        self.notices.send(Notice::Information(summary));
    }
}
