//! Where code stands, as a debug client counts.

use crate::lsp::views::{View, path_of, range_in, uri_of_view};
use serde_json::{Value, json};
use smi_analysis::{Analysis, Span, SystemId};
use std::path::PathBuf;
use tower_lsp::lsp_types::{Range, Url};

pub struct Places {
    pub analysis: Analysis,
    pub system: SystemId,
    /// The client can open an export's type as SML.
    pub opens_views: bool,
    /// The numbers of the first line and of the first column.
    pub firsts: [u32; 2],
}

/// One spelling for each file, also for a view, which has no place on disk.
pub fn real_path(spelled: &str) -> PathBuf {
    let uri = Url::parse(spelled).ok().filter(|uri| uri.scheme().len() > 1);
    let path = uri.map_or_else(|| spelled.into(), |uri| path_of(&uri));
    let in_real_folder = || Some(dunce::canonicalize(path.parent()?).ok()?.join(path.file_name()?));
    in_real_folder().unwrap_or(path)
}

impl Places {
    /// The file or view, and the range there.
    pub fn locate(&self, span: Span) -> (PathBuf, Range) {
        match self.opens_views.then(|| View::holding(&self.analysis, self.system, span)).flatten() {
            Some((view, range)) => (view.path, range),
            None => (self.analysis.path(span.file).into(), range_in(self.analysis.lines(span.file), span.range)),
        }
    }

    /// The fields that frames and output have for their place. The line and column are 0 where there is none.
    pub fn fields(&self, span: Option<Span>) -> Value {
        let Some((span, (path, Range { start, .. }))) = span.map(|span| (span, self.locate(span))) else {
            return json!({"line": 0, "column": 0});
        };
        let is_view = path.as_os_str() != self.analysis.path(span.file);
        let uri = is_view.then(|| uri_of_view(&Url::from_file_path(&path).ok()?)).flatten();
        let (name, [line, column]) = (path.file_name().unwrap_or_default().to_string_lossy(), self.firsts);
        json!({
            "source": {"name": name, "path": uri.map_or_else(|| path.to_string_lossy().into(), String::from)},
            "line": start.line + line,
            "column": start.character + column,
        })
    }
}
