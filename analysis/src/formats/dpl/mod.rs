//! Reads the types and the tree of a WinCC OA export.

mod rows;

use super::exported::render::parts;
use super::exported::{ExportedAction, ExportedNode, ExportedState, ExportedTree, ExportedType, Problems, Quoted};
use crate::model::{Key, Name};
use crate::text::wording::counted;
use rows::{NODE_TYPE, OBJECT_TYPE, ValueRow, Values};
use rustc_hash::FxHashMap;
use smi_syntax::{TextRange, range};

/// Strings per state, and per action.
const GROUP: usize = 5;

pub fn holds_fsm(text: &str) -> bool {
    text.contains(OBJECT_TYPE) || text.contains(NODE_TYPE) || (text.contains("fwOT_") && text.contains(".states"))
}

/// The rows of each datapoint, in the order of their first rows.
fn by_datapoint(rows: Vec<ValueRow<'_>>) -> Vec<Vec<ValueRow<'_>>> {
    let (mut groups, mut ids) = (Vec::new(), FxHashMap::default());
    for row in rows {
        let id = *ids.entry(row.name).or_insert(groups.len());
        groups.resize_with(groups.len().max(id + 1), Vec::new);
        groups[id].push(row);
    }
    groups
}

fn last_row<'r, 'a>(rows: &'r [ValueRow<'a>], element: &str) -> Option<&'r ValueRow<'a>> {
    rows.iter().rfind(|row| row.element == element)
}

pub fn read_types(text: &str) -> (Vec<ExportedType>, Problems) {
    let Values { rows, unreadable, unclosed_quote } = rows::value_rows(text, OBJECT_TYPE, "fwOT_");
    let mut errors = Problems::new();
    let types =
        by_datapoint(rows).iter().filter_map(|rows| read_type(text, rows).map_err(|it| errors.push(it)).ok()).collect();
    if let Some(quote) = unclosed_quote.filter(|_| holds_fsm(text)) {
        errors.push((range(quote, quote + 1), "this string has no closing quote: the export may be cut short".into()));
    }
    errors.extend(complaints(text, &unreadable));
    (types, errors)
}

fn read_type(text: &str, rows: &[ValueRow]) -> Result<ExportedType, (TextRange, String)> {
    let name = rows[0].name_offset..rows[0].name_offset + rows[0].name.len();
    let strings = |element: &str| last_row(rows, element).map_or(&[][..], |row| &row.strings);
    let groups = |element: &str| match strings(element) {
        all if all.len() % GROUP != 0 && all.iter().any(|string| !string.is_empty()) => Err((
            range(name.start, name.end),
            format!("`.{element}` of type `{}` holds {} strings, and not five for each entry", rows[0].name, all.len()),
        )),
        all => Ok(all.as_chunks::<GROUP>().0),
    };
    let (states, mut actions) = (groups("states")?, FxHashMap::<_, Vec<_>>::default());
    for [path, parameters, visibility, body, _] in groups("actions")?.iter().cloned() {
        let Some((state, action)) = text[path.clone()].split_once('/') else { continue };
        let name = path.end - action.len()..path.end;
        actions.entry(Key(state.trim())).or_default().push(ExportedAction { name, parameters, visibility, body });
    }
    let state = |[name, colour, clauses, ..]: [Quoted; GROUP]| ExportedState {
        actions: actions.remove(&Key(text[name.clone()].trim())).unwrap_or_default(),
        clauses: parts(text, &clauses, &['|']),
        name,
        colour,
    };
    Ok(ExportedType {
        is_device: strings("components").iter().any(|string| !string.is_empty()),
        panel: strings("panel").first().cloned().unwrap_or_default(),
        parameters: strings("parameters").into(),
        states: states.iter().filter(|state| !state[0].is_empty()).cloned().map(state).collect(),
        name,
    })
}

pub fn read_tree(text: &str) -> ExportedTree {
    let Values { rows, unreadable, .. } = rows::value_rows(text, NODE_TYPE, "fwTN_");
    let node = |rows: Vec<ValueRow>| {
        let values = |element: &str| {
            let strings = last_row(&rows, element)?.strings.iter();
            Some(strings.map(|string| text[string.clone()].trim()).filter(|value| !value.is_empty()))
        };
        let nodes = |element: &str| {
            Some(values(element)?.filter_map(|it| rows::after_prefix(it, "fwTN_")).map(Name::new).collect())
        };
        let named = last_row(&rows, "type").unwrap_or(&rows[0]);
        ExportedNode {
            name: Name::new(named.name),
            range: range(named.name_offset, named.name_offset + named.name.len()),
            type_name: values("type").and_then(|mut it| it.next()).map(Name::new),
            parents: nodes("parent"),
            children: nodes("children"),
            device: values("device").and_then(|mut it| it.next()).map(Name::new),
            is_control_unit: last_row(&rows, "cu")
                .map(|row| !["0", "false", ""].iter().any(|it| row.value.eq_ignore_ascii_case(it))),
        }
    };
    ExportedTree {
        nodes: by_datapoint(rows).into_iter().map(node).collect(),
        problems: complaints(text, &unreadable).collect(),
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
