//! A file's declarations without their positions. Each part has a query of its own, so that a reader depends on no more
//! than it reads.

use super::db::SourceDb;
use super::inputs::SourceFile;
use super::outline::{Item, outline, outline_of_headings, outline_of_version};
use super::parsed::Parsed;
use crate::model::{Declaration, Heading, Machine, Requirements, Vocabulary};
use std::sync::Arc;

/// Where a declaration stands, in a form that edits inside declarations do not change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct DeclarationId {
    pub file: SourceFile,
    pub item: usize,
}

impl DeclarationId {
    pub fn item(self, db: &dyn SourceDb) -> &Item {
        &outline(db, self.file).items[self.item]
    }
}

/// The unit of checking: a class, a type, or an object with states of its own.
#[salsa::tracked]
pub struct DeclaredMachine<'db> {
    #[returns(copy)]
    pub id: DeclarationId,
    /// Any edit of its text changes this.
    #[tracked]
    pub parsed: Arc<Parsed>,
    /// Edits of layout, and of comments other than colours, leave this equal.
    #[tracked]
    pub machine: Arc<Machine>,
    /// Edits of clauses and instructions leave this equal too.
    #[tracked]
    pub vocabulary: Arc<Vocabulary>,
}

/// By item.
#[salsa::tracked(returns(deref))]
pub fn declared_machines(db: &dyn SourceDb, file: SourceFile) -> Vec<Option<DeclaredMachine<'_>>> {
    let declared = |(index, item): (usize, &Item)| {
        let (id, machine) = (DeclarationId { file, item: index }, item.machine()?);
        Some(DeclaredMachine::new(db, id, item.lowered.clone(), machine.clone(), machine.vocabulary.clone()))
    };
    outline(db, file).items.iter().enumerate().map(declared).collect()
}

pub fn declared_at(db: &dyn SourceDb, id: DeclarationId) -> Option<DeclaredMachine<'_>> {
    *declared_machines(db, id.file).get(id.item)?
}

pub fn machine_at(db: &dyn SourceDb, id: DeclarationId) -> Option<&Arc<Machine>> {
    Some(declared_at(db, id)?.machine(db))
}

pub fn vocabulary_at(db: &dyn SourceDb, id: DeclarationId) -> Option<&Vocabulary> {
    Some(declared_at(db, id)?.vocabulary(db))
}

pub fn machines_in(db: &dyn SourceDb, file: SourceFile) -> impl Iterator<Item = &Arc<Machine>> {
    declared_machines(db, file).iter().flatten().map(|it| it.machine(db))
}

/// By item.
#[salsa::tracked(returns(deref))]
pub fn headings(db: &dyn SourceDb, file: SourceFile) -> Vec<Heading> {
    outline_of_headings(db, file).items.iter().map(|item| item.lowered.heading.clone()).collect()
}

/// By item, for those who read the vocabularies of all files.
#[salsa::tracked(returns(deref))]
pub fn vocabularies(db: &dyn SourceDb, file: SourceFile) -> Vec<Option<Arc<Vocabulary>>> {
    let outline = outline_of_version(db, file, file.text_of_vocabularies(db));
    outline.items.iter().map(|item| Some(item.machine()?.vocabulary.clone())).collect()
}

#[salsa::tracked(returns(as_ref))]
pub fn requirements_in(db: &dyn SourceDb, file: SourceFile) -> Option<Arc<Requirements>> {
    match &outline(db, file).items.first()?.lowered.declaration {
        Declaration::Requirements(requirements) => Some(requirements.clone()),
        _ => None,
    }
}
