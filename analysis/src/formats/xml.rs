//! Reads the types and the tree that CMS's components keep as XML.

use super::exported::quoting::Quoting;
use super::exported::{ExportedAction, ExportedNode, ExportedState, ExportedTree, ExportedType, Problems, Quoted};
use crate::model::Name;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use rustc_hash::FxHashSet;
use smi_syntax::{TextRange, range};

const ROOT: &str = "elements";
const SECTIONS: [&str; 3] = ["fsmnodes", "deviceTypes", "logicalUnitTypes"];
/// Deeper elements are none of ours.
const DEEPEST: usize = 6;

pub fn is_xml(text: &str) -> bool {
    text.trim_start_matches(|it: char| it.is_whitespace() || it == '\u{feff}').starts_with('<')
}

/// The first few lines of a file are enough for this.
pub fn may_be_fsm_xml(head: &str) -> bool {
    let mut reader = reader(head);
    let mut events = std::iter::from_fn(|| reader.read_event().ok().filter(|it| *it != Event::Eof));
    let root = events.find_map(|event| if let Event::Start(tag) = event { Some(tag) } else { None });
    root.is_some_and(|root| root.name().as_ref() == ROOT.as_bytes())
}

pub fn holds_fsm(text: &str) -> bool {
    may_be_fsm_xml(text) && SECTIONS.iter().any(|section| text.contains(&format!("<{section}")))
}

fn reader(text: &str) -> Reader<&[u8]> {
    let mut reader = Reader::from_str(text);
    // Real files have names such as `&0002LV`.
    reader.config_mut().allow_dangling_amp = true;
    reader.config_mut().expand_empty_elements = true;
    reader
}

#[derive(Default)]
struct Element<'a> {
    name: &'a str,
    attributes: Vec<(&'a str, Quoted)>,
    contents: Quoted,
    children: Vec<Element<'a>>,
}

impl<'a> Element<'a> {
    fn all(&self, name: &str) -> impl Iterator<Item = &Element<'a>> {
        self.children.iter().filter(move |child| child.name == name)
    }

    fn contents_of(&self, child: &str) -> Quoted {
        self.all(child).next().map(|it| it.contents.clone()).unwrap_or_default()
    }

    fn attribute(&self, name: &str) -> Quoted {
        self.attributes.iter().find(|(own, _)| *own == name).map(|(_, value)| value.clone()).unwrap_or_default()
    }
}

/// Where a part that the reader has borrowed stands in the text.
fn place_in(text: &str, part: &[u8]) -> Quoted {
    let start = part.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
    Some(start..start.wrapping_add(part.len())).filter(|it| text.get(it.clone()).is_some()).unwrap_or_default()
}

fn opened<'a>(text: &'a str, tag: &BytesStart, end: usize) -> Result<Element<'a>, String> {
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(
            |_| "an attribute of this element is not `name=\"value\"`; a quote in a value is written `&quot;`",
        )?;
        attributes.push((&text[place_in(text, attribute.key.as_ref())], place_in(text, &attribute.value)));
    }
    Ok(Element {
        name: &text[place_in(text, tag.name().as_ref())],
        attributes,
        contents: end..end,
        children: Vec::new(),
    })
}

/// The root element, or the first fault. Half a type would give false findings, so a faulty file gives nothing else.
fn parse(text: &str) -> Result<Element<'_>, (TextRange, String)> {
    // The reader does not count a byte-order mark.
    let unmarked = text.trim_start_matches('\u{feff}');
    let (mut reader, mut open) = (reader(unmarked), Vec::<Element>::new());
    let position = |reader: &Reader<&[u8]>| text.len() - unmarked.len() + reader.buffer_position() as usize;
    loop {
        let start = text.floor_char_boundary(position(&reader));
        let fault = |cause: String| (range(start, start), format!("this XML cannot be read: {cause}"));
        match reader.read_event().map_err(|error| fault(error.to_string()))? {
            Event::Start(_) if open.last().is_some_and(|it| ["when", "action"].contains(&it.name)) => {
                return Err(fault("a `<` in a clause or an action is written `&lt;`".into()));
            }
            Event::Start(tag) => open.push(opened(text, &tag, position(&reader)).map_err(fault)?),
            Event::End(_) => {
                let mut closed = open.pop().unwrap_or_default();
                closed.contents.end = start;
                match open.len() {
                    0 => return Ok(closed),
                    depth if depth < DEEPEST => open[depth - 1].children.push(closed),
                    _ => {}
                }
            }
            Event::Eof => {
                return Err(fault(format!(
                    "it ends inside `<{}>`, and may be cut short",
                    open.last().map_or(ROOT, |it| it.name)
                )));
            }
            _ => {}
        }
    }
}

pub fn read_types(text: &str) -> (Vec<ExportedType>, Problems) {
    let root = match holds_fsm(text).then(|| parse(text)) {
        Some(Ok(root)) => root,
        unread => return (Vec::new(), unread.and_then(Result::err).into_iter().collect()),
    };
    let action = |it: &Element| ExportedAction {
        name: it.attribute("id"),
        parameters: it.attribute("params"),
        visibility: it.attribute("visible"),
        body: it.contents.clone(),
    };
    let state = |it: &Element| ExportedState {
        name: it.attribute("id"),
        colour: it.attribute("color"),
        clauses: it.all("when").map(|clause| clause.contents.clone()).collect(),
        actions: it.all("action").map(action).collect(),
    };
    let mut types = Vec::new();
    for (section, is_device) in [("deviceTypes", true), ("logicalUnitTypes", false)] {
        types.extend(root.all(section).flat_map(|it| it.all("type")).map(|it| ExportedType {
            name: it.contents_of("typeName"),
            is_device,
            panel: it.contents_of("panel"),
            parameters: Vec::new(),
            states: it.all("states").flat_map(|states| states.all("state")).map(state).collect(),
        }));
    }
    types.sort_by_key(|it| it.name.start);
    (types, Problems::new())
}

pub fn read_tree(text: &str) -> ExportedTree {
    let root = holds_fsm(text).then(|| parse(text).ok()).flatten().unwrap_or_default();
    let name = |it: Quoted| Some(Name::new(Quoting::Xml.unquote(text, it).trim())).filter(|it| !it.is_empty());
    let rows = || root.all("fsmnodes").flat_map(|it| it.all("fsmnode"));
    let parents: FxHashSet<Name> = rows().filter_map(|row| name(row.contents_of("parentNode"))).collect();
    let node = |row: &Element| {
        let (own, place) = (name(row.contents_of("node"))?, row.contents_of("node"));
        Some(ExportedNode {
            range: range(place.start, place.end),
            type_name: name(row.contents_of("type")),
            parents: name(row.contents_of("parentNode")).map(|parent| vec![parent]),
            children: (!parents.contains(&own)).then(Vec::new),
            device: name(row.contents_of("device")),
            is_control_unit: name(row.attribute("cu")).map(|it| !it.is("0") && !it.is("false")),
            name: own,
        })
    };
    ExportedTree { nodes: rows().filter_map(node).collect(), problems: Problems::new() }
}
