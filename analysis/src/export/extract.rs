//! The types of exports as templates that fwFSM can import, and their tree as a table.

use super::models::file::ExportedFile;
use crate::formats::csv::{read_table, write_table};
use crate::formats::importer::importable;
use crate::formats::listing::Row;
use crate::model::{Name, Subject, WithIds};
use crate::source::db::SourceDb;
use crate::source::inputs::{FileKind, System};
use crate::source::outline::outline;
use crate::system::catalog::catalog;
use crate::system::hierarchy::{Hierarchy, KnownId, hierarchy};
use smi_syntax::TextRange;

/// Each type whose version in an export is the one that counts.
pub fn extracted(db: &dyn SourceDb, system: System) -> Vec<ExportedFile> {
    let exported = catalog(db, system).types().filter(|entry| entry.declaration.file.kind(db) == FileKind::Export);
    let mut files: Vec<ExportedFile> = Vec::new();
    let mut names = rustc_hash::FxHashSet::default();
    for entry in exported {
        let mut stem = entry.name.replace(|it: char| !it.is_ascii_alphanumeric() && !"_-&".contains(it), "_");
        while !names.insert(stem.to_ascii_uppercase()) {
            stem.push('_');
        }
        let text = importable(&outline(db, entry.declaration.file).text[entry.declaration.item(db).range]);
        files.push(ExportedFile { name: format!("{stem}.fsm"), text });
    }
    let rows = rows(db, system);
    files.extend((!rows.is_empty()).then(|| ExportedFile { name: "hierarchy.csv".into(), text: write_table(&rows) }));
    files
}

pub fn unextractable_node(db: &dyn SourceDb, system: System) -> Option<Name> {
    let written = rows(db, system);
    let mut read_back = read_table(&write_table(&written)).rows.into_iter();
    let is_misread = |row: &Row| read_back.next().is_none_or(|it| Row { range: row.range, ..it } != *row);
    written.into_iter().find(is_misread).map(|row| row.node)
}

fn rows(db: &dyn SourceDb, system: System) -> Vec<Row> {
    let (Hierarchy { nodes, types, .. }, catalog) = (hierarchy(db, system), catalog(db, system));
    let mut parents = vec![Vec::new(); nodes.len()];
    for (id, parent) in nodes.iter().with_ids::<KnownId>() {
        for &child in &parent.children {
            // In a table, a node runs in the domain of its first row's parent.
            let at = if nodes[child].home == Some(id) { 0 } else { parents[child].len() };
            parents[child].insert(at, Some(parent.name.clone()));
        }
    }
    let mut rows = Vec::new();
    for (node, parents) in nodes.iter().zip(parents) {
        let type_name = &types[node.type_id as usize];
        let could_see = node.children.is_empty()
            && catalog.heading(type_name).is_some_and(|it| !it.associated && it.subjects.iter().any(Subject::is_type));
        let row = |parent| Row {
            type_name: Some(type_name.clone()),
            parent,
            sees_siblings: node.sees_siblings.filter(|_| could_see),
            is_control_unit: node.is_control_unit,
            ..Row::of(node.name.clone(), TextRange::default())
        };
        rows.extend(if parents.is_empty() { vec![None] } else { parents }.into_iter().map(row));
    }
    rows
}
