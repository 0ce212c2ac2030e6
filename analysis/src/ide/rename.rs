//! Rename, and the reasons for which it refuses.

use super::navigation::{in_declaration, is_type, table_cells, uses};
use super::occurrences::{self, Occurrence, SymbolKind};
use super::rename_obstacles::{broken_requirement, changed_obedience, line_of, unparsed_use};
use crate::error::RenameError;
use crate::model::{ALL_CHILDREN, Name, Vocabulary};
use crate::query::checks::FileCheck;
use crate::source::declarations::{DeclarationId, machine_at};
use crate::source::inputs::{SourceFile, file_name};
use crate::source::outline::outline;
use crate::system::catalog::{base_types, catalog};
use crate::system::exported::exported_nodes;
use crate::system::generated::{is_generated, listings};
use crate::system::hierarchy::hierarchy;
use crate::text::edits::Edit;
use smi_syntax::keywords::is_keyword;
use smi_syntax::{TextRange, TextSize};

/// The range of the name at the offset and the edits that rename it. Without a new name it only looks for obstacles.
pub fn rename<'a>(
    check: &'a FileCheck<'a>,
    offset: TextSize,
    new_name: Option<&str>,
) -> Result<(TextRange, Vec<(SourceFile, Edit)>), RenameError> {
    let db = check.db;
    let editable = |file: SourceFile| match is_generated(db, check.system, file) {
        true => Err(RenameError::Generated(file_name(db, file).into())),
        false => Ok(()),
    };
    editable(check.file)?;
    let (_, wanted) = occurrences::at(check, offset).ok_or(RenameError::NoName)?;
    let name = &wanted.name;
    if wanted.owners.is_empty() {
        return Err(RenameError::Undeclared(name.clone()));
    }
    if let Some(new_name) = new_name.filter(|new_name| !smi_syntax::is_name(new_name)) {
        return Err(RenameError::InvalidName(new_name.into()));
    }
    if let Some(keyword) = new_name.filter(|new_name| is_keyword(new_name)) {
        return Err(RenameError::Keyword { name: keyword.into(), place: line_of(check, check.file, wanted.range) });
    }
    if let Some(place) = unparsed_use(check, &wanted) {
        return Err(RenameError::Unparsed { name: name.clone(), place });
    }
    if let Some(place) = changed_obedience(check, &wanted, new_name) {
        return Err(RenameError::ChangesObeys { name: name.clone(), place });
    }
    let found = uses(check, &wanted, true);
    for (declaration, occurrence) in &found {
        editable(declaration.file)?;
        let place = || line_of(check, declaration.file, occurrence.range);
        let machine_name = |declaration: DeclarationId| {
            machine_at(db, declaration).map(|machine| machine.name.name.clone()).unwrap_or_default()
        };
        if let [first, second, ..] = &occurrence.owners[..] {
            let (first, second) = (machine_name(first.declaration), machine_name(second.declaration));
            return Err(RenameError::Shared { name: name.clone(), place: place(), first, second });
        }
        let Some(machine) = machine_at(db, *declaration) else { continue };
        let is_of_children = matches!(occurrence.kind, SymbolKind::State | SymbolKind::Action);
        let Some(subject) = occurrence.through.filter(|_| is_of_children) else { continue };
        let selected =
            FileCheck::new(db, check.system, declaration.file).scope.selected(machine, &machine.subjects[subject]);
        if selected.has_unknown {
            return Err(RenameError::ReachesUnknown { name: name.clone(), place: place() });
        }
        let is_taken = |vocabulary: &Vocabulary, new_name: &str| match occurrence.kind {
            SymbolKind::State => vocabulary.has_state(new_name),
            _ => vocabulary.command(new_name).is_some(),
        };
        let rival = new_name.and_then(|new_name| {
            selected
                .classes
                .iter()
                .find(|it| it.declaration != wanted.owners[0].declaration && is_taken(it.vocabulary, new_name))
        });
        if let Some(rival) = rival {
            return Err(RenameError::WouldCapture { place: place(), rival: rival.name.clone() });
        }
    }
    if is_type(check, &wanted) {
        type_is_free(check, name, editable)?;
    }
    let Some(new_name) = new_name else { return Ok((wanted.range, Vec::new())) };
    if !name.is(new_name) && is_taken(check, &wanted, &Name::new(new_name)) {
        return Err(RenameError::Taken(new_name.into()));
    }
    let ranges = found
        .iter()
        .map(|(declaration, it)| (declaration.file, it.range))
        .chain(table_cells(check, &wanted).into_iter().map(|it| (it.file, it.range)));
    let edits: Vec<_> = ranges.map(|(file, range)| (file, Edit { range, text: new_name.into() })).collect();
    match broken_requirement(check, &edits) {
        Some(place) => Err(RenameError::Keyword { name: new_name.into(), place }),
        None => Ok((wanted.range, edits)),
    }
}

/// A type's name must not live on in generated trees, nor in the names of its subtypes.
fn type_is_free(
    check: &FileCheck,
    name: &Name,
    editable: impl Fn(SourceFile) -> Result<(), RenameError>,
) -> Result<(), RenameError> {
    let db = check.db;
    for &(file, ref listing) in exported_nodes(db, check.system).listings.iter().chain(listings(db, check.system)) {
        if listing.rows.iter().any(|row| row.type_name.as_ref().is_some_and(|it| it.is(name))) {
            editable(file)?;
        }
    }
    let mut types = catalog(db, check.system).names().chain(&hierarchy(db, check.system).types);
    match types.find(|other| base_types(other).any(|base| name.is(base))) {
        Some(subtype) => Err(RenameError::HasSubtype { name: name.clone(), subtype: subtype.clone() }),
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
            (0..outline(check.db, owner.declaration.file).items.len())
                .any(|item| in_declaration(check, DeclarationId { item, ..owner.declaration }).iter().any(is_rival))
        }
        // An action's parameter hides the object's, so either may capture the other.
        _ => in_declaration(check, owner.declaration).iter().filter(|it| is_rival(it)).any(|it| {
            it.owners[0].routine == owner.routine || it.owners[0].routine.is_none() || owner.routine.is_none()
        }),
    }
}
