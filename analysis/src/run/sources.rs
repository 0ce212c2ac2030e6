//! The text behind a running system, as it was when the system was put together. Later edits do not reach it.

use crate::formats::exported::source_map::SourceMap;
use crate::model::Site;
use crate::query::database::Db;
use crate::semantics::engine::state::system::{TransitionSystem, Unit};
use crate::source::declarations::DeclarationId;
use crate::source::inputs::file_name;
use crate::source::outline::{Item, outline};
use crate::source::readers::line_index;
use crate::source::span::Span;
use crate::text::lines::LineIndex;
use crate::text::wording::one_line;
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub struct Sources {
    by_declaration: FxHashMap<DeclarationId, Source>,
}

struct Source {
    item: Item,
    file_name: String,
    lines: Arc<LineIndex>,
    sml: Arc<str>,
    export_map: Option<Arc<SourceMap>>,
}

/// A part of a machine.
pub struct Excerpt<'s> {
    pub span: Span,
    source: &'s Source,
}

impl Sources {
    pub fn of(db: &dyn Db, system: &TransitionSystem) -> Sources {
        let mut by_declaration = FxHashMap::default();
        for &(declaration, _) in system.units.iter().filter_map(|unit| unit.kind.source.as_ref()) {
            by_declaration.entry(declaration).or_insert_with(|| Source {
                item: declaration.item(db).clone(),
                file_name: file_name(db, declaration.file).into(),
                lines: line_index(db, declaration.file).clone(),
                sml: outline(db, declaration.file).text.clone(),
                export_map: outline(db, declaration.file).export_map.clone(),
            });
        }
        Sources { by_declaration }
    }

    pub fn excerpt(&self, unit: &Unit, site: Site) -> Option<Excerpt<'_>> {
        let (declaration, _) = unit.kind.source.as_ref()?;
        let source = self.by_declaration.get(declaration)?;
        Some(Excerpt {
            span: Span::mapped(declaration.file, source.export_map.as_deref(), source.item.range_of(site)),
            source,
        })
    }
}

impl Excerpt<'_> {
    /// "Sector.fsm:12".
    pub fn place(&self) -> String {
        format!("{}:{}", self.source.file_name, self.source.lines.line_of(self.span.range.start().into()) + 1)
    }

    /// Its first line, or an action's name.
    pub fn head(&self) -> String {
        let code = one_line(&self.source.sml[self.span.sml_range()]);
        let head = if code.starts_with("action") {
            code.split_inclusive(' ').nth(1)
        } else {
            code.split_inclusive(" then").next()
        };
        head.unwrap_or_default().trim().into()
    }
}

/// "Sector.fsm:12".
pub fn place_of(db: &dyn Db, span: Span) -> String {
    format!("{}:{}", file_name(db, span.file), line_index(db, span.file).line_of(span.range.start().into()) + 1)
}
