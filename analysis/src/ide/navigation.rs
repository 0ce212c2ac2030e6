//! Definitions, references and rename.

use super::occurrences::{self, Occurrence, SymbolKind};
use crate::formats::csv::type_cell;
use crate::model::{ALL_CHILDREN, Name, Vocabulary};
use crate::query::checks::FileCheck;
use crate::source::inputs::{FileKind, SourceFile, file_name};
use crate::source::outline::{Home, machine_at, outline};
use crate::source::readers::{export_listing, line_index, table_listing};
use crate::source::span::Span;
use crate::system::catalog::{base_types, catalog};
use crate::system::generated::{is_generated, listings};
use crate::system::hierarchy::hierarchy;
use crate::text::edits::Edit;
use smi_syntax::{TextRange, TextSize};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reference {
    pub span: Span,
    pub is_declaration: bool,
}

fn in_home(check: &FileCheck, home: Home) -> Vec<Occurrence> {
    occurrences::in_piece(&FileCheck::new(check.db, check.system, home.file), home.piece)
}

pub fn definitions<'a>(check: &'a FileCheck<'a>, offset: TextSize) -> Vec<Span> {
    let Some((_, wanted)) = occurrences::at(check, offset) else { return Vec::new() };
    let mut spans = Vec::new();
    for home in wanted.owners.iter().map(|owner| owner.home) {
        let mut declared: Vec<Occurrence> =
            in_home(check, home).into_iter().filter(|it| it.is_declaration && it.means_the_same(&wanted)).collect();
        // A machine's own `do`, or a parameter, means the one in this state.
        if wanted.through.is_none() && declared.iter().any(|it| it.state == wanted.state) {
            declared.retain(|it| it.state == wanted.state);
        }
        spans.extend(declared.iter().map(|it| Span::of_sml(check.db, home.file, it.range)));
    }
    spans
}

/// Each occurrence of the same thing, with the declaration that holds it.
fn uses(check: &FileCheck, wanted: &Occurrence, in_all_files: bool) -> Vec<(Home, Occurrence)> {
    let db = check.db;
    let shares_names = |file: &SourceFile| *file == check.file || (in_all_files && sees(check, *file, wanted));
    let mut found = Vec::new();
    for file in check.system.files(db).iter().copied().filter(shares_names) {
        db.unwind_if_revision_cancelled();
        let other = FileCheck::new(db, check.system, file);
        for piece in 0..other.outline.pieces.len() {
            let same = occurrences::in_piece(&other, piece).into_iter().filter(|it| it.means_the_same(wanted));
            found.extend(same.map(|it| (Home { file, piece }, it)));
        }
    }
    found.sort_by_key(|(home, it)| (home.file.path(db), it.range.start()));
    found
}

/// Whether a file can mention the thing. A domain's names are its own; types see each other.
fn sees(check: &FileCheck, file: SourceFile, wanted: &Occurrence) -> bool {
    let is_of_type = |file: SourceFile| matches!(file.kind(check.db), FileKind::Template | FileKind::Export);
    match file.kind(check.db) {
        FileKind::Requirements => true,
        _ if wanted.owners.iter().any(|owner| owner.home.file == file) => true,
        _ => is_of_type(file) && wanted.owners.iter().any(|owner| is_of_type(owner.home.file)),
    }
}

pub fn references<'a>(check: &'a FileCheck<'a>, offset: TextSize, in_all_files: bool) -> Vec<Reference> {
    let Some((_, wanted)) = occurrences::at(check, offset) else { return Vec::new() };
    let reference = |(home, it): (Home, Occurrence)| Reference {
        span: Span::of_sml(check.db, home.file, it.range),
        is_declaration: it.is_declaration,
    };
    let mut found: Vec<Reference> = uses(check, &wanted, in_all_files).into_iter().map(reference).collect();
    if in_all_files {
        found.extend(table_cells(check, &wanted).into_iter().map(|span| Reference { span, is_declaration: false }));
    }
    found
}

fn is_type(check: &FileCheck, wanted: &Occurrence) -> bool {
    wanted.kind == SymbolKind::Class
        && wanted.owners.iter().all(|owner| owner.home.file.kind(check.db) != FileKind::Domain)
}

/// Where the hierarchy tables name a type.
fn table_cells(check: &FileCheck, wanted: &Occurrence) -> Vec<Span> {
    let db = check.db;
    let tables =
        check.system.files(db).iter().filter(|file| is_type(check, wanted) && file.kind(db) == FileKind::Hierarchy);
    let cells = tables.flat_map(|&file| {
        let rows = table_listing(db, file)
            .rows
            .iter()
            .filter(|row| row.type_name.as_ref().is_some_and(|it| it.is(&wanted.name)));
        rows.filter_map(move |row| Some(Span::of_text(file, type_cell(file.text(db), row)?)))
    });
    cells.collect()
}

