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
    /// Whether it runs in a process of its own, if the file can tell.
    pub is_control_unit: Option<bool>,
    /// The parent only refers to it: it runs in the domain of another parent.
    pub is_reference: bool,
    pub range: TextRange,
}

impl Row {
    /// One that says nothing yet.
    pub fn of(node: Name, range: TextRange) -> Row {
        Row {
            node,
            type_name: None,
            parent: None,
            sees_siblings: None,
            is_control_unit: None,
            is_reference: false,
            range,
        }
    }
}
