//! The thread that owns the files. It runs jobs in the order of the client's messages, and when none is waiting it
//! starts a round of diagnostics.

mod disk;
mod documents;

use crate::lsp::capabilities::ClientTraits;
use crate::lsp::notify::{Notice, Notices};
use crate::lsp::pacing::Pacing;
use crate::lsp::publish::{self, Extent, Round};
use crate::lsp::searches::Searches;
use crate::lsp::snapshot::{EditorState, Snapshot};
use crate::lsp::views::path_of;
use crate::memory;
use crate::threads::spawn;
use crate::workspace::names::kind_of;
use crate::workspace::stamps::Stamps;
use crate::workspace::{self, Target, Trouble, Workspace};
use rustc_hash::FxHashSet;
use serde_json::Value;
use smi_analysis::{FileKind, Severity};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};
use tokio::sync::oneshot;
use tower_lsp::lsp_types::Url;

type Job = Box<dyn FnOnce(&mut Session) + Send>;

#[derive(Clone)]
pub struct Handle(Sender<Job>);

impl Handle {
    pub fn new() -> (Handle, Receiver<Job>) {
        let (sender, jobs) = channel();
        (Handle(sender), jobs)
    }

    pub fn send(&self, job: impl FnOnce(&mut Session) + Send + 'static) {
        // The session ends only with the process.
        self.0.send(Box::new(job)).ok();
    }
}

pub struct Session {
    notices: Notices,
    handle: Handle,
    workspace: Workspace,
    editor: EditorState,
    /// What the workspace's folders hold.
    discovered: Discovered,
    discovery: Discovery,
    /// Requests that wait for the walk of the folders to end.
    after_discovery: Vec<oneshot::Sender<()>>,
    edits: u64,
    needs_load: bool,
    pacing: Pacing,
    shows_progress: bool,
    pub searches: Searches,
    has_told_way_back: bool,
    /// Whose folder need not be looked at again.
    last_edited: Option<Url>,
}

#[derive(Default)]
struct Discovered {
    files: FxHashSet<PathBuf>,
    near_misses: Vec<Trouble>,
    folders: Arc<Stamps>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Discovery {
    Idle,
    Running,
    /// The disk changed while it ran.
    Outdated,
}

pub fn run(handle: Handle, jobs: &Receiver<Job>, notices: Notices) {
    let (rounds, waiting_rounds) = channel();
    let for_publisher = notices.clone();
    if let Err(error) = spawn("diagnostics", move || publish::run(&waiting_rounds, for_publisher)) {
        notices.send(Notice::Problem(format!("smi-lsp cannot start its checks: {error}")));
    }
    let for_searches = handle.clone();
    let mut session = Session {
        notices: notices.clone(),
        searches: Searches::new(notices.clone(), move || for_searches.send(Session::check_all)),
        has_told_way_back: false,
        last_edited: None,
        handle,
        workspace: Workspace::with_search(false, None, memory::for_searches(None)),
        editor: EditorState::default(),
        discovered: Discovered::default(),
        discovery: Discovery::Idle,
        after_discovery: Vec::new(),
        edits: 0,
        needs_load: false,
        pacing: Pacing::default(),
        shows_progress: false,
    };
    loop {
        let patience = session.pacing.pause_at().map(|it| it.saturating_duration_since(Instant::now()));
        let first = match jobs.recv_timeout(patience.unwrap_or(Duration::MAX)) {
            Err(RecvTimeoutError::Disconnected) => return,
            first => first.ok(),
        };
        for job in first.into_iter().chain(jobs.try_iter()) {
            notices.guarded("a message", || job(&mut session));
        }
        notices.guarded("loading the workspace", || session.load());
        let Some(extent) = session.pacing.next_round(Instant::now()) else { continue };
        session.workspace.analysis.cancel_snapshots();
        let snapshot = session.snapshot();
        rounds.send(Round { snapshot, extent, shows_progress: std::mem::take(&mut session.shows_progress) }).ok();
        if extent == Extent::Workspace {
            let snapshot = session.snapshot();
            notices.guarded("the requirements", || session.searches.keep_up(&snapshot));
        }
    }
}

impl Session {
    pub fn snapshot(&mut self) -> Snapshot {
        self.load();
        Snapshot { analysis: self.workspace.analysis.clone(), editor: self.editor.clone() }
    }

