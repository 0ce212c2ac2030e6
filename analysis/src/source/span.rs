//! Where something stands in a file.

use super::db::SourceDb;
use super::declarations::DeclarationId;
use super::inputs::SourceFile;
use super::outline::outline;
use crate::formats::exported::source_map::SourceMap;
use crate::model::Site;
use smi_syntax::TextRange;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: SourceFile,
    /// In the file's own text.
    pub range: TextRange,
    /// For a type in an export: the range in its rendering as SML.
    pub rendered: Option<TextRange>,
}

impl Span {
    /// From a range in the file as SML.
    pub(crate) fn of_sml(db: &dyn SourceDb, file: SourceFile, range: TextRange) -> Span {
        Span::mapped(file, outline(db, file).export_map.as_deref(), range)
    }

    pub(crate) fn mapped(file: SourceFile, export_map: Option<&SourceMap>, range: TextRange) -> Span {
        match export_map {
            Some(map) => Span { file, range: map.source_range(range), rendered: Some(range) },
            None => Span::of_text(file, range),
        }
    }

    pub(crate) fn of_text(file: SourceFile, range: TextRange) -> Span {
        Span { file, range, rendered: None }
    }

    pub fn sml_range(&self) -> TextRange {
        self.rendered.unwrap_or(self.range)
    }
}

pub fn span_at(db: &dyn SourceDb, declaration: DeclarationId, site: Site) -> Span {
    Span::of_sml(db, declaration.file, declaration.item(db).range_of(site))
}
