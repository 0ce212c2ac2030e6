//! The fwFSM types of a system, from templates and exports.

use crate::model::{Declaration, Key, Name, Subject, Vocabulary, strip_suffix};
use crate::source::db::SourceDb;
use crate::source::inputs::{FileKind, SourceFile, System, file_name};
use crate::source::outline::{DeclarationId, declarations};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TypeEntry {
    pub name: Name,
    pub declaration: DeclarationId,
    pub vocabulary: Arc<Vocabulary>,
    pub is_associated: bool,
    /// What it writes after `$`.
    pub named_types: Vec<Name>,
    /// `None` unless it is SML that decides its state.
    pub subjects: Option<Vec<Subject>>,
}

/// Where the version of each type that counts stands, in the order of the files.
#[derive(Default, PartialEq, Eq)]
struct Index {
    /// Each with its file, and its place among that file's types.
    types: Vec<(Name, SourceFile, usize)>,
    ids: FxHashMap<Key, usize>,
}

/// A reader depends only on the types that it asks for, so a new state in one spares the checks of most others.
#[derive(Clone, Copy)]
pub struct Catalog<'a> {
    db: &'a dyn SourceDb,
    index: &'a Index,
}

impl<'a> Catalog<'a> {
    pub fn get(self, name: &Name) -> Option<&'a TypeEntry> {
        let &(_, file, place) = &self.index.types[*self.index.ids.get(&name.key())?];
        types_in(self.db, file).get(place)
    }

    pub fn spelling(self, name: &Name) -> Option<&'a Name> {
        Some(&self.index.types[*self.index.ids.get(&name.key())?].0)
    }

    pub fn types(self) -> impl Iterator<Item = &'a TypeEntry> {
        self.index.types.iter().filter_map(move |&(_, file, place)| types_in(self.db, file).get(place))
    }

    pub fn names(self) -> impl ExactSizeIterator<Item = &'a Name> {
        self.index.types.iter().map(|(name, ..)| name)
    }
}

pub fn catalog(db: &dyn SourceDb, system: System) -> Catalog<'_> {
    Catalog { db, index: index(db, system) }
}

#[salsa::tracked(returns(deref))]
fn names_in(db: &dyn SourceDb, file: SourceFile) -> Vec<Name> {
    let holds_types = matches!(file.kind(db), FileKind::Template | FileKind::Export);
    if holds_types { types_in(db, file).iter().map(|entry| entry.name.clone()).collect() } else { Vec::new() }
}

#[salsa::tracked(returns(deref))]
fn types_in(db: &dyn SourceDb, file: SourceFile) -> Vec<TypeEntry> {
    let entry = |(item, declaration): (usize, &Declaration)| match declaration {
        Declaration::Machine(machine) => Some(TypeEntry {
            name: machine.name.name.clone(),
            declaration: DeclarationId { file, item },
            vocabulary: machine.vocabulary.clone(),
            is_associated: machine.associated,
            subjects: machine.has_logic().then(|| machine.subjects.clone()),
            named_types: machine.subjects.iter().filter(|it| it.is_type()).map(|it| it.name().clone()).collect(),
        }),
        _ => None,
    };
    declarations(db, file).iter().enumerate().filter_map(entry).collect()
}

#[salsa::tracked]
fn index(db: &dyn SourceDb, system: System) -> Index {
    // A template beats an export, and the file that fwFSM would write beats a copy of it. Then the last name wins.
    let rank = |own: &Name, file: SourceFile| {
        let name = file_name(db, file);
        (file.kind(db) == FileKind::Template, strip_suffix(name, ".fsm").is_some_and(|stem| own.is(stem)), name)
    };
    let mut index = Index::default();
    for &file in system.files(db) {
        for (place, name) in names_in(db, file).iter().enumerate() {
            let id = *index.ids.entry(name.key()).or_insert(index.types.len());
            match index.types.get_mut(id) {
                None => index.types.push((name.clone(), file, place)),
                Some(known) if known.1 != file && rank(name, file) >= rank(name, known.1) => {
                    *known = (name.clone(), file, place)
                }
                Some(_) => {}
            }
        }
    }
    index
}

#[salsa::tracked]
pub fn type_names(db: &dyn SourceDb, system: System) -> FxHashMap<Key, Name> {
    catalog(db, system).names().map(|name| (name.key(), name.clone())).collect()
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Term {
    State(Key),
    Command(Key),
}

/// Every state and command that some machine has.
#[salsa::tracked]
fn lexicon(db: &dyn SourceDb, system: System) -> FxHashSet<Term> {
    let domains = system.files(db).iter().filter(|file| file.kind(db) == FileKind::Domain);
    let mut terms = FxHashSet::default();
    for TypeEntry { vocabulary, .. } in catalog(db, system).types().chain(domains.flat_map(|&file| types_in(db, file)))
    {
        terms.extend(vocabulary.states.iter().map(|state| Term::State(state.key())));
        terms.extend(vocabulary.commands.iter().map(|command| Term::Command(command.name.key())));
    }
    terms
}

/// One for each term, so that a new state concerns only those who have asked for it.
#[salsa::tracked(returns(copy))]
pub fn some_machine_has(db: &dyn SourceDb, system: System, term: Term) -> bool {
    lexicon(db, system).contains(&term)
}

/// Whether children of type `child` count as `base` too: `Base___&Sub` and `Base_&Sub` do.
pub fn base_types(child: &str) -> impl Iterator<Item = &str> {
    let cuts = child.match_indices('&').filter_map(|(at, _)| child[..at].strip_suffix('_'));
    cuts.map(|base| base.strip_suffix("__").unwrap_or(base))
}
