//! The thread that sends diagnostics. A round goes from what the user is looking at to what takes longest, and the next
//! edit cuts it short. Everything is sent from here, so the last word on each file is the newest.

use super::convert;
use super::diagnostics::{Diagnosed, diagnose};
use super::notify::{Notice, Notices, Task};
use super::snapshot::{EditorState, Snapshot};
use crate::workspace::neighbours::types_elsewhere;
use crate::workspace::{Target, Trouble};
use rustc_hash::{FxHashMap, FxHashSet};
use smi_analysis::{Code, Depth, FileId, Severity};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use tower_lsp::lsp_types::{Diagnostic, NumberOrString, PublishDiagnosticsParams, Range};

/// How much a round must look at. Each includes those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Extent {
    /// The quick findings of the open files, while the user types.
    Typing,
    /// All findings of the open files, and of those that were just closed.
    OpenFiles,
    Workspace,
}

pub struct Round {
    pub snapshot: Snapshot,
    pub extent: Extent,
    pub shows_progress: bool,
}

struct Sent {
    params: PublishDiagnosticsParams,
    /// The findings that take long, each with the text under it. They stay while that text does, so they do not blink.
    slow: Vec<(Diagnostic, String)>,
    /// For the types of an export that are not open.
    views: Vec<(PathBuf, PublishDiagnosticsParams)>,
}

struct Publisher {
    notices: Notices,
    sent: FxHashMap<FileId, Sent>,
    /// Of the files that were not read.
    troubles: Vec<PublishDiagnosticsParams>,
    /// Those of the last round.
    targets: Arc<Vec<Target>>,
    /// The documents whose last word was that for an open one.
    open: BTreeSet<PathBuf>,
    /// Of the closed files' findings, as they were last sent.
    stamps: FxHashMap<(FileId, Depth), u64>,
    /// A round over the workspace was cut short.
    is_behind: bool,
    /// Each is made once.
    remarks: Vec<String>,
    /// Files whose check panicked. Each is reported once.
    failed: Vec<FileId>,
    progress: Option<Task>,
}

pub fn run(rounds: &Receiver<Round>, notices: Notices) {
    let mut publisher = Publisher {
        notices,
        sent: FxHashMap::default(),
        targets: Arc::default(),
        open: BTreeSet::new(),
        is_behind: false,
        stamps: FxHashMap::default(),
        troubles: Vec::new(),
        remarks: Vec::new(),
        failed: Vec::new(),
        progress: None,
    };
    for Round { snapshot, extent, shows_progress } in rounds {
        if shows_progress && publisher.progress.is_none() {
            publisher.progress = Some(publisher.notices.begin("Checking SML".into(), false));
        }
        publisher.round(&snapshot, extent);
    }
}

fn closed(editor: &EditorState) -> impl Iterator<Item = &Target> {
    let open: FxHashSet<FileId> =
        editor.documents.keys().filter_map(|path| Some(editor.target_at(path)?.file)).collect();
    editor.targets.iter().filter(move |target| !open.contains(&target.file))
}

