//! Reads WinCC OA exports: their types become SML text, and their tree nodes become rows.

pub mod render;
mod rows;

use super::listing::{Listing, Row};
use crate::model::Name;
use crate::text::wording::counted;
use render::{Renderer, SourceMap, TypeValues};
use rows::{NODE_TYPE, OBJECT_TYPE, ValueRow, Values};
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
    text.contains(OBJECT_TYPE) || text.contains(NODE_TYPE) || (text.contains("fwOT_") && text.contains(".states"))
}

pub fn read_types(text: &str) -> Export {
    let Values { rows, unreadable, unclosed_quote } = rows::value_rows(text, OBJECT_TYPE, "fwOT_");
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
    if let Some(quote) = unclosed_quote.filter(|_| holds_fsm(text)) {
        errors.push((range(quote, quote + 1), "this string has no closing quote: the export may be cut short".into()));
    }
    errors.extend(complaints(text, &unreadable));
    Export { sml: sml.into(), map: Arc::new(map), errors }
}

pub fn read_nodes(text: &str) -> Listing {
    let node_name = |datapoint: &str| rows::after_prefix(datapoint, "fwTN_").map(Name::new);
    let Values { rows, unreadable, .. } = rows::value_rows(text, NODE_TYPE, "fwTN_");
    let mut listing = Listing { rows: Vec::new(), problems: complaints(text, &unreadable).collect() };
    for ValueRow { name, name_offset, element, strings } in rows {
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

/// One for all rows, since whatever broke the first has usually broken the rest.
fn complaints(text: &str, unreadable: &[(usize, &str)]) -> impl Iterator<Item = (TextRange, String)> {
    unreadable.first().into_iter().map(|&(start, cause)| {
        let name = text[start..].split(['\t', ' ', '\r', '\n']).next().unwrap_or_default();
        let others = match unreadable.len() - 1 {
            0 => String::new(),
            more => format!(", nor can {}", counted(more, "later row")),
        };
        (
            range(start, start + name.len()),
            format!("this row of the export cannot be read{others}: {cause}. Export it again"),
        )
    })
}
