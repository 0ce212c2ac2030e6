//! The documents that the client opens, edits and closes.

use super::Session;
use crate::lsp::notify::Notice;
use crate::lsp::publish::Extent;
use crate::lsp::snapshot::Document;
use crate::lsp::views::path_of;
use crate::workspace::names::{is_settings, kind_of};
use smi_analysis::{ColumnUnit, FileKind, LineIndex};
use std::cell::LazyCell;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;
use tower_lsp::lsp_types::{DidChangeTextDocumentParams, TextDocumentContentChangeEvent, TextDocumentItem, Url};

const WAY_BACK: &str = "fwFSM writes this file again when the type is saved or all FSMs are generated. To keep your change, \
                        keep a copy outside the smi folder, choose \"Import from File\" in Object Types Configuration, and \
                        then Generate ALL FSMs.";

impl Session {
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
        let path = path_of(&params.text_document.uri);
        let Some(document) = self.editor.documents.get(&path) else { return };
        let file = self.editor.target_at(&path).map(|it| it.file);
        let known = file.map(|file| self.workspace.analysis.lines(file));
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
        if is_first_edit && !self.has_told_way_back && uri.scheme() == "file" && is_written_by_fwfsm(&path, &text) {
            self.has_told_way_back = true;
            self.notices.send(Notice::Information(WAY_BACK.into()));
        }
        if let Some(file) = file.filter(|_| is_edited) {
            self.workspace.analysis.expect_edits(file);
        }
        self.set_document(uri, params.text_document.version, text);
        self.workspace.has_news = false;
        self.pacing.note_keystroke(Instant::now());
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
}

/// fwFSM gives every type a `!panel:` line, and keeps it in `smi`, beside the domains that it generates.
fn is_written_by_fwfsm(path: &Path, text: &str) -> bool {
    let has_domains = |folder: &Path| {
        let mut entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
        folder.ends_with("smi") || entries.any(|entry| kind_of(&entry.path()) == Some(FileKind::Domain))
    };
    kind_of(path) == Some(FileKind::Template) && text.contains("!panel:") && path.parent().is_some_and(has_domains)
}
