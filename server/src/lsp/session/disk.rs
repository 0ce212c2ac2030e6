//! Keeps up with the disk, and looks at it again before what must not act on old text.

use super::{Discovery, Session};
use crate::lsp::requests::Refusal;
use crate::lsp::searches::Question;
use crate::lsp::views::path_of;
use crate::workspace::names::{is_passed_over, is_settings, kind_of};
use crate::workspace::stamps::{self, Stamps};
use smi_analysis::FileKind;
use std::path::PathBuf;
use std::sync::Arc;
use tower_lsp::lsp_types::{FileChangeType, FileEvent, Url};

impl Session {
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

    /// One that the server has written.
    pub fn add_file(&mut self, path: PathBuf) {
        self.discovered.files.insert(path);
        self.reload();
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
