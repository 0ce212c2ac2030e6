//! The thread that sends diagnostics. A round goes from what the user is looking at to what takes longest, and the next
//! edit cuts it short. Everything is sent from here, so the last word on each file is the newest.

use super::convert;
use super::notify::{Notice, Notices};
use super::snapshot::Snapshot;
use crate::workspace::neighbours::types_elsewhere;
use crate::workspace::{Target, Trouble};
use rustc_hash::FxHashMap;
use smi_analysis::{Code, Depth, FileId, FileKind, Severity};
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use tower_lsp::lsp_types::{Diagnostic, PublishDiagnosticsParams, Range};

pub struct Round {
    pub snapshot: Snapshot,
    pub shows_progress: bool,
}

struct Sent {
    params: PublishDiagnosticsParams,
    /// The findings that take long, each with the text under it. They stay while that text does, so they do not blink.
    slow: Vec<(Diagnostic, String)>,
}

struct Publisher {
    notices: Notices,
    sent: FxHashMap<FileId, Sent>,
    /// Of the files that were not read.
    troubles: Vec<PublishDiagnosticsParams>,
    /// Those of the last round.
    targets: Arc<Vec<Target>>,
    /// Each is made once.
    remarks: Vec<String>,
    /// Files whose check panicked. Each is reported once.
    failed: Vec<FileId>,
    shows_progress: bool,
    has_news: bool,
}

pub fn run(rounds: &Receiver<Round>, notices: Notices) {
    let mut publisher = Publisher {
        notices,
        sent: FxHashMap::default(),
        targets: Arc::default(),
        troubles: Vec::new(),
        remarks: Vec::new(),
        failed: Vec::new(),
        shows_progress: false,
        has_news: false,
    };
    for Round { snapshot, shows_progress } in rounds {
        if shows_progress && !std::mem::replace(&mut publisher.shows_progress, true) {
            publisher.notices.send(Notice::Progress { done: 0, total: 1 });
        }
        publisher.round(&snapshot);
    }
}

impl Publisher {
    /// `None` if it was cut short.
    fn round(&mut self, snapshot: &Snapshot) -> Option<()> {
        let editor = &snapshot.editor;
        let is_gone = |file: &FileId, _: &mut Sent| editor.target_at(snapshot.analysis.path(*file).as_ref()).is_none();
        if !Arc::ptr_eq(&std::mem::replace(&mut self.targets, editor.targets.clone()), &editor.targets) {
            let gone: Vec<_> = self.sent.extract_if(is_gone).map(|(_, sent)| sent.params).collect();
            gone.into_iter().for_each(|params| self.clear(params));
        }
        self.send_troubles(snapshot);
        let mut open: Vec<_> =
            editor.documents.iter().filter_map(|(path, it)| Some((it.touched, editor.target_at(path)?))).collect();
        open.sort_by_key(|(touched, _)| std::cmp::Reverse(*touched));
        let closed = || editor.targets.iter().filter(|target| !editor.documents.contains_key(&target.path));
        let in_order = || open.iter().map(|(_, target)| *target).chain(closed());
        for (done, target) in in_order().enumerate() {
            self.check(snapshot, target, Depth::Quick)?;
            if self.shows_progress && done % 64 == 0 {
                self.notices.send(Notice::Progress { done, total: editor.targets.len() });
            }
        }
        in_order().try_for_each(|target| self.check(snapshot, target, Depth::Full))?;
        let shown = |folder: &Path| folder.to_string_lossy().into_owned();
        let remarks = self.notices.guarded("the workspace", || {
            snapshot.analysis.cancellable(|it| types_elsewhere(it, &editor.targets, shown))
        });
        for remark in remarks.unwrap_or(Ok(Vec::new())).ok()?.into_iter().take(3) {
            if !self.remarks.contains(&remark) {
                self.remarks.push(remark.clone());
                self.notices.send(Notice::Remark(remark));
            }
        }
        if std::mem::take(&mut self.shows_progress) {
            self.notices.send(Notice::Progress { done: 1, total: 1 });
        }
        if std::mem::take(&mut self.has_news) {
            self.notices.send(Notice::LensesChanged);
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
        let work = || snapshot.analysis.cancellable(|_| self.diagnose(snapshot, target, depth));
        let outcome = match self.failed.contains(&target.file) {
            true => std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).ok(),
            false => self.notices.guarded(&target.path.to_string_lossy(), work),
        };
        match outcome {
            Some(diagnosed) => diagnosed.ok()?.into_iter().for_each(|sent| self.send(target.file, sent)),
            None if self.failed.contains(&target.file) => {}
            None => self.failed.push(target.file),
        }
        Some(())
    }

    fn diagnose(&self, snapshot: &Snapshot, &Target { ref path, file, system }: &Target, depth: Depth) -> Option<Sent> {
        let (analysis, document, last) =
            (&snapshot.analysis, snapshot.editor.documents.get(path), self.sent.get(&file));
        let mut findings = analysis.findings_once_for_all_copies(system, file, depth);
        findings.retain(|it| {
            it.copied_from.is_none_or(|original| snapshot.editor.target_at(analysis.path(original).as_ref()).is_none())
        });
        // A workspace may hold real Standard ML, which is none of our business unless it is opened as ours.
        if document.is_none()
            && findings.len() == 1
            && analysis.kind(file) == FileKind::Domain
            && smi_syntax::is_standard_ml(analysis.text(file))
        {
            findings.clear();
        }
        let text_under = |range: Range| {
            let [start, end] = [range.start, range.end].map(|position| usize::from(snapshot.offset(file, position)));
            &analysis.text(file)[start..end.max(start)]
        };
        let mut diagnostics: Vec<Diagnostic> =
            findings.iter().map(|finding| convert::diagnostic(snapshot, finding)).collect();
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
            let slow = findings.iter().zip(&diagnostics).filter(|(finding, _)| finding.code == Code::CommandLoop);
            slow.map(|(_, diagnostic)| (diagnostic.clone(), text_under(diagnostic.range).into())).collect()
        };
        diagnostics.sort_by_key(|diagnostic| diagnostic.range.start);
        let uri = match (document, last) {
            (None, Some(last)) => last.params.uri.clone(),
            _ => snapshot.uri(file)?,
        };
        Some(Sent { params: PublishDiagnosticsParams::new(uri, diagnostics, document.map(|it| it.version)), slow })
    }

    /// An open document hears of each version; any other only of changes.
    fn send(&mut self, file: FileId, sent: Sent) {
        let params = &sent.params;
        let is_news = match self.sent.remove(&file) {
            Some(last) if last.params.uri == params.uri => last.params != *params,
            last => {
                last.into_iter().for_each(|last| self.clear(last.params));
                params.version.is_some() || !params.diagnostics.is_empty()
            }
        };
        if is_news {
            self.has_news = true;
            self.notices.send(Notice::Diagnostics(params.clone()));
        }
        self.sent.insert(file, sent);
    }
}