/// The range of the name at the offset and the edits that rename it. Without a new name it only looks for obstacles.
pub fn rename<'a>(
    check: &'a FileCheck<'a>,
    offset: TextSize,
    new_name: Option<&str>,
) -> Result<(TextRange, Vec<(SourceFile, Edit)>), String> {
    let db = check.db;
    let editable = |file: SourceFile| match is_generated(db, check.system, file) {
        true => Err(format!(
            "{} is generated, so the change would be lost: rename it in fwFSM instead",
            file_name(db, file)
        )),
        false => Ok(()),
    };
    editable(check.file)?;
    let (_, wanted) = occurrences::at(check, offset).ok_or("there is no name here to rename")?;
    let name = &wanted.name;
    if wanted.owners.is_empty() {
        return Err(format!("`{name}` is not declared in any SML file of this system"));
    }
    if let Some(new_name) = new_name.filter(|new_name| !smi_syntax::is_name(new_name)) {
        return Err(format!(
            "`{new_name}` is not a valid name: use letters, digits and _ & : -, and do not start with a digit"
        ));
    }
    let found = uses(check, &wanted, true);
    for (home, occurrence) in &found {
        editable(home.file)?;
        let place = || {
            format!(
                "line {} of {}",
                line_index(db, home.file).line_of(occurrence.range.start().into()) + 1,
                file_name(db, home.file)
            )
        };
        let machine_name =
            |home: Home| machine_at(db, home).map(|machine| machine.name.name.clone()).unwrap_or_default();
        if let [first, second, ..] = &occurrence.owners[..] {
            let (first, second) = (machine_name(first.home), machine_name(second.home));
            return Err(format!(
                "`{name}` on {} is shared by `{first}` and `{second}`, so renaming it for one would break the other",
                place()
            ));
        }
        let Some(machine) = machine_at(db, *home) else { continue };
        let is_of_children = matches!(occurrence.kind, SymbolKind::State | SymbolKind::Action);
        let Some(subject) = occurrence.through.filter(|_| is_of_children) else { continue };
        let selected = FileCheck::new(db, check.system, home.file).scope.selected(machine, &machine.subjects[subject]);
        if selected.has_unknown {
            return Err(format!(
                "`{name}` on {} also reaches children of an unknown type, which may have that name too",
                place()
            ));
        }
        let is_taken = |vocabulary: &Vocabulary, new_name: &str| match occurrence.kind {
            SymbolKind::State => vocabulary.has_state(new_name),
            _ => vocabulary.command(new_name).is_some(),
        };
        let rival = new_name.and_then(|new_name| {
            selected.classes.iter().find(|it| it.home != wanted.owners[0].home && is_taken(it.vocabulary, new_name))
        });
        if let Some(rival) = rival {
            return Err(format!("the new name on {} would also match `{}`, which already has it", place(), rival.name));
        }
    }
    if is_type(check, &wanted) {
        type_is_free(check, name, editable)?;
    }
    let Some(new_name) = new_name else { return Ok((wanted.range, Vec::new())) };
    if !name.is(new_name) && is_taken(check, &wanted, &Name::new(new_name)) {
        return Err(format!("the name `{new_name}` is already taken"));
    }
    let ranges = found
        .iter()
        .map(|(home, it)| (home.file, it.range))
        .chain(table_cells(check, &wanted).into_iter().map(|it| (it.file, it.range)));
    Ok((wanted.range, ranges.map(|(file, range)| (file, Edit { range, text: new_name.into() })).collect()))
}

/// A type's name must not live on in generated trees, nor in the names of its subtypes.
fn type_is_free(
    check: &FileCheck,
    name: &Name,
    editable: impl Fn(SourceFile) -> Result<(), String>,
) -> Result<(), String> {
    let db = check.db;
    let exports = check
        .system
        .files(db)
        .iter()
        .filter(|file| file.kind(db) == FileKind::Export)
        .map(|&file| (file, export_listing(db, file)));
    for (file, listing) in exports.chain(listings(db, check.system).iter().map(|(file, listing)| (*file, listing))) {
        if listing.rows.iter().any(|row| row.type_name.as_ref().is_some_and(|it| it.is(name))) {
            editable(file)?;
        }
    }
    let mut types =
        catalog(db, check.system).types.iter().map(|entry| &entry.name).chain(&hierarchy(db, check.system).types);
    match types.find(|other| base_types(other).any(|base| name.is(base))) {
        Some(subtype) => Err(format!("tests of `{name}` are shared with its subtype `{subtype}`")),
        None => Ok(()),
    }
}

fn is_taken(check: &FileCheck, wanted: &Occurrence, new_name: &Name) -> bool {
    let owner = &wanted.owners[0];
    let is_rival = |it: &Occurrence| it.is_declaration && it.kind == wanted.kind && it.name.is(new_name);
    match wanted.kind {
        _ if is_type(check, wanted) => {
            new_name.is(ALL_CHILDREN) || catalog(check.db, check.system).get(new_name).is_some()
        }
        SymbolKind::Class | SymbolKind::Object | SymbolKind::Set => {
            (0..outline(check.db, owner.home.file).pieces.len())
                .any(|piece| in_home(check, Home { piece, ..owner.home }).iter().any(is_rival))
        }
        // An action's parameter hides the object's, so either may capture the other.
        _ => in_home(check, owner.home).iter().filter(|it| is_rival(it)).any(|it| {
            it.owners[0].routine == owner.routine || it.owners[0].routine.is_none() || owner.routine.is_none()
        }),
    }
}