    fn load(&mut self) {
        if !std::mem::take(&mut self.needs_load) {
            return;
        }
        let is_present = |path: &&PathBuf| path.exists();
        let paths: Vec<PathBuf> =
            self.discovered.files.iter().filter(is_present).chain(self.editor.documents.keys()).cloned().collect();
        let mut targets = self.workspace.load(&paths);
        // A table is opened as CSV, and not because somebody took it for ours.
        let is_ours_by_opening = |it: &Target| {
            self.editor.documents.contains_key(&it.path) && kind_of(&it.path) != Some(FileKind::Hierarchy)
        };
        targets.retain(|it| is_ours_by_opening(it) || !self.workspace.is_foreign(it));

        let errors = self.workspace.troubles.iter().map(|it| (it.clone(), Severity::Error));
        let near_misses = self.workspace.near_misses.iter().chain(&self.discovered.near_misses);
        let troubles: BTreeMap<PathBuf, _> = near_misses
            .map(|it| (it.clone(), Severity::Warning))
            .chain(errors)
            .map(|it| (it.0.path.clone(), it))
            .collect();
        let is_new = |it: &&Trouble| self.editor.troubles.get(&it.path).is_none_or(|(known, _)| known != *it);
        for trouble in self.workspace.troubles.iter().filter(is_new).take(3) {
            self.notices.send(Notice::Problem(trouble.describe(&trouble.path.to_string_lossy())));
        }
        for note in &self.workspace.recovered {
            self.notices.send(Notice::Information(note.describe(&note.path.to_string_lossy())));
        }
        if std::mem::take(&mut self.workspace.has_news) || *self.editor.troubles != troubles {
            self.check_all();
        }
        self.editor.troubles = Arc::new(troubles);
        if *self.editor.targets != targets {
            self.editor.targets = Arc::new(targets);
            self.check_all();
        }
    }

    fn check_all(&mut self) {
        self.pacing.ask_for(Extent::Workspace);
    }

    fn reload(&mut self) {
        self.needs_load = true;
        self.check_all();
    }

    pub fn start(&mut self, client: ClientTraits, folders: Vec<Url>, options: &Value) {
        self.editor.client = client;
        self.configure(options);
        self.change_folders(folders, &[]);
    }

    pub fn change_folders(&mut self, added: Vec<Url>, removed: &[Url]) {
        let folders = Arc::make_mut(&mut self.editor.folders);
        folders.retain(|(folder, _)| !removed.iter().any(|uri| path_of(uri) == *folder));
        folders.extend(added.into_iter().filter(|uri| uri.scheme() == "file").map(|uri| (path_of(&uri), uri)));
        self.discover(true);
    }

    /// Walks the folders on a thread of its own: one of them may be a whole home directory.
    fn discover(&mut self, shows_progress: bool) {
        if self.discovery != Discovery::Idle {
            self.discovery = Discovery::Outdated;
            return;
        }
        let (handle, folders) = (self.handle.clone(), self.editor.folders.clone());
        let walk = move || {
            let (mut all, mut stamps) = (Discovered::default(), Stamps::default());
            for found in folders.iter().map(|(folder, _)| workspace::discover(folder)) {
                all.near_misses.extend(workspace::near_misses_in(&found));
                all.files.extend(found.files);
                stamps.extend(found.folders);
            }
            all.folders = Arc::new(stamps);
            handle.send(move |session| {
                session.shows_progress |= shows_progress && !all.files.is_empty();
                if shows_progress {
                    session.check_all();
                }
                (session.discovered, session.needs_load) = (all, true);
                if std::mem::replace(&mut session.discovery, Discovery::Idle) == Discovery::Outdated {
                    session.discover(false);
                } else {
                    session.after_discovery.clear();
                }
            });
        };
        if spawn("discovery", walk).is_ok() {
            self.discovery = Discovery::Running;
        }
    }

    /// Drops `waiter` once the folders have been walked.
    pub fn tell_when_discovered(&mut self, waiter: oneshot::Sender<()>) {
        if self.discovery != Discovery::Idle {
            self.after_discovery.push(waiter);
        }
    }

    /// Takes `{"partitions": true}`, bare or under `smi`.
    pub fn configure(&mut self, settings: &Value) {
        if let Some(partitions) = settings.get("smi").unwrap_or(settings).get("partitions").and_then(Value::as_bool) {
            self.workspace.partitions = partitions;
        }
        // Also the cue to read smi-lsp.toml again, for clients that watch no files.
        self.reload();
    }

    pub fn is_typing(&self) -> bool {
        self.pacing.pause_at().is_some()
    }
}
