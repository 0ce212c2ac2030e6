//! Sizes past which one file is refused. docs/limits.md lists them.

use super::inputs::FileKind;

pub const MAX_DECLARATION_SIZE: usize = 4 << 20;
pub const MAX_STATES: usize = 2_000;
pub const MAX_CLAUSES: usize = 50_000;
pub const MAX_HIERARCHY_DEPTH: usize = 20_000;
/// More errors of one kind in one file are counted and not listed.
pub const MAX_LISTED_ERRORS: usize = 20;

impl FileKind {
    /// The largest file of this kind that is read, in bytes.
    pub fn size_limit(self) -> usize {
        match self {
            FileKind::Export | FileKind::Hierarchy => 256 << 20,
            _ => 16 << 20,
        }
    }
}
