//! An XML file as a tree of elements, with where each part stands.

use super::doctype::Doctype;
use crate::formats::exported::Quoted;
use crate::formats::exported::field::Field;
use crate::formats::exported::quoting::{Quoting, Source};
use quick_xml::Reader;
use quick_xml::events::attributes::AttrError;
use quick_xml::events::{BytesStart, Event};
use smi_syntax::{TextRange, range};

pub const ROOT: &str = "elements";
pub const NODES: &str = "fsmnodes";
pub const DEVICES: &str = "deviceTypes";
pub const LOGICAL_UNITS: &str = "logicalUnitTypes";
/// Elements that only an FSM has.
const OF_FSM: [&str; 5] = ["fsmnode", "typeName", "states", "state", "when"];
/// Deeper elements are none of ours.
const DEEPEST: usize = 7;

pub struct Document<'a> {
    pub source: Source<'a>,
    pub root: Element<'a>,
    /// Where the DOCTYPE gives an attribute a default.
    pub default_attribute: Option<usize>,
}

#[derive(Default)]
pub struct Element<'a> {
    pub name: &'a str,
    /// With its tags.
    pub whole: Quoted,
    pub attributes: Vec<(&'a str, Quoted)>,
    /// In `<name/>`, the empty range before the slash.
    pub contents: Quoted,
    pub is_one_tag: bool,
    pub children: Vec<Element<'a>>,
    /// Where its first text stands that is not blank, and not in a child.
    pub first_text: Option<usize>,
    /// It is one of [`OF_FSM`], or has one at any depth.
    pub holds_fsm: bool,
}

impl<'a> Element<'a> {
    pub fn all(&self, name: &str) -> impl Iterator<Item = &Element<'a>> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn contents_of(&self, child: &str) -> Quoted {
        self.all(child).next().map(|it| it.contents.clone()).unwrap_or_default()
    }

    pub fn attribute(&self, name: &str) -> Option<Quoted> {
        self.attributes.iter().find(|(own, _)| *own == name).map(|(_, value)| value.clone())
    }

    /// That of `<name`.
    pub fn tag_range(&self) -> TextRange {
        range(self.whole.start, self.whole.start + 1 + self.name.len())
    }
}

pub fn reader(text: &str) -> Reader<&[u8]> {
    let mut reader = Reader::from_str(text);
    // Real files have names such as `&0002LV`.
    reader.config_mut().allow_dangling_amp = true;
    reader
}

/// Where a part that the reader has borrowed stands in the text.
fn place_in(text: &str, part: &str) -> Quoted {
    let start = part.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
    Some(start..start.wrapping_add(part.len())).filter(|it| text.get(it.clone()).is_some()).unwrap_or_default()
}

fn opened<'a>(text: &'a str, tag: &BytesStart, whole: Quoted, is_one_tag: bool) -> Result<Element<'a>, String> {
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|error| match error {
            AttrError::Duplicated(..) => "this element has an attribute twice",
            _ => "an attribute of this element is not `name=\"value\"`; a quote in a value is written `&quot;`",
        })?;
        attributes.push((&text[place_in(text, attribute.key.0)], place_in(text, &attribute.value)));
    }
    let (name, end) = (&text[place_in(text, tag.name().0)], whole.end - if is_one_tag { "/>".len() } else { 0 });
    let holds_fsm = OF_FSM.contains(&name);
    Ok(Element { name, whole, attributes, contents: end..end, is_one_tag, holds_fsm, ..Element::default() })
}

struct Parser<'a> {
    document: Document<'a>,
    open: Vec<Element<'a>>,
    has_root: bool,
}

