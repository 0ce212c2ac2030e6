//! Reads WinCC OA exports: their types become SML text, and their tree nodes become rows.

pub mod render;
mod rows;

use super::listing::{Listing, Row};
use crate::model::Name;
use render::{Renderer, SourceMap, TypeValues};
use rows::{NODE_TYPE, OBJECT_TYPE, ValueRow};
use rustc_hash::FxHashMap;
use smi_syntax::{TextRange, range};
use std::sync::Arc;

pub struct Export {
    pub sml: Arc<str>,
    pub map: Arc<SourceMap>,
    /// Faults of the export itself, with ranges in it.
    pub errors: Vec<(TextRange, String)>,
}

/// Most exports hold no FSM at all.
pub fn holds_fsm(text: &str) -> bool {
    text.contains(OBJECT_TYPE) || text.contains(NODE_TYPE)
}

pub fn read_types(text: &str) -> Export {
    let (rows, unclosed) = rows::value_rows(text, OBJECT_TYPE, "fwOT_");
    let mut types: Vec<TypeValues> = Vec::new();
    let mut ids = FxHashMap::default();
    for row in rows {
        let id = *ids.entry(row.name).or_insert(types.len());
        if id == types.len() {
            types.push(TypeValues { name: row.name, name_offset: row.name_offset, ..TypeValues::default() });
        }
        match row.element {
            "states" => types[id].states = row.strings,
            "actions" => types[id].actions = row.strings,
            "parameters" => types[id].parameters = row.strings,
            "components" => types[id].is_device = row.strings.iter().any(|it| !it.is_empty()),
            _ => {}
        }
    }
    let mut renderer = Renderer::new(text);
    types.iter().for_each(|values| renderer.render(values));
    let Renderer { sml, map, mut errors, .. } = renderer;
    if let Some(quote) = unclosed.filter(|_| holds_fsm(text)) {
        errors.push((range(quote, quote + 1), "this string has no closing quote: the export may be cut short".into()));
    }
    Export { sml: sml.into(), map: Arc::new(map), errors }
}

pub fn read_nodes(text: &str) -> Listing {
    let node_name = |datapoint: &str| rows::after_prefix(datapoint, "fwTN_").map(Name::new);
    let mut listing = Listing::default();
    for ValueRow { name, name_offset, element, strings } in rows::value_rows(text, NODE_TYPE, "fwTN_").0 {
        let range = range(name_offset, name_offset + name.len());
        let own = || Name::new(name);
        for value in strings.into_iter().map(|string| text[string].trim()).filter(|value| !value.is_empty()) {
            let (node, type_name, parent) = match (element, node_name(value)) {
                ("type", _) => (own(), Some(Name::new(value)), None),
                ("parent", Some(parent)) => (own(), None, Some(parent)),
                ("children", Some(child)) => (child, None, Some(own())),
                _ => continue,
            };
            listing.rows.push(Row { node, type_name, parent, range });
        }
    }
    listing
}
