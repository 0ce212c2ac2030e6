//! The fwFSM types of a system, from templates and exports.

use super::drafts::Drafts;
use crate::model::{Heading, Key, MachineHeading, Name, Vocabulary, strip_suffix};
use crate::source::db::SourceDb;
use crate::source::declarations::{DeclarationId, headings, vocabularies};
use crate::source::inputs::{FileKind, SourceFile, System, file_name};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Debug, Clone, Copy)]
pub struct TypeEntry<'a> {
    pub name: &'a Name,
    pub declaration: DeclarationId,
    pub is_associated: bool,
}

/// Where the version of each type that counts stands, in the order of the files.
#[derive(Default, PartialEq, Eq)]
struct Index {
    types: Vec<Indexed>,
    ids: FxHashMap<Key, usize>,
}

#[derive(Clone, PartialEq, Eq)]
struct Indexed {
    name: Name,
    item: usize,
    file: SourceFile,
    is_associated: bool,
}

impl Indexed {
    fn entry(&self) -> TypeEntry<'_> {
        let declaration = DeclarationId { file: self.file, item: self.item };
        TypeEntry { name: &self.name, declaration, is_associated: self.is_associated }
    }
}

/// A reader depends only on the types that it asks for, so a new state in one spares the checks of most others.
#[derive(Clone, Copy)]
pub struct Catalog<'a> {
    db: &'a dyn SourceDb,
    index: &'a Index,
    pub drafts: Drafts<'a>,
}

impl<'a> Catalog<'a> {
    pub fn get(self, name: &Name) -> Option<TypeEntry<'a>> {
        Some(self.index.types[*self.index.ids.get(&name.key())?].entry())
    }

    pub fn heading(self, name: &Name) -> Option<&'a MachineHeading> {
        let DeclarationId { file, item } = self.get(name)?.declaration;
        headings(self.db, file).get(item)?.machine()
    }

    pub fn vocabulary(self, name: &Name) -> Option<&'a Vocabulary> {
        self.drafts.vocabulary(self.db, self.get(name)?.declaration)
    }

    pub fn types(self) -> impl Iterator<Item = TypeEntry<'a>> {
        self.index.types.iter().map(Indexed::entry)
    }

    pub fn names(self) -> impl ExactSizeIterator<Item = &'a Name> {
        self.index.types.iter().map(|it| &it.name)
    }
}

pub fn catalog(db: &dyn SourceDb, system: System) -> Catalog<'_> {
    Catalog { db, index: index(db, system), drafts: Drafts::default() }
}

#[salsa::tracked(returns(deref))]
fn types_in(db: &dyn SourceDb, file: SourceFile) -> Vec<Indexed> {
    let indexed = |(item, heading): (usize, &Heading)| {
        heading.machine().map(|it| Indexed { name: it.name.clone(), item, file, is_associated: it.associated })
    };
    headings(db, file).iter().enumerate().filter_map(indexed).collect()
}

#[salsa::tracked]
fn index(db: &dyn SourceDb, system: System) -> Index {
    // A template beats an export, and the file that fwFSM would write beats a copy of it. Then the last name wins.
    let rank = |own: &Name, file: SourceFile| {
        let name = file_name(db, file);
        (file.kind(db) == FileKind::Template, strip_suffix(name, ".fsm").is_some_and(|stem| own.is(stem)), name)
    };
    let mut index = Index::default();
    for &file in system.files(db).iter().filter(|it| matches!(it.kind(db), FileKind::Template | FileKind::Export)) {
        for own in types_in(db, file) {
            let name = &own.name;
            let id = *index.ids.entry(name.key()).or_insert(index.types.len());
            match index.types.get_mut(id) {
                None => index.types.push(own.clone()),
                Some(known) if known.file != file && rank(name, file) >= rank(name, known.file) => *known = own.clone(),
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
    let of_type = |TypeEntry { declaration: DeclarationId { file, item }, .. }| vocabularies(db, file).get(item);
    let of_types = catalog(db, system).types().filter_map(of_type);
    for vocabulary in of_types.chain(domains.flat_map(|&file| vocabularies(db, file))).flatten() {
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

/// The state of some machine that a name which none has is probably a slip for.
#[salsa::tracked(returns(as_ref))]
pub fn state_meant_by(db: &dyn SourceDb, system: System, name: Name) -> Option<Name> {
    let mut states: Vec<&str> = lexicon(db, system)
        .iter()
        .filter_map(|term| if let Term::State(Key(state)) = term { Some(&**state) } else { None })
        .collect();
    states.sort_unstable();
    smi_syntax::slip_for(&name, states).map(Name::new)
}

/// Whether children of type `child` count as `base` too: `Base___&Sub` and `Base_&Sub` do.
pub fn base_types(child: &str) -> impl Iterator<Item = &str> {
    let cuts = child.match_indices('&').filter_map(|(at, _)| child[..at].strip_suffix('_'));
    cuts.map(|base| base.strip_suffix("__").unwrap_or(base))
}
