//! Reads the types and the tree of a WinCC OA export.

mod datapoint;
mod rows;
pub mod write;

use super::exported::quoting::Source;
use super::exported::{
    Excerpt, ExportedNode, ExportedRoutine, ExportedState, ExportedTree, ExportedType, ExportedTypes, Problems,
};
use crate::model::{Key, Name};
use crate::text::wording::counted;
use datapoint::{Datapoint, Group, action_path, clause_entries, datapoints, named};
use rows::{NODE_TYPE, OBJECT_TYPE, Values};
use rustc_hash::FxHashMap;
use smi_syntax::{TextRange, range};

pub fn holds_fsm(text: &str) -> bool {
    text.contains(OBJECT_TYPE) || text.contains(NODE_TYPE) || (text.contains("fwOT_") && text.contains(".states"))
}

pub fn read_types(text: &str) -> ExportedTypes<'_> {
    let Values { rows, unreadable, unclosed_quote } = rows::value_rows(text, OBJECT_TYPE, "fwOT_");
    let mut errors = Problems::new();
    let types =
        datapoints(rows).iter().filter_map(|it| read_type(text, it).map_err(|it| errors.push(it)).ok()).collect();
    if let Some(quote) = unclosed_quote.filter(|_| holds_fsm(text)) {
        errors.push((range(quote, quote + 1), "this string has no closing quote: the export may be cut short".into()));
    }
    errors.extend(complaints(text, &unreadable));
    ExportedTypes { source: Source { text, ..Source::default() }, types, errors, passed_over: Problems::new() }
}

fn read_type(text: &str, datapoint: &Datapoint) -> Result<ExportedType, (TextRange, String)> {
    let (first, last) = (datapoint.first(), datapoint.last());
    let name = first.name_offset..first.name_offset + first.name.len();
    let groups = |element: &str| {
        datapoint.groups(element).ok_or_else(|| {
            let count = datapoint.strings(element).len();
            let message =
                format!("`.{element}` of type `{}` holds {count} strings, and not five for each entry", first.name);
            (range(name.start, name.end), message)
        })
    };
    let (states, mut actions) = (groups("states")?, FxHashMap::<_, Vec<_>>::default());
    for [path, parameters, visibility, body, _] in groups("actions")?.iter().cloned() {
        let Some((state, name)) = action_path(text, &path) else { continue };
        actions.entry(state).or_default().push(ExportedRoutine { name, parameters, visibility, body });
    }
    let state = |[name, colour, clauses, ..]: Group| ExportedState {
        actions: actions.remove(&Key(text[name.clone()].trim())).unwrap_or_default(),
        clauses: clause_entries(text, &clauses),
        name,
        colour,
    };
    let function = |[name, parameters, body, ..]: Group| ExportedRoutine { name, parameters, body, visibility: 0..0 };
    Ok(ExportedType {
        excerpt: Excerpt {
            head: first.place.heading.clone(),
            body: first.place.whole.start..last.place.whole.end,
            ..Excerpt::default()
        },
        is_device: datapoint.strings("components").iter().any(|string| !string.is_empty()),
        panel: datapoint.strings("panel").first().cloned().unwrap_or_default(),
        parameters: datapoint.strings("parameters").into(),
        functions: named(groups("functions")?).cloned().map(function).collect(),
        states: named(states).cloned().map(state).collect(),
        name,
    })
}

pub fn read_tree(text: &str) -> ExportedTree {
    let Values { rows, unreadable, .. } = rows::value_rows(text, NODE_TYPE, "fwTN_");
    let node = |datapoint: Datapoint| {
        let values = |element: &str| {
            let strings = datapoint.row(element)?.strings.iter();
            Some(strings.map(|string| text[string.clone()].trim()).filter(|value| !value.is_empty()))
        };
        let nodes = |element: &str| {
            Some(values(element)?.filter_map(|it| rows::after_prefix(it, "fwTN_")).map(Name::new).collect())
        };
        let named = datapoint.row("type").unwrap_or(datapoint.first());
        ExportedNode {
            name: Name::new(named.name),
            range: range(named.name_offset, named.name_offset + named.name.len()),
            type_name: values("type").and_then(|mut it| it.next()).map(Name::new),
            parents: nodes("parent"),
            parent_index: None,
            children: nodes("children"),
            device: values("device").and_then(|mut it| it.next()).map(Name::new),
            is_control_unit: datapoint
                .row("cu")
                .map(|row| !["0", "false", ""].iter().any(|it| row.value.eq_ignore_ascii_case(it))),
        }
    };
    ExportedTree {
        nodes: datapoints(rows).into_iter().map(node).collect(),
        problems: complaints(text, &unreadable).collect(),
        ..ExportedTree::default()
    }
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
