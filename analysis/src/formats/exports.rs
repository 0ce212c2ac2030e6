//! Reads either kind of export. They are told apart by their contents.

use super::exported::render::render;
use super::exported::source_map::SourceMap;
use super::exported::{ExportedTree, ExportedTypes, Problems};
use super::{dpl, xml};
use std::sync::Arc;

pub struct Export {
    pub sml: Arc<str>,
    pub map: Arc<SourceMap>,
    pub errors: Problems,
    pub passed_over: Problems,
}

/// Text before the root is a fault to be told, and no reason to take the file for something else.
fn is_xml(text: &str) -> bool {
    xml::begins_as_xml(text) || (!dpl::holds_fsm(text) && xml::holds_fsm(text))
}

/// Most exports hold no FSM at all.
pub fn holds_fsm(text: &str) -> bool {
    if is_xml(text) { xml::holds_fsm(text) } else { dpl::holds_fsm(text) }
}

pub fn types_in(text: &str) -> ExportedTypes<'_> {
    if is_xml(text) { xml::read_types(text) } else { dpl::read_types(text) }
}

pub fn read_types(text: &str) -> Export {
    let ExportedTypes { source, types, errors, passed_over } = types_in(text);
    let (sml, map) = render(&source, &types);
    Export { sml: sml.into(), map: Arc::new(map), errors, passed_over }
}

pub fn read_tree(text: &str) -> ExportedTree {
    if is_xml(text) { xml::read_tree(text) } else { dpl::read_tree(text) }
}
