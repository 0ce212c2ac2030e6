//! Reads either kind of export. They are told apart by their contents.

use super::exported::quoting::Quoting;
use super::exported::render::render;
use super::exported::source_map::SourceMap;
use super::exported::{ExportedTree, Problems};
use super::{dpl, xml};
use std::sync::Arc;

pub struct Export {
    pub sml: Arc<str>,
    pub map: Arc<SourceMap>,
    pub errors: Problems,
}

/// Most exports hold no FSM at all.
pub fn holds_fsm(text: &str) -> bool {
    if xml::is_xml(text) { xml::holds_fsm(text) } else { dpl::holds_fsm(text) }
}

pub fn read_types(text: &str) -> Export {
    let ((types, errors), quoting) =
        if xml::is_xml(text) { (xml::read_types(text), Quoting::Xml) } else { (dpl::read_types(text), Quoting::Dpl) };
    let (sml, map) = render(text, quoting, &types);
    Export { sml: sml.into(), map: Arc::new(map), errors }
}

pub fn read_tree(text: &str) -> ExportedTree {
    if xml::is_xml(text) { xml::read_tree(text) } else { dpl::read_tree(text) }
}
