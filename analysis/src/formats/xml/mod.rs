//! Reads the types and the tree that CMS's components keep as XML.

mod doctype;
mod document;
mod strays;
pub mod write;

use super::exported::field::Field;
use super::exported::{
    Excerpt, ExportedNode, ExportedRoutine, ExportedState, ExportedTree, ExportedType, ExportedTypes, Quoted,
};
use crate::model::{Key, Name};
use document::{DEVICES, Document, Element, LOGICAL_UNITS, NODES, ROOT, parse, reader};
use quick_xml::events::Event;
use rustc_hash::{FxHashMap, FxHashSet};
use smi_syntax::range;
use strays::{Strays, strays};

pub fn begins_as_xml(text: &str) -> bool {
    text.trim_start_matches(|it: char| it.is_whitespace() || it == '\u{feff}').starts_with('<')
}

/// Of each element in turn, whether it has one of these names. `None` for a fault, which ends them.
fn are_named<'a>(text: &'a str, names: &'a [&str]) -> impl Iterator<Item = Option<bool>> {
    let mut reader = Some(reader(text));
    std::iter::from_fn(move || {
        loop {
            match reader.as_mut()?.read_event() {
                Ok(Event::Start(tag) | Event::Empty(tag)) => return Some(Some(names.contains(&tag.name().0))),
                Ok(Event::Eof) => return None,
                Ok(_) => {}
                Err(_) => return reader.take().map(|_| None),
            }
        }
    })
}

/// The first few lines of a file are enough for this. If they end before the root, it may be.
pub fn may_be_fsm_xml(head: &str) -> bool {
    are_named(head, &[ROOT]).next().flatten().unwrap_or_else(|| begins_as_xml(head))
}

pub fn holds_fsm(text: &str) -> bool {
    let marks = [NODES, DEVICES, LOGICAL_UNITS, "fsmnode"];
    text.contains(&format!("<{ROOT}"))
        && marks.iter().any(|mark| text.contains(&format!("<{mark}")))
        && may_be_fsm_xml(text)
        && are_named(text, &marks).any(|is_mark| is_mark != Some(false))
}

/// Each with the name of its section, in the order of the file.
fn type_elements<'d, 'a>(root: &'d Element<'a>) -> impl Iterator<Item = (&'a str, &'d Element<'a>)> {
    let sections = root.children.iter().filter(|it| [DEVICES, LOGICAL_UNITS].contains(&it.name));
    sections.flat_map(|section| section.all("type").map(|it| (section.name, it)))
}

fn state_elements<'d, 'a>(of_type: &'d Element<'a>) -> impl Iterator<Item = &'d Element<'a>> {
    of_type.all("states").flat_map(|states| states.all("state"))
}

pub fn read_types(text: &str) -> ExportedTypes<'_> {
    let document = match holds_fsm(text).then(|| parse(text)) {
        Some(Ok(document)) => document,
        unread => return ExportedTypes { errors: Vec::from_iter(unread.and_then(Result::err)), ..Default::default() },
    };
    let action = |it: &Element| ExportedRoutine {
        name: it.attribute("id").unwrap_or_default(),
        parameters: it.attribute("params").unwrap_or_default(),
        visibility: it.attribute("visible").unwrap_or_default(),
        body: it.contents.clone(),
    };
    let state = |it: &Element| ExportedState {
        name: it.attribute("id").unwrap_or_default(),
        colour: it.attribute("color").unwrap_or_default(),
        clauses: it.all("when").map(|clause| clause.contents.clone()).collect(),
        actions: it.all("action").map(action).collect(),
    };
    let read = |(section, it): (&str, &Element)| ExportedType {
        excerpt: Excerpt {
            head: 0..document.root.contents.start,
            opening: format!("<{section}>"),
            body: it.whole.clone(),
            closing: format!("</{section}></{ROOT}>"),
        },
        name: it.contents_of("typeName"),
        is_device: section == DEVICES,
        panel: it.contents_of("panel"),
        states: state_elements(it).map(state).collect(),
        ..ExportedType::default()
    };
    let is_named = |it: &ExportedType| name_at(&document, it.name.clone()).is_some();
    let types = type_elements(&document.root).map(read).filter(is_named).collect();
    let Strays { of_types: errors, others: passed_over, .. } = strays(&document);
    ExportedTypes { source: document.source, types, errors, passed_over }
}

fn name_at(document: &Document, string: Quoted) -> Option<Name> {
    Some(Name::new(Field::read(&document.source, &string).text.trim())).filter(|it| !it.is_empty())
}

pub fn read_tree(text: &str) -> ExportedTree {
    let Some(document) = holds_fsm(text).then(|| parse(text).ok()).flatten() else { return ExportedTree::default() };
    let name = |string: Quoted| name_at(&document, string);
    let node = |row: &Element| {
        let field = Field::read(&document.source, &row.contents_of("node"));
        let mut pieces = field.pieces(field.word_range()).map(|(_, source)| source);
        let first = pieces.next()?;
        Some(ExportedNode {
            name: name(row.contents_of("node"))?,
            range: range(first.start, pieces.last().map_or(first.end, |it| it.end)),
            type_name: name(row.contents_of("type")),
            parents: name(row.contents_of("parentNode")).map(|parent| vec![parent]),
            device: name(row.contents_of("device")),
            is_control_unit: row.attribute("cu").and_then(name).map(|it| !it.is("0") && !it.is("false")),
            ..ExportedNode::default()
        })
    };
    let mut nodes: Vec<_> = document.root.all(NODES).flat_map(|it| it.all("fsmnode")).filter_map(node).collect();
    link(&mut nodes);
    let logical = type_elements(&document.root).filter(|(section, _)| *section == LOGICAL_UNITS);
    let logical_types = logical.filter_map(|(_, it)| name(it.contents_of("typeName"))).collect();
    ExportedTree { nodes, problems: strays(&document).of_nodes, repeats_names: true, logical_types }
}

/// A node is followed by its own rows, so of several nodes with the parent's name, the latest is meant.
fn link(nodes: &mut [ExportedNode]) {
    let mut latest: FxHashMap<Key, usize> =
        nodes.iter().enumerate().rev().map(|(at, it)| (it.name.key(), at)).collect();
    let mut parents = FxHashSet::default();
    for (index, node) in nodes.iter_mut().enumerate() {
        let parent = node.parents.iter().flatten().next().map(Name::key);
        node.parent_index = parent.as_ref().and_then(|it| latest.get(it)).copied();
        parents.extend(parent);
        latest.insert(node.name.key(), index);
    }
    nodes.iter_mut().for_each(|node| node.children = (!parents.contains(&node.name.key())).then(Vec::new));
}
