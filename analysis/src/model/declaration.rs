//! What a file declares: machines, objects of a class, and sets.

use super::body::{Body, ClauseId, State, StateId};
use super::name::{Name, strip_suffix};
use super::requirements::Requirements;
use super::subject::Subject;
use super::vocabulary::Vocabulary;
use super::word::{Site, Word};
use std::sync::Arc;

const FRAMEWORK_TYPES: [&str; 4] = ["FwMode", "FwChildMode", "FwChildrenMode", "FwDevMode"];

pub fn is_framework_type(name: &str) -> bool {
    FRAMEWORK_TYPES.iter().any(|known| known.eq_ignore_ascii_case(name))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Dialect {
    Plain,
    Template,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Declaration {
    Machine(Arc<Machine>),
    Instance(Arc<Instance>),
    Set(Arc<ObjectSet>),
    /// A whole requirements file.
    Requirements(Arc<Requirements>),
    /// Comments, or text that declares nothing.
    Nothing,
}

/// `object: NAME is_of_class CLASS`.
#[derive(Debug, PartialEq, Eq)]
pub struct Instance {
    pub name: Word,
    pub class: Option<Word>,
    pub associated: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub struct ObjectSet {
    pub name: Word,
    /// `None` for `VOID` too.
    pub class: Option<Word>,
    pub is_union: bool,
    pub members: Vec<Word>,
    pub has_syntax_error: bool,
}

/// A class, an object with states of its own, or an fwFSM type.
#[derive(Debug, PartialEq, Eq)]
pub struct Machine {
    /// For a template, the type's name: without prefixes and `_CLASS`.
    pub name: Word,
    pub site: Site,
    pub dialect: Dialect,
    pub is_class: bool,
    pub associated: bool,
    pub has_syntax_error: bool,
    /// What the body tests and commands. The names stay out of the body, so generated copies have equal bodies.
    pub subjects: Vec<Subject>,
    pub body: Arc<Body>,
    pub vocabulary: Arc<Vocabulary>,
    /// Kept, since each search for command loops asks every machine.
    pub(super) sending_clauses: Vec<ClauseId>,
}

impl Machine {
    /// The `do` clauses whose action may send a command, if its behaviour is checked.
    pub fn sending_clauses(&self) -> &[ClauseId] {
        if self.sending_clauses.is_empty() || !self.is_verified() { &[] } else { &self.sending_clauses }
    }

    /// Whether it is SML that decides its state.
    pub fn has_logic(&self) -> bool {
        !self.body.states.is_empty() && !self.is_device() && !self.is_framework()
    }

    /// The framework's own type that this is, or is generated from.
    pub fn framework_type(&self) -> Option<&'static str> {
        let name = &self.name.name;
        FRAMEWORK_TYPES.into_iter().find(|known| match self.dialect {
            Dialect::Template => name.is(known),
            Dialect::Plain => strip_suffix(name, "_CLASS").is_some_and(|stem| strip_suffix(stem, known).is_some()),
        })
    }

    /// Whether fwFSM, and not the user, wrote it.
    pub fn is_framework(&self) -> bool {
        self.framework_type().is_some()
    }

    /// Whether something outside SML decides its state.
    pub fn is_device(&self) -> bool {
        let is_passive = |state: &State| state.whens.is_empty() && state.actions.iter().all(|it| it.block.is_empty());
        self.associated || self.body.states.iter().all(is_passive)
    }

    /// Whether its behaviour, and not only its text, is checked.
    pub fn is_verified(&self) -> bool {
        !self.has_syntax_error && !self.is_device() && !self.is_framework()
    }

    pub fn state_name(&self, state: StateId) -> &Name {
        &self.body.states[state].name.name
    }
}
