//! The inputs of the database.

use super::codes::{Code, Severity};
use super::db::SourceDb;
use std::sync::Arc;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum FileKind {
    /// `.sml` or `.smi`: one domain of plain SML.
    Domain,
    /// `.fsm`: an fwFSM type.
    Template,
    /// `.inc` or `.mode_fsm`: generated, and only parsed.
    Fragment,
    /// A WinCC OA export (`.dpl`), or one of CMS's (`.xml`).
    Export,
    /// `hierarchy.csv`.
    Hierarchy,
    /// `.smireq`.
    Requirements,
}

#[salsa::input(debug)]
pub struct SourceFile {
    /// Only for sorting and for messages: analysis never opens it.
    #[returns(deref)]
    pub path: String,
    #[returns(copy)]
    pub kind: FileKind,
    pub text: Arc<str>,
    /// Its text is past the size limit, and was left empty.
    #[returns(copy)]
    pub is_too_large: bool,
    /// The text, or an earlier one with the same vocabularies. See [`edit`](super::edit).
    #[default]
    pub(crate) text_of_vocabularies: Arc<str>,
    /// Likewise, with the same headings.
    #[default]
    pub(crate) text_of_headings: Arc<str>,
}

/// Files that see each other's types and nodes.
#[salsa::input(debug)]
pub struct System {
    /// Sorted by path.
    #[returns(deref)]
    pub files: Vec<SourceFile>,
    pub settings: Settings,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Settings {
    /// `None` switches a code off.
    pub severities: Vec<(Code, Option<Severity>)>,
    /// Also look for loops that need children to be excluded.
    pub partitions: bool,
    /// How many configurations the search for oscillations may look at, for each kind of subtree.
    pub budget: Option<usize>,
}

pub fn file_name(db: &dyn SourceDb, file: SourceFile) -> &str {
    file.path(db).rsplit(['/', '\\']).next().unwrap_or_default()
}