impl Publisher {
    /// `None` if it was cut short.
    fn round(&mut self, snapshot: &Snapshot, extent: Extent) -> Option<()> {
        let editor = &snapshot.editor;
        let is_gone = |file: &FileId, _: &mut Sent| editor.target_at(snapshot.analysis.path(*file).as_ref()).is_none();
        if !Arc::ptr_eq(&std::mem::replace(&mut self.targets, editor.targets.clone()), &editor.targets) {
            self.stamps.clear();
            let gone: Vec<_> = self.sent.extract_if(is_gone).map(|(_, sent)| sent).collect();
            for Sent { params, views, .. } in gone {
                views.into_iter().map(|(_, it)| it).chain([params]).for_each(|params| self.clear(params));
            }
        }
        self.is_behind |= extent == Extent::Workspace;
        self.send_troubles(snapshot);
        self.open.extend(editor.documents.keys().cloned());
        let mut open: Vec<_> =
            editor.documents.iter().filter_map(|(path, it)| Some((it.touched, editor.target_at(path)?))).collect();
        open.sort_by_key(|(touched, _)| std::cmp::Reverse(*touched));
        open.iter().try_for_each(|(_, target)| self.check(snapshot, target, Depth::Quick))?;
        if extent == Extent::Typing {
            return Some(());
        }
        if self.is_behind {
            self.check_closed_quickly(snapshot)?;
        }
        open.iter().try_for_each(|(_, target)| self.check(snapshot, target, Depth::Full))?;
        while let Some(path) = self.open.iter().find(|path| !editor.documents.contains_key(*path)).cloned() {
            editor.target_at(&path).map_or(Some(()), |target| self.check(snapshot, target, Depth::Full))?;
            self.open.remove(&path);
        }
        if self.is_behind {
            closed(editor).try_for_each(|target| self.check(snapshot, target, Depth::Full))?;
            self.send_remarks(snapshot)?;
            (self.is_behind, self.progress) = (false, None);
            self.notices.send(Notice::Changed);
        }
        Some(())
    }

    /// Their quick findings need not wait for the search for command loops.
    fn check_closed_quickly(&mut self, snapshot: &Snapshot) -> Option<()> {
        let total = snapshot.editor.targets.len();
        for (done, target) in closed(&snapshot.editor).enumerate() {
            self.check(snapshot, target, Depth::Quick)?;
            if let Some(task) = self.progress.as_ref().filter(|_| done % 64 == 0) {
                task.report(format!("{done}/{total} files"), Some((100 * done / total) as u32));
            }
        }
        Some(())
    }

    fn send_remarks(&mut self, snapshot: &Snapshot) -> Option<()> {
        let shown = |folder: &Path| folder.to_string_lossy().into_owned();
        let remarks = self.notices.guarded("the workspace", || {
            snapshot.analysis.cancellable(|it| types_elsewhere(it, &snapshot.editor.targets, shown))
        });
        for remark in remarks.unwrap_or(Ok(Vec::new())).ok()?.into_iter().take(3) {
            if !self.remarks.contains(&remark) {
                self.remarks.push(remark.clone());
                self.notices.send(Notice::Remark(remark));
            }
        }
        Some(())
    }

    fn send_troubles(&mut self, snapshot: &Snapshot) {
        let params = |(trouble, severity): &(Trouble, Severity)| {
            Some(PublishDiagnosticsParams::new(
                snapshot.uri_of(&trouble.path)?,
                vec![convert::trouble(trouble, *severity)],
                None,
            ))
        };
        let unread = snapshot.editor.troubles.values().filter(|(it, _)| snapshot.editor.target_at(&it.path).is_none());
        let before = std::mem::replace(&mut self.troubles, unread.filter_map(params).collect());
        for news in self.troubles.iter().filter(|it| !before.contains(it)) {
            self.notices.send(Notice::Diagnostics(news.clone()));
        }
        before
            .into_iter()
            .filter(|old| self.troubles.iter().all(|it| it.uri != old.uri))
            .for_each(|old| self.clear(old));
    }

    fn clear(&self, last: PublishDiagnosticsParams) {
        if !last.diagnostics.is_empty() || last.version.is_some() {
            self.notices.send(Notice::Diagnostics(PublishDiagnosticsParams::new(last.uri, Vec::new(), None)));
        }
    }

