//! What an export holds, in one form for `.dpl` and XML. Its types become the templates that fwFSM would write.

pub mod quoting;
pub mod render;
pub mod source_map;

use crate::model::Name;
use smi_syntax::TextRange;
use std::ops::Range;

/// A range of the export, still in its quoting.
pub type Quoted = Range<usize>;

/// Faults of the export itself, with ranges in it.
pub type Problems = Vec<(TextRange, String)>;

#[derive(Default)]
pub struct ExportedType {
    pub name: Quoted,
    pub is_device: bool,
    pub panel: Quoted,
    /// Each holds a declaration on every line.
    pub parameters: Vec<Quoted>,
    pub states: Vec<ExportedState>,
}

#[derive(Default)]
pub struct ExportedState {
    pub name: Quoted,
    pub colour: Quoted,
    pub clauses: Vec<Quoted>,
    pub actions: Vec<ExportedAction>,
}

#[derive(Default)]
pub struct ExportedAction {
    pub name: Quoted,
    pub parameters: Quoted,
    pub visibility: Quoted,
    pub body: Quoted,
}

#[derive(Default, PartialEq, Eq)]
pub struct ExportedTree {
    pub nodes: Vec<ExportedNode>,
    pub problems: Problems,
}

/// What one file says of a node. A tree may be cut into files at any row, so every part can be missing.
#[derive(Default, PartialEq, Eq)]
pub struct ExportedNode {
    pub name: Name,
    pub range: TextRange,
    pub type_name: Option<Name>,
    /// Empty for the root of a tree.
    pub parents: Option<Vec<Name>>,
    pub children: Option<Vec<Name>>,
    /// `SYSTEM:NAME`, where the name is `DOMAIN::OBJECT` for a reference.
    pub device: Option<Name>,
    pub is_control_unit: Option<bool>,
}
