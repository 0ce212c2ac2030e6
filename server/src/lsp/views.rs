//! Documents that are no files: an export's type as SML, and a finding's page. The type `T` of `a.dpl` has the path
//! `a.dpl/T.fsm`. While it is open it is a template of the export's system, so every feature works in it.

use super::uri;
use smi_analysis::{Analysis, Code, ColumnUnit, FileId, LineIndex, Name, Span, SystemId};
use smi_syntax::TextRange;
use std::path::{Path, PathBuf};
use tower_lsp::lsp_types::{Position, Range, Url};

// nvim-dap takes only letters for a scheme.
const EXPORT_SCHEME: &str = "smiexport";
const PAGE_SCHEME: &str = "smipage";
pub const REQUIREMENTS_PAGE: &str = "requirements";

pub struct View<'a> {
    pub path: PathBuf,
    pub name: &'a Name,
    /// In the export's rendering.
    pub range: TextRange,
    pub text: &'a str,
}

fn with_scheme(uri: &Url, scheme: &str) -> Option<Url> {
    let rest = &uri.as_str()[uri.scheme().len() + 1..];
    Url::parse(&format!("{scheme}:{}{rest}", if rest.starts_with("//") { "" } else { "//" })).ok()
}

/// Of a file or of a view.
pub fn path_of(uri: &Url) -> PathBuf {
    let as_file = (uri.scheme() == EXPORT_SCHEME).then(|| with_scheme(uri, "file")).flatten();
    uri::to_path(as_file.as_ref().unwrap_or(uri))
}

/// From the URI that a view would have if it were a file.
pub fn uri_of_view(as_file: &Url) -> Option<Url> {
    with_scheme(as_file, EXPORT_SCHEME)
}

pub fn uri_of_page(name: &str) -> Option<Url> {
    Url::parse(&format!("{PAGE_SCHEME}:///{name}.md")).ok()
}

pub fn page(uri: &Url) -> Option<&'static str> {
    match uri.path().strip_prefix('/')?.strip_suffix(".md").filter(|_| uri.scheme() == PAGE_SCHEME)? {
        REQUIREMENTS_PAGE => Some(include_str!("../../../docs/requirements.md")),
        name => Code::named(name).map(Code::page),
    }
}

pub fn range_in(lines: &LineIndex, range: TextRange) -> Range {
    let [start, end] = [range.start(), range.end()].map(|offset| {
        let (line, character) = lines.position(offset.into(), ColumnUnit::Utf16);
        Position::new(line as u32, character as u32)
    });
    Range::new(start, end)
}

impl<'a> View<'a> {
    fn of(analysis: &Analysis, export: FileId, (name, range, text): (&'a Name, TextRange, &'a str)) -> View<'a> {
        let stem = name.replace(|it: char| !it.is_ascii_alphanumeric() && !"_-&".contains(it), "_");
        View { path: Path::new(analysis.path(export)).join(format!("{stem}.fsm")), name, range, text }
    }

    pub fn all(analysis: &'a Analysis, export: FileId) -> impl Iterator<Item = View<'a>> {
        analysis.exported_types(export).map(move |it| View::of(analysis, export, it))
    }

    /// A version of a type that does not count has no view, since opening one would make it count.
    pub fn counts(&self, analysis: &Analysis, system: SystemId) -> bool {
        let home = analysis.file_of_type(system, self.name).map(|file| Path::new(analysis.path(file)));
        home.is_some_and(|home| self.path.starts_with(home))
    }

    /// The view that shows a span of an export, and the range there.
    pub fn holding(analysis: &'a Analysis, system: SystemId, span: Span) -> Option<(View<'a>, Range)> {
        let rendered = span.rendered?;
        let holder = analysis.exported_types(span.file).find(|(_, range, _)| range.contains(rendered.start()))?;
        let view = Some(View::of(analysis, span.file, holder)).filter(|view| view.counts(analysis, system))?;
        let range = range_in(&LineIndex::new(view.text.into()), view.range.intersect(rendered)? - view.range.start());
        Some((view, range))
    }
}
