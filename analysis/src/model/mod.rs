//! Declarations with no positions in them. A [`Site`] leads back to the source through a map kept beside the model,
//! so a change of comments or layout leaves the model equal.

mod body;
mod lower;
mod name;
mod requirements;
mod uses;
mod vocabulary;

pub use body::*;
pub use lower::{Lowered, lower, lower_requirements};
pub use name::{Key, Name, strip_prefix, strip_suffix};
pub use requirements::*;
pub use uses::{Place, Use, is_built_in};
pub use vocabulary::Vocabulary;

use std::sync::Arc;

/// The pseudo-type that selects every child of a node.
pub const ALL_CHILDREN: &str = "FwCHILDREN";
const FRAMEWORK_TYPES: [&str; 4] = ["FwMode", "FwChildMode", "FwChildrenMode", "FwDevMode"];

pub fn is_framework_type(name: &str) -> bool {
    FRAMEWORK_TYPES.iter().any(|known| known.eq_ignore_ascii_case(name))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Dialect {
    Plain,
    Template,
}

/// An index into the ranges of one declaration.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site(pub u32);

/// One occurrence of a name.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Word {
    pub name: Name,
    pub site: Site,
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
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Subject {
    Object(Name),
    Set(Name),
    /// The children of a type, or all of them for [`ALL_CHILDREN`].
    Type(Name),
    /// `$ASS$T` or `$THIS$T`: one object of the framework's choosing.
    Peer(Name),
    /// `$(p)` where an object belongs.
    ObjectParameter(Name),
    /// `$(p)` where a set belongs.
    SetParameter(Name),
}

impl Subject {
    pub fn name(&self) -> &Name {
        use Subject::*;
        let (Object(name) | Set(name) | Type(name) | Peer(name) | ObjectParameter(name) | SetParameter(name)) = self;
        name
    }

    pub fn is_parameter(&self) -> bool {
        matches!(self, Subject::ObjectParameter(_) | Subject::SetParameter(_))
    }

    pub fn is_plural(&self) -> bool {
        matches!(self, Subject::Set(_) | Subject::Type(_) | Subject::SetParameter(_))
    }
}

impl Machine {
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
