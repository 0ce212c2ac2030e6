//! Definitions and references.

use super::occurrences::{self, Occurrence, SymbolKind};
use crate::formats::csv::type_cells;
use crate::query::checks::FileCheck;
use crate::source::declarations::DeclarationId;
use crate::source::inputs::{FileKind, SourceFile};
use crate::source::readers::table_listing;
use crate::source::span::Span;
use smi_syntax::TextSize;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reference {
    pub span: Span,
    pub is_declaration: bool,
}

pub fn in_declaration(check: &FileCheck, declaration: DeclarationId) -> Vec<Occurrence> {
    occurrences::in_item(&FileCheck::new(check.db, check.system, declaration.file), declaration.item)
}

pub fn definitions<'a>(check: &'a FileCheck<'a>, offset: TextSize) -> Vec<Span> {
    let Some((_, wanted)) = occurrences::at(check, offset) else { return Vec::new() };
    let mut spans = Vec::new();
    for declaration in wanted.owners.iter().map(|owner| owner.declaration) {
        let mut declared: Vec<Occurrence> = in_declaration(check, declaration)
            .into_iter()
            .filter(|it| it.is_declaration && it.means_the_same(&wanted))
            .collect();
        // A machine's own `do`, or a parameter, means the one in this state.
        if wanted.through.is_none() && declared.iter().any(|it| it.state == wanted.state) {
            declared.retain(|it| it.state == wanted.state);
        }
        spans.extend(declared.iter().map(|it| Span::of_sml(check.db, declaration.file, it.range)));
    }
    spans
}

/// Each occurrence of the same thing, with the declaration that holds it.
pub fn uses(check: &FileCheck, wanted: &Occurrence, in_all_files: bool) -> Vec<(DeclarationId, Occurrence)> {
    let db = check.db;
    let shares_names = |file: &SourceFile| *file == check.file || (in_all_files && sees(check, *file, wanted));
    let mut found = Vec::new();
    for file in check.system.files(db).iter().copied().filter(shares_names) {
        db.unwind_if_revision_cancelled();
        let other = FileCheck::new(db, check.system, file);
        for item in 0..other.outline.items.len() {
            let same = occurrences::in_item(&other, item).into_iter().filter(|it| it.means_the_same(wanted));
            found.extend(same.map(|it| (DeclarationId { file, item }, it)));
        }
    }
    found.sort_by_key(|(declaration, it)| (declaration.file.path(db), it.range.start()));
    found
}

/// Whether a file can mention the thing. A domain's names are its own; types see each other.
pub fn sees(check: &FileCheck, file: SourceFile, wanted: &Occurrence) -> bool {
    let is_of_type = |file: SourceFile| matches!(file.kind(check.db), FileKind::Template | FileKind::Export);
    match file.kind(check.db) {
        FileKind::Requirements => true,
        _ if wanted.owners.iter().any(|owner| owner.declaration.file == file) => true,
        _ => is_of_type(file) && wanted.owners.iter().any(|owner| is_of_type(owner.declaration.file)),
    }
}

pub fn references<'a>(check: &'a FileCheck<'a>, offset: TextSize, in_all_files: bool) -> Vec<Reference> {
    let Some((_, wanted)) = occurrences::at(check, offset) else { return Vec::new() };
    let reference = |(declaration, it): (DeclarationId, Occurrence)| Reference {
        span: Span::of_sml(check.db, declaration.file, it.range),
        is_declaration: it.is_declaration,
    };
    let mut found: Vec<Reference> = uses(check, &wanted, in_all_files).into_iter().map(reference).collect();
    if in_all_files {
        found.extend(table_cells(check, &wanted).into_iter().map(|span| Reference { span, is_declaration: false }));
    }
    found
}

pub fn is_type(check: &FileCheck, wanted: &Occurrence) -> bool {
    wanted.kind == SymbolKind::Class
        && wanted.owners.iter().all(|owner| owner.declaration.file.kind(check.db) != FileKind::Domain)
}

/// Where the hierarchy tables name a type.
pub fn table_cells(check: &FileCheck, wanted: &Occurrence) -> Vec<Span> {
    let db = check.db;
    let tables =
        check.system.files(db).iter().filter(|file| is_type(check, wanted) && file.kind(db) == FileKind::Hierarchy);
    let cells = tables.flat_map(|&file| {
        type_cells(file.text(db), table_listing(db, file), &wanted.name)
            .into_iter()
            .map(move |cell| Span::of_text(file, cell))
    });
    cells.collect()
}