/// The document, or its first fault. Half a type would give false findings, so a faulty file gives nothing else.
pub fn parse(text: &str) -> Result<Document<'_>, (TextRange, String)> {
    // The reader does not count a byte-order mark. Old editors end a file with a mark of their own.
    let unmarked = text.trim_start_matches('\u{feff}');
    let mut reader = reader(unmarked.trim_end_matches(|it: char| it.is_whitespace() || it == '\u{1a}' || it == '\0'));
    let position = |reader: &Reader<&[u8]>| {
        text.floor_char_boundary(text.len() - unmarked.len() + reader.buffer_position() as usize)
    };
    let source = Source { text, quoting: Quoting::XmlText, ..Source::default() };
    let document = Document { source, root: Element::default(), default_attribute: None };
    let mut parser = Parser { document, open: Vec::new(), has_root: false };
    loop {
        let start = position(&reader);
        let fault = |(at, cause): (usize, String)| (range(at, at), format!("this XML cannot be read: {cause}"));
        match reader.read_event().map_err(|error| fault((start, error.to_string())))? {
            Event::Eof if parser.has_root => return Ok(parser.document),
            Event::Eof => {
                let name = parser.open.last().map_or(ROOT, |it| it.name);
                return Err(fault((start, format!("it ends inside `<{name}>`, and may be cut short"))));
            }
            event => parser.take(&event, start..position(&reader)).map_err(fault)?,
        }
    }
}

impl<'a> Parser<'a> {
    fn take(&mut self, event: &Event, place: Quoted) -> Result<(), (usize, String)> {
        let (text, start) = (self.document.source.text, place.start);
        let outside = |side: &str| format!("this stands {side}, where XML takes only comments");
        let after_root = || outside(&format!("after `</{ROOT}>`"));
        match event {
            Event::Start(_) | Event::Empty(_) if self.has_root => return Err((start, after_root())),
            Event::Start(_) | Event::Empty(_)
                if self.open.last().is_some_and(|it| ["when", "action"].contains(&it.name)) =>
            {
                return Err((start, "a `<` in a clause or an action is written `&lt;`".into()));
            }
            Event::Start(tag) => self.open.push(opened(text, tag, place, false).map_err(|cause| (start, cause))?),
            Event::Empty(tag) => self.close(opened(text, tag, place, true).map_err(|cause| (start, cause))?),
            Event::End(_) => {
                let open = self.open.pop().unwrap_or_default();
                self.close(Element {
                    whole: open.whole.start..place.end,
                    contents: open.contents.start..start,
                    ..open
                });
            }
            Event::Text(_) | Event::CData(_) | Event::GeneralRef(_) => {
                let first_text = self.open.last().and_then(|it| it.first_text).or_else(|| self.first_letter(&place));
                match (self.open.last_mut(), first_text) {
                    (Some(element), _) => element.first_text = first_text,
                    (None, Some(at)) if self.has_root => return Err((at, after_root())),
                    (None, Some(at)) => return Err((at, outside(&format!("before `<{ROOT}>`")))),
                    (None, None) => {}
                }
            }
            Event::DocType(_) if self.has_root || !self.open.is_empty() => {
                return Err((start, format!("a DOCTYPE must stand before `<{ROOT}>`")));
            }
            Event::DocType(_) => {
                let doctype = Doctype::read(text, place)?;
                (self.document.source.entities, self.document.default_attribute) =
                    (doctype.entities, doctype.default_attribute);
            }
            _ => {}
        }
        Ok(())
    }

    fn first_letter(&self, place: &Quoted) -> Option<usize> {
        if self.document.source.text[place.clone()].trim().is_empty() {
            return None;
        }
        let field = Field::read(&self.document.source, place);
        field.pieces(field.filled_lines().next()?).next().map(|(_, source)| source.start)
    }

    fn close(&mut self, element: Element<'a>) {
        let depth = self.open.len();
        match self.open.last_mut() {
            None => (self.document.root, self.has_root) = (element, true),
            Some(parent) => {
                parent.holds_fsm |= element.holds_fsm;
                parent.children.extend((depth < DEEPEST).then_some(element));
            }
        }
    }
}
