//! Nodes as a file lists them.

use crate::model::Name;
use smi_syntax::TextRange;

/// What one file says about nodes.
#[derive(Default, PartialEq, Eq)]
pub struct Listing {
    pub rows: Vec<Row>,
    pub problems: Vec<(TextRange, String)>,
}

/// Says that a node has a type, or a parent, or both.
#[derive(PartialEq, Eq)]
pub struct Row {
    pub node: Name,
    pub type_name: Option<Name>,
    pub parent: Option<Name>,
    /// Whether it is a logical object with no children, if the file can tell.
    pub sees_siblings: Option<bool>,
    pub range: TextRange,
}
