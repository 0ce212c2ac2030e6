//! The thread that owns the files. It runs jobs in the order of the client's messages, and when none is waiting it
//! starts a round of diagnostics.

use super::capabilities::ClientTraits;
use super::notify::{Notice, Notices};
use super::pacing::Pacing;
use super::publish::{self, Extent, Round};
use super::requests::Refusal;
use super::searches::{Question, Searches};
use super::snapshot::{Document, EditorState, Snapshot};
use super::views::path_of;
use crate::memory;
use crate::threads::spawn;
use crate::workspace::names::{is_passed_over, is_settings, kind_of};
use crate::workspace::stamps::{self, Stamps};
use crate::workspace::{self, Target, Trouble, Workspace};
use rustc_hash::FxHashSet;
use serde_json::Value;
use smi_analysis::{ColumnUnit, FileKind, LineIndex, Severity};
use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};
use tokio::sync::oneshot;
use tower_lsp::lsp_types::{
    DidChangeTextDocumentParams, FileChangeType, FileEvent, TextDocumentContentChangeEvent, TextDocumentItem, Url,
};

const WAY_BACK: &str = "fwFSM writes this file again when the type is saved or all FSMs are generated. To keep your change, \
                        keep a copy outside the smi folder, choose \"Import from File\" in Object Types Configuration, and \
                        then Generate ALL FSMs.";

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

    fn set_document(&mut self, uri: Url, version: i32, text: Arc<str>) {
        let path = path_of(&uri);
        self.workspace.set_buffer(&path, text.clone());
        self.edits += 1;
        Arc::make_mut(&mut self.editor.documents).insert(path, Document { uri, version, text, touched: self.edits });
    }

    pub fn open(&mut self, item: TextDocumentItem) {
        if is_settings(&path_of(&item.uri)) {
            return;
        }
        self.needs_load |= self.editor.target_at(&path_of(&item.uri)).is_none();
        self.set_document(item.uri, item.version, item.text.into());
        self.check_opened_or_closed();
    }

    /// The rest of the workspace is concerned only if the file's text has changed by that.
    fn check_opened_or_closed(&mut self) {
        let has_news = std::mem::take(&mut self.workspace.has_news);
        self.pacing.ask_for(if has_news { Extent::Workspace } else { Extent::OpenFiles });
    }

    pub fn change(&mut self, params: DidChangeTextDocumentParams) {
        let Some(document) = self.editor.documents.get(&path_of(&params.text_document.uri)) else { return };
        let known = self.editor.target_at(&path_of(&document.uri)).map(|it| self.workspace.analysis.lines(it.file));
        let apply = |text: Arc<str>, change: TextDocumentContentChangeEvent| {
            let Some(range) = change.range else { return change.text.into() };
            let made = LazyCell::new(|| LineIndex::new(text.clone()));
            let lines = known.filter(|it| std::ptr::eq(it.text(), &*text)).unwrap_or_else(|| &made);
            let [start, end] = [range.start, range.end]
                .map(|it| lines.offset(it.line as usize, it.character as usize, ColumnUnit::Utf16));
            [&text[..start.min(end)], &change.text, &text[start.max(end)..]].concat().into()
        };
        let text = params.content_changes.into_iter().fold(document.text.clone(), apply);
        let (uri, is_edited) = (document.uri.clone(), text != document.text);
        let is_first_edit = is_edited && self.last_edited.replace(uri.clone()).as_ref() != Some(&uri);
        if is_first_edit
            && !self.has_told_way_back
            && uri.scheme() == "file"
            && is_written_by_fwfsm(&path_of(&uri), &text)
        {
            self.has_told_way_back = true;
            self.notices.send(Notice::Information(WAY_BACK.into()));
        }
        if let Some(file) = self.editor.target_at(&path_of(&uri)).map(|it| it.file).filter(|_| is_edited) {
            self.workspace.analysis.expect_edits(file);
        }
        self.set_document(uri, params.text_document.version, text);
        self.workspace.has_news = false;
        self.pacing.note_keystroke(Instant::now());
    }

    pub fn ask(&mut self, uri: &Url, question: Question) -> Result<(), Refusal> {
        self.look_for_changes();
        let snapshot = self.snapshot();
        let target = snapshot.target(uri).ok_or(Refusal::NotOurs)?;
        let is_unknown = |name: &str| snapshot.analysis.claims(target.file).iter().all(|(own, _)| *own != name);
        match (&question, snapshot.analysis.kind(target.file) == FileKind::Requirements) {
            (Question::Oscillations, true) => return Err(Refusal::NoMachines),
            (Question::Requirements(_), false) => return Err(Refusal::NoRequirements),
            (Question::Requirements(Some(name)), _) if is_unknown(name) => {
                return Err(Refusal::NoSuchRequirement(name.clone()));
            }
            _ => {}
        }
        self.searches.ask(&snapshot, target, question);
        Ok(())
    }

    /// A new file is part of the workspace from its first save, whether or not the client watches files.
    pub fn save(&mut self, uri: &Url) {
        if !self.discovered.files.contains(&path_of(uri)) {
            self.discover(false);
        }
    }

    pub fn close(&mut self, uri: &Url) {
        let path = path_of(uri);
        Arc::make_mut(&mut self.editor.documents).remove(&path);
        self.workspace.release(&path);
        let target = self.editor.target_at(&path).filter(|_| self.discovered.files.contains(&path));
        match target.is_some_and(|it| self.workspace.read_in_place(it)) {
            true => self.check_opened_or_closed(),
            false => self.reload(),
        }
    }

    pub fn is_typing(&self) -> bool {
        self.pacing.pause_at().is_some()
    }

    pub fn stamps(&self) -> [Arc<Stamps>; 2] {
        // While folders are being walked, their old stamps would only start the walk again.
        let folders = if self.discovery == Discovery::Idle { self.discovered.folders.clone() } else { Arc::default() };
        [self.workspace.stamps.clone(), folders]
    }

    /// Checks start again only if what they read has changed, since a folder may get a new log file every second.
    pub fn notice_changes(&mut self, changed: &[PathBuf]) {
        for path in changed.iter().filter(|path| !path.is_dir()) {
            self.workspace.changed_on_disk(path);
        }
        self.needs_load |= !changed.is_empty();
        if changed.iter().any(|path| is_settings(path)) {
            self.check_all();
        }
        if changed.iter().any(|path| kind_of(path).is_none()) {
            self.discover(false);
        }
    }

    pub fn look_for_changes(&mut self) {
        self.notice_changes(&stamps::changed(&self.workspace.stamps).collect::<Vec<_>>());
    }

    /// Before a file is edited. Its stamp is not trusted, since some file systems count in seconds.
    pub fn read_again(&mut self, uri: &Url) {
        let path = path_of(uri);
        if !self.editor.documents.contains_key(&path) {
            self.needs_load |= self.workspace.changed_on_disk(&path);
        }
    }

    /// Before a view of it is shown. An editor may restore that before the folders have been walked.
    pub fn read_export_again(&mut self, view: &Url) {
        let Some(export) = path_of(view).parent().map(PathBuf::from).filter(|it| it.is_file()) else { return };
        if !self.discovered.files.contains(&export) {
            self.discovered.files.insert(export);
            self.needs_load = true;
        }
        self.look_for_changes();
    }

    pub fn read_system_again(&mut self, uri: &Url) {
        self.look_for_changes();
        self.load();
        let Some(target) = self.editor.target_at(&path_of(uri)) else { return };
        let analysis = &self.workspace.analysis;
        let paths: Vec<PathBuf> =
            analysis.files(target.system).iter().map(|&file| analysis.path(file).into()).collect();
        paths.iter().for_each(|path| _ = self.workspace.changed_on_disk(path));
        self.needs_load = true;
    }

    /// A renamed or deleted folder comes as one event for the folder.
    pub fn files_changed(&mut self, events: &[FileEvent]) {
        for event in events {
            let path = path_of(&event.uri);
            let was_loaded = self.workspace.changed_on_disk(&path);
            let is_settings = is_settings(&path);
            let is_hidden =
                |(folder, _): &(PathBuf, Url)| path.strip_prefix(folder).is_ok_and(|it| it.iter().any(is_passed_over));
            let may_be_new = !self.editor.folders.iter().any(is_hidden) && (kind_of(&path).is_some() || path.is_dir());
            let is_plain_edit = event.typ == FileChangeType::CHANGED && (was_loaded || path.is_dir());
            if was_loaded || is_settings {
                self.reload();
            }
            if is_settings || (!is_plain_edit && (was_loaded || may_be_new)) {
                self.discover(false);
            }
        }
    }
}

/// fwFSM gives every type a `!panel:` line, and keeps it in `smi`, beside the domains that it generates.
fn is_written_by_fwfsm(path: &Path, text: &str) -> bool {
    let has_domains = |folder: &Path| {
        let mut entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
        folder.ends_with("smi") || entries.any(|entry| kind_of(&entry.path()) == Some(FileKind::Domain))
    };
    kind_of(path) == Some(FileKind::Template) && text.contains("!panel:") && path.parent().is_some_and(has_domains)
}
