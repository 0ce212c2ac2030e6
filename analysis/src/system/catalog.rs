//! The fwFSM types of a system, from templates and exports.

use crate::model::{Declaration, Key, Name, Vocabulary, strip_suffix};
use crate::source::db::SourceDb;
use crate::source::inputs::{FileKind, SourceFile, System, file_name};
use crate::source::outline::{Home, declarations};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TypeEntry {
    pub name: Name,
    pub home: Home,
    pub vocabulary: Arc<Vocabulary>,
    pub is_associated: bool,
    /// What it writes after `$`.
    pub named_types: Vec<Name>,
}

#[derive(Default, PartialEq, Eq)]
pub struct Catalog {
    /// The version of each type that counts, in the order of the files.
    pub types: Vec<TypeEntry>,
    ids: FxHashMap<Key, usize>,
}

impl Catalog {
    pub fn get(&self, name: &Name) -> Option<&TypeEntry> {
        self.ids.get(&name.key()).map(|&id| &self.types[id])
    }
}

#[salsa::tracked(returns(deref))]
fn types_in(db: &dyn SourceDb, file: SourceFile) -> Vec<TypeEntry> {
    let entry = |(piece, declaration): (usize, &Declaration)| match declaration {
        Declaration::Machine(machine) => Some(TypeEntry {
            name: machine.name.name.clone(),
            home: Home { file, piece },
            vocabulary: machine.vocabulary.clone(),
            is_associated: machine.associated,
            named_types: machine.subjects.iter().filter(|it| it.is_type()).map(|it| it.name().clone()).collect(),
        }),
        _ => None,
    };
    declarations(db, file).iter().enumerate().filter_map(entry).collect()
}

#[salsa::tracked]
pub fn catalog(db: &dyn SourceDb, system: System) -> Catalog {
    // A template beats an export, and the file that fwFSM would write beats a copy of it. Then the last name wins.
    let rank = |entry: &TypeEntry| {
        let name = file_name(db, entry.home.file);
        let has_own_name = strip_suffix(name, ".fsm").is_some_and(|stem| entry.name.is(stem));
        (entry.home.file.kind(db) == FileKind::Template, has_own_name, name)
    };
    let mut catalog = Catalog::default();
    let holds_types = |file: &&SourceFile| matches!(file.kind(db), FileKind::Template | FileKind::Export);
    for entry in system.files(db).iter().filter(holds_types).flat_map(|&file| types_in(db, file)) {
        let id = *catalog.ids.entry(entry.name.key()).or_insert(catalog.types.len());
        match catalog.types.get_mut(id) {
            None => catalog.types.push(entry.clone()),
            Some(known) if known.home.file != entry.home.file && rank(entry) >= rank(known) => *known = entry.clone(),
            Some(_) => {}
        }
    }
    catalog
}

/// Only the names, for readers that should not run again when a state is added.
#[salsa::tracked]
pub fn type_names(db: &dyn SourceDb, system: System) -> FxHashMap<Key, Name> {
    catalog(db, system).types.iter().map(|entry| (entry.name.key(), entry.name.clone())).collect()
}

/// Every state and command that some machine has.
#[derive(Default, PartialEq, Eq)]
pub struct Lexicon {
    pub states: FxHashSet<Key>,
    pub commands: FxHashSet<Key>,
}

impl Lexicon {
    fn of<'a>(vocabularies: impl Iterator<Item = &'a Vocabulary>) -> Lexicon {
        let mut lexicon = Lexicon::default();
        for vocabulary in vocabularies {
            lexicon.states.extend(vocabulary.states.iter().map(Name::key));
            lexicon.commands.extend(vocabulary.commands.iter().map(|command| command.name.key()));
        }
        lexicon
    }
}

#[salsa::tracked]
pub fn lexicon_of_types(db: &dyn SourceDb, system: System) -> Lexicon {
    Lexicon::of(catalog(db, system).types.iter().map(|entry| &*entry.vocabulary))
}

#[salsa::tracked]
pub fn lexicon_of_file(db: &dyn SourceDb, file: SourceFile) -> Lexicon {
    Lexicon::of(types_in(db, file).iter().map(|entry| &*entry.vocabulary))
}

/// Whether children of type `child` count as `base` too: `Base___&Sub` and `Base_&Sub` do.
pub fn base_types(child: &str) -> impl Iterator<Item = &str> {
    let cuts = child.match_indices('&').filter_map(|(at, _)| child[..at].strip_suffix('_'));
    cuts.map(|base| base.strip_suffix("__").unwrap_or(base))
}
