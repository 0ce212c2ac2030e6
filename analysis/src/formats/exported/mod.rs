//! What an export holds, in one form for `.dpl` and XML. Its types become the templates that fwFSM would write.

pub mod field;
pub mod pairing;
pub mod quoting;
pub mod render;
pub mod source_map;
pub mod type_text;
pub mod typed;
pub mod unstorable;

use crate::model::Name;
use quoting::Source;
use smi_syntax::TextRange;

pub use quoting::Quoted;

/// Faults of the export itself, with ranges in it.
pub type Problems = Vec<(TextRange, String)>;

#[derive(Default)]
pub struct ExportedTypes<'a> {
    pub source: Source<'a>,
    pub types: Vec<ExportedType>,
    pub errors: Problems,
    /// What was not read, and holds nothing that is known to belong to an FSM.
    pub passed_over: Problems,
}

#[derive(Default)]
pub struct ExportedType {
    pub excerpt: Excerpt,
    pub name: Quoted,
    pub is_device: bool,
    pub panel: Quoted,
    /// Each holds a declaration on every line.
    pub parameters: Vec<Quoted>,
    pub functions: Vec<ExportedRoutine>,
    pub states: Vec<ExportedState>,
}

/// The parts that make a small export with one type, so that a change of it need not read all the others.
#[derive(Debug, Clone, Default)]
pub struct Excerpt {
    pub head: Quoted,
    pub opening: String,
    pub body: Quoted,
    pub closing: String,
}

#[derive(Default)]
pub struct ExportedState {
    pub name: Quoted,
    pub colour: Quoted,
    /// Some may be blank.
    pub clauses: Vec<Quoted>,
    pub actions: Vec<ExportedRoutine>,
}

/// An action or a function.
#[derive(Default)]
pub struct ExportedRoutine {
    pub name: Quoted,
    pub parameters: Quoted,
    pub visibility: Quoted,
    pub body: Quoted,
}

#[derive(Default, PartialEq, Eq)]
pub struct ExportedTree {
    pub nodes: Vec<ExportedNode>,
    pub problems: Problems,
    /// Several nodes may have one name, where a `.dpl` export would number them.
    pub repeats_names: bool,
    /// Those that the file defines, if it repeats names.
    pub logical_types: Vec<Name>,
}

/// What one file says of a node. A tree may be cut into files at any row, so every part can be missing.
#[derive(Default, PartialEq, Eq)]
pub struct ExportedNode {
    pub name: Name,
    pub range: TextRange,
    pub type_name: Option<Name>,
    /// Empty for the root of a tree.
    pub parents: Option<Vec<Name>>,
    /// Which of the file's nodes is its parent, where the name may not tell.
    pub parent_index: Option<usize>,
    pub children: Option<Vec<Name>>,
    /// `SYSTEM:NAME`, where the name is `DOMAIN::OBJECT` for a reference.
    pub device: Option<Name>,
    pub is_control_unit: Option<bool>,
}
