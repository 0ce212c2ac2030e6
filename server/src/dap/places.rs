//! Where code stands, as a debug client counts.

use super::edits::Edits;
use super::spellings::{Spellings, identity};
use crate::lsp::views::{View, range_in};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};
use smi_analysis::{Analysis, FileId, Span, SystemId};
use std::path::{Path, PathBuf};
use tower_lsp::lsp_types::Range;

pub struct Places {
    pub analysis: Analysis,
    pub system: SystemId,
    /// The client can open an export's type as SML.
    pub opens_views: bool,
    /// The numbers of the first line and of the first column.
    pub firsts: [u32; 2],
    pub spellings: Spellings,
    pub edits: Edits,
}

impl Places {
    /// The file or view, and the range there.
    pub fn locate(&self, span: Span) -> (PathBuf, Range) {
        match self.opens_views.then(|| View::holding(&self.analysis, self.system, span)).flatten() {
            Some((view, range)) => (view.path, range),
            None => (self.path(span.file).into(), range_in(self.analysis.lines(span.file), span.range)),
        }
    }

    pub fn path(&self, file: FileId) -> &Path {
        Path::new(self.analysis.path(file))
    }

    pub fn has_changed(&mut self, file: FileId) -> bool {
        self.edits.has_changed(&self.analysis, file)
    }

    /// Gives the range of a span, if it is in the file or view with this [`identity`].
    pub fn within<'p>(&'p self, wanted: &'p Path) -> impl FnMut(Span) -> Option<Range> + 'p {
        let (mut files, mut paths) = (FxHashMap::default(), FxHashMap::default());
        move |span| {
            files
                .entry(span.file)
                .or_insert_with(|| wanted.starts_with(identity(self.path(span.file))))
                .then_some(())?;
            let (path, range) = self.locate(span);
            paths.entry(path).or_insert_with_key(|path| identity(path) == wanted).then_some(range)
        }
    }

    /// The fields that frames and output have for their place. The line and column are 0 where there is none.
    pub fn fields(&self, span: Option<Span>) -> Value {
        let Some((span, (path, Range { start, .. }))) = span.map(|span| (span, self.locate(span))) else {
            return json!({"line": 0, "column": 0});
        };
        let (name, [line, column]) = (path.file_name().unwrap_or_default().to_string_lossy(), self.firsts);
        json!({
            "source": {"name": name, "path": self.spellings.of(&path, path != self.path(span.file))},
            "line": start.line + line,
            "column": start.character + column,
        })
    }
}