    fn check(&mut self, snapshot: &Snapshot, target: &Target, depth: Depth) -> Option<()> {
        let Snapshot { analysis, editor } = snapshot;
        let changes_by_itself = self.open.contains(&target.path) || editor.results().concern(&target.path);
        let diagnose = || {
            let stamp = (!changes_by_itself).then(|| analysis.stamp_of_findings(target.system, target.file, depth));
            let is_news = stamp.is_none() || stamp.as_ref() != self.stamps.get(&(target.file, depth));
            Some((is_news.then(|| self.diagnose(snapshot, target, depth))??, stamp))
        };
        let work = || analysis.cancellable(|_| diagnose());
        let outcome = match self.failed.contains(&target.file) {
            true => std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).ok(),
            false => self.notices.guarded(analysis.path(target.file), work),
        };
        match outcome {
            Some(diagnosed) => {
                if let Some((sent, stamp)) = diagnosed.ok()? {
                    // What a quick check sends is made whole by the full one.
                    self.stamps.remove(&(target.file, Depth::Full));
                    self.stamps.extend(stamp.map(|stamp| ((target.file, depth), stamp)));
                    self.send(snapshot, target.file, sent);
                }
            }
            None if self.failed.contains(&target.file) => {}
            None => self.failed.push(target.file),
        }
        Some(())
    }

    fn diagnose(
        &self,
        snapshot: &Snapshot,
        target @ &Target { ref path, file, .. }: &Target,
        depth: Depth,
    ) -> Option<Sent> {
        let (analysis, document, last) =
            (&snapshot.analysis, snapshot.editor.documents.get(path), self.sent.get(&file));
        let Diagnosed { own: mut diagnostics, in_views } = diagnose(snapshot, target, depth);
        let text_under = |range: Range| {
            let [start, end] = [range.start, range.end].map(|position| usize::from(snapshot.offset(file, position)));
            &analysis.text(file)[start..end.max(start)]
        };
        let slow = if depth == Depth::Quick {
            let kept: Vec<_> = last
                .iter()
                .flat_map(|last| &last.slow)
                .filter(|(it, text)| text_under(it.range) == text)
                .cloned()
                .collect();
            diagnostics.extend(kept.iter().map(|(diagnostic, _)| diagnostic.clone()));
            kept
        } else {
            let slow = diagnostics
                .iter()
                .filter(|it| it.code == Some(NumberOrString::String(Code::CommandLoop.name().into())));
            slow.map(|diagnostic| (diagnostic.clone(), text_under(diagnostic.range).into())).collect()
        };
        let in_view = |(path, (uri, diagnostics))| (path, PublishDiagnosticsParams::new(uri, diagnostics, None));
        // So that their slow findings do not blink, closed views wait for those.
        let views = match last.filter(|_| depth == Depth::Quick) {
            Some(last) => {
                last.views.iter().filter(|(path, _)| !snapshot.editor.documents.contains_key(path)).cloned().collect()
            }
            None => in_views.into_iter().map(in_view).collect(),
        };
        diagnostics.sort_by_key(|diagnostic| diagnostic.range.start);
        let uri = match (document, last) {
            (None, Some(last)) => last.params.uri.clone(),
            _ => snapshot.uri(file)?,
        };
        Some(Sent {
            params: PublishDiagnosticsParams::new(uri, diagnostics, document.map(|it| it.version)),
            slow,
            views,
        })
    }

    /// An open document hears of each version; any other only of changes.
    fn send(&mut self, snapshot: &Snapshot, file: FileId, sent: Sent) {
        let (params, earlier) = (&sent.params, self.sent.get(&file).map_or(&[][..], |last| &last.views));
        let is_over = |path: &PathBuf| {
            sent.views.iter().all(|(it, _)| it != path) && !snapshot.editor.documents.contains_key(path)
        };
        earlier.iter().filter(|(path, _)| is_over(path)).for_each(|(_, last)| self.clear(last.clone()));
        for (_, news) in sent.views.iter().filter(|it| !earlier.contains(it)) {
            self.notices.send(Notice::Diagnostics(news.clone()));
        }
        let is_news = match self.sent.remove(&file) {
            Some(last) if last.params.uri == params.uri => last.params != *params,
            last => {
                last.into_iter().for_each(|last| self.clear(last.params));
                params.version.is_some() || !params.diagnostics.is_empty()
            }
        };
        if is_news {
            self.notices.send(Notice::Diagnostics(params.clone()));
        }
        self.sent.insert(file, sent);
    }
}
