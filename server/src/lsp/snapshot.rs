//! The files at one moment, as a request or a round of diagnostics sees them.

use super::capabilities::ClientTraits;
use super::results::Results;
use super::uri;
use super::views::{View, path_of, range_in, uri_of_view};
use crate::workspace::{Target, Trouble};
use smi_analysis::{Analysis, ColumnUnit, Cursor, FileId, Severity, Span, SystemId};
use smi_syntax::{TextRange, TextSize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tower_lsp::lsp_types::{Diagnostic, Location, Position, Range, TextDocumentPositionParams, Url};

#[derive(Clone)]
pub struct Document {
    pub uri: Url,
    pub version: i32,
    pub text: Arc<str>,
    /// Greater for a document that was opened or edited later.
    pub touched: u64,
}

/// Everything but the analysis; cheap to clone.
#[derive(Clone, Default)]
pub struct EditorState {
    pub client: ClientTraits,
    pub folders: Arc<Vec<(PathBuf, Url)>>,
    pub documents: Arc<BTreeMap<PathBuf, Document>>,
    /// The files that are reported on, sorted by path.
    pub targets: Arc<Vec<Target>>,
    /// Files that were not read, or could not be.
    pub troubles: Arc<BTreeMap<PathBuf, (Trouble, Severity)>>,
    pub results: Arc<Mutex<Results>>,
}

pub struct Snapshot {
    pub analysis: Analysis,
    pub editor: EditorState,
}

impl EditorState {
    pub fn target_at(&self, path: &Path) -> Option<&Target> {
        self.targets.binary_search_by(|target| target.path.as_path().cmp(path)).ok().map(|index| &self.targets[index])
    }

    pub fn results(&self) -> MutexGuard<'_, Results> {
        self.results.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn version(&self, uri: &Url) -> Option<i32> {
        self.documents.get(&path_of(uri)).map(|document| document.version)
    }
}

impl Snapshot {
    pub fn target(&self, uri: &Url) -> Option<&Target> {
        self.editor.target_at(&path_of(uri))
    }

    pub fn cursor(&self, at: &TextDocumentPositionParams) -> Option<Cursor> {
        let &Target { system, file, .. } = self.target(&at.text_document.uri)?;
        Some(Cursor { system, file, offset: self.offset(file, at.position) })
    }

    /// Each system once, with one of its files.
    pub fn systems(&self) -> Vec<(SystemId, FileId)> {
        let mut seen = rustc_hash::FxHashSet::default();
        self.editor
            .targets
            .iter()
            .filter(|target| seen.insert(target.system))
            .map(|target| (target.system, target.file))
            .collect()
    }

    pub fn offset(&self, file: FileId, position: Position) -> TextSize {
        let offset =
            self.analysis.lines(file).offset(position.line as usize, position.character as usize, ColumnUnit::Utf16);
        TextSize::new(offset as u32)
    }

    pub fn range(&self, file: FileId, range: TextRange) -> Range {
        range_in(self.analysis.lines(file), range)
    }

    pub fn uri(&self, file: FileId) -> Option<Url> {
        self.uri_of(Path::new(self.analysis.path(file)))
    }

    pub fn uri_of(&self, path: &Path) -> Option<Url> {
        let EditorState { folders, documents, .. } = &self.editor;
        if let Some(document) = documents.get(path) {
            return Some(document.uri.clone());
        }
        let is_in_folder = folders.iter().any(|(folder, _)| path.starts_with(folder));
        let of_documents = documents
            .iter()
            .filter(|(_, it)| !is_in_folder && it.uri.scheme() == "file")
            .map(|(path, document)| (path.as_path(), &document.uri));
        uri::from_path(path, folders.iter().map(|(folder, uri)| (folder.as_path(), uri)).chain(of_documents))
    }

    /// In an export that is the type as SML, if the client can show that.
    pub fn location(&self, span: Span) -> Option<Location> {
        match self.view_holding(span) {
            Some((view, range)) => Some(Location::new(self.uri_of_view(&view)?, range)),
            None => Some(Location::new(self.uri(span.file)?, self.range(span.file, span.range))),
        }
    }

    pub fn view_holding(&self, span: Span) -> Option<(View<'_>, Range)> {
        span.rendered.filter(|_| self.editor.client.opens_views)?;
        View::holding(&self.analysis, self.editor.target_at(self.analysis.path(span.file).as_ref())?.system, span)
    }

    pub fn uri_of_view(&self, view: &View) -> Option<Url> {
        self.uri_of(&view.path).and_then(|uri| if uri.scheme() == "file" { uri_of_view(&uri) } else { Some(uri) })
    }

    /// What a search for oscillations has found in the file as it is now.
    pub fn oscillations(&self, Target { path, system, .. }: &Target) -> Vec<Diagnostic> {
        let was_searched = self.editor.results().concern(path);
        let digest = was_searched.then(|| self.analysis.digest(*system));
        digest.and_then(|it| self.editor.results().of(path, it)?.oscillations.clone()).unwrap_or_default()
    }

    /// The same for a copy of the target's system, with the target in that.
    pub fn detached(&self, target: &Target) -> Option<(Snapshot, Target)> {
        let (analysis, system) = self.analysis.detached(target.system);
        let of_file = |&file: &FileId| Target { path: analysis.path(file).into(), file, system };
        let mut targets: Vec<Target> = analysis.files(system).iter().map(of_file).collect();
        targets.sort_by(|a, b| a.path.cmp(&b.path));
        let editor = EditorState { targets: Arc::new(targets), ..self.editor.clone() };
        let target = editor.target_at(&target.path)?.clone();
        Some((Snapshot { analysis, editor }, target))
    }
}
