//! Occurrences of names, with no positions in them.

use super::name::Name;

/// An index into the ranges of one declaration.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site(pub u32);

/// One occurrence of a name.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Word {
    pub name: Name,
    pub site: Site,
}
