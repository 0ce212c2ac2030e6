//! Writes a type into its elements. What stays keeps its bytes, and what is new is laid out like its neighbours.

use super::document::{Element, parse};
use super::{state_elements, type_elements};
use crate::formats::exported::field::{Field, ended_lines, framed};
use crate::formats::exported::quoting::{Quoting, Source};
use crate::formats::exported::render::USUAL_VISIBILITY;
use crate::formats::exported::type_text::{ClauseText, RoutineText, StateText, Text, TypeText};
use crate::formats::exported::unstorable::{Obstacle, Unstorable};
use crate::text::edits::{Edit, apply_edits_within, in_order};
use smi_syntax::range;

/// Of an export that holds this one type.
pub fn edits(export: &str, new: &TypeText, line_ending: &str) -> Result<Vec<Edit>, Unstorable> {
    let unplaced = Some(&new.parameters).filter(|it| !it.text.is_empty()).or(new.functions.first().map(|it| &it.name));
    if let Some(text) = unplaced {
        return Err(Obstacle::NotInXml.at(text.line));
    }
    let document = parse(export).map_err(|_| Obstacle::ReadsOtherwise.at(1))?;
    let (_, element) = type_elements(&document.root).next().ok_or(Obstacle::ReadsOtherwise.at(1))?;
    Ok(Writer { source: &document.source, line_ending, is_device: new.is_device }.of_type(element, new))
}

struct Writer<'a> {
    source: &'a Source<'a>,
    line_ending: &'a str,
    is_device: bool,
}

/// A member of a list of elements, as it is to be.
enum Member {
    /// Its index in the old list, and the edits inside it.
    Old(usize, Vec<Edit>),
    New(String),
}

fn insertion(at: usize, text: String) -> Edit {
    Edit { range: range(at, at), text }
}

/// `<name/>` gets an end tag for what is inserted into it.
fn inside(element: &Element, edits: Vec<Edit>) -> Vec<Edit> {
    if !element.is_one_tag || edits.is_empty() {
        return edits;
    }
    let contents: String = edits.into_iter().map(|edit| edit.text).collect();
    vec![Edit {
        range: range(element.contents.start, element.whole.end),
        text: format!(">{contents}</{}>", element.name),
    }]
}

impl Writer<'_> {
    fn quoted(&self, quoting: Quoting, text: &str) -> String {
        quoting.quote(text).replace('\n', self.line_ending)
    }

    fn attribute(&self, name: &str, value: &str) -> String {
        format!(" {name}=\"{}\"", self.quoted(Quoting::XmlAttribute, value))
    }

    fn block(&self, block: &Text) -> String {
        self.quoted(Quoting::XmlText, &framed("", &block.text, ""))
    }

    /// The blanks before an element.
    fn lead(&self, element: &Element) -> &str {
        let before = &self.source.text[..element.whole.start];
        &before[before.trim_ascii_end().len()..]
    }

    /// The same, without empty lines.
    fn lead_like(&self, element: &Element) -> String {
        let lead = self.lead(element);
        lead.rsplit_once(['\r', '\n']).map_or(lead.into(), |(_, indent)| format!("{}{indent}", self.line_ending))
    }

    fn lead_inside(&self, parent: &Element) -> String {
        parent.children.last().map_or_else(|| deeper(&self.lead_like(parent)), |child| self.lead_like(child))
    }

    fn of_type(&self, element: &Element, new: &TypeText) -> Vec<Edit> {
        let (lead, end) = (self.lead_inside(element), end_of_children(element));
        let mut edits = match element.all("panel").next() {
            Some(panel) => {
                let edit = Field::read(self.source, &panel.contents).set_word(&new.panel.text, self.line_ending);
                inside(panel, Vec::from_iter(edit))
            }
            None if new.panel.text.is_empty() => Vec::new(),
            None => {
                let after_name = element.all("typeName").next().map_or(end, |it| it.whole.end);
                vec![insertion(after_name, format!("{lead}<panel>{}</panel>", Quoting::XmlText.quote(&new.panel.text)))]
            }
        };
        let old: Vec<&Element> = state_elements(element).collect();
        let list = element.all("states").next();
        let state_lead = list.map_or_else(|| deeper(&lead), |it| self.lead_inside(it));
        let items = new.states.iter().map(|state| match state.origin {
            Some(index) => Member::Old(index, self.of_state(old[index], state)),
            None => Member::New(self.new_state(state, &state_lead)),
        });
        let of_states = self.of_list(&old, items, list.map_or(end, end_of_children), &state_lead);
        edits.extend(match list {
            Some(list) if old.is_empty() => inside(list, of_states),
            None if !of_states.is_empty() => {
                let states: String = of_states.into_iter().map(|edit| edit.text).collect();
                vec![insertion(end, format!("{lead}<states>{states}{lead}</states>"))]
            }
            _ => of_states,
        });
        edits
    }

    fn of_state(&self, element: &Element, state: &StateText) -> Vec<Edit> {
        let (lead, mut contents) = (self.lead_inside(element), Vec::new());
        if !state.keeps_clauses {
            let old: Vec<&Element> = element.all("when").collect();
            let items = state.clauses.iter().map(|clause| match clause.origin {
                Some(index) => Member::Old(index, self.set_block(old[index], &clause.entry)),
                None => Member::New(self.new_clause(clause)),
            });
            contents.extend(self.of_list(&old, items, element.contents.start, &lead));
        }
        let old: Vec<&Element> = element.all("action").collect();
        let items = state.actions.iter().map(|action| match action.origin {
            Some(index) => Member::Old(index, self.of_action(old[index], action)),
            None => Member::New(self.new_action(action)),
        });
        contents.extend(self.of_list(&old, items, end_of_children(element), &lead));
        let attributes =
            [self.set_word(element, "id", &state.name, ""), self.set_word(element, "color", &state.colour, "")];
        attributes.into_iter().flatten().chain(inside(element, contents)).collect()
    }

    fn of_action(&self, element: &Element, action: &RoutineText) -> Vec<Edit> {
        let mut edits = Vec::from_iter(self.set_word(element, "id", &action.name, ""));
        if action.is_separator() {
            return edits;
        }
        let parameters = element.attribute("params");
        if Text::of_parameters(self.source, parameters.as_slice()).text != action.parameters.text {
            let lines = action.parameters.declarations();
            edits.extend(match parameters {
                Some(old) => Field::read_attribute(self.source, &old).set_lines(&lines, self.line_ending),
                None => Some(self.add_attribute(element, "params", &ended_lines(&lines))),
            });
        }
        edits.extend(self.set_word(element, "visible", &action.visibility, USUAL_VISIBILITY));
        edits.extend(if self.is_device { Vec::new() } else { self.set_block(element, &action.body) });
        edits
    }

    fn set_block(&self, element: &Element, block: &Text) -> Vec<Edit> {
        let edit = Field::read(self.source, &element.contents).set_block(&block.text, self.line_ending);
        inside(element, Vec::from_iter(edit))
    }

    /// `unstated` is what a missing or blank attribute means.
    fn set_word(&self, element: &Element, name: &str, word: &Text, unstated: &str) -> Option<Edit> {
        match element.attribute(name).map(|value| Field::read_attribute(self.source, &value)) {
            old if word.text == unstated && old.as_ref().is_none_or(|it| it.word().is_empty()) => None,
            Some(old) => old.set_word(&word.text, self.line_ending),
            None => Some(self.add_attribute(element, name, &word.text)),
        }
    }

    fn add_attribute(&self, element: &Element, name: &str, value: &str) -> Edit {
        let after_last = element.attributes.last().map(|(_, value)| value.end + "\"".len());
        insertion(after_last.unwrap_or(element.tag_range().end().into()), self.attribute(name, value))
    }

    fn new_clause(&self, clause: &ClauseText) -> String {
        format!("<when>{}</when>", self.block(&clause.entry))
    }

    fn new_action(&self, action: &RoutineText) -> String {
        let visibility = if action.is_separator() { USUAL_VISIBILITY } else { &action.visibility.text };
        let parameters = ended_lines(&action.parameters.declarations());
        let attributes = [("id", &*action.name.text), ("params", &parameters), ("visible", visibility)];
        let attributes = attributes.map(|(name, value)| self.attribute(name, value)).concat();
        format!("<action{attributes}>{}</action>", self.block(&action.body))
    }

    fn new_state(&self, state: &StateText, lead: &str) -> String {
        let clauses = state.clauses.iter().map(|it| self.new_clause(it));
        let children = clauses.chain(state.actions.iter().map(|it| self.new_action(it)));
        let contents: String = children.map(|child| deeper(lead) + &child).collect();
        let (name, colour) = (self.attribute("id", &state.name.text), self.attribute("color", &state.colour.text));
        format!("<state{name}{colour}>{contents}{lead}</state>")
    }

    /// An element that is out of its old order is taken out, and put in again. An empty list begins at `start`.
    fn of_list(&self, old: &[&Element], items: impl Iterator<Item = Member>, start: usize, lead: &str) -> Vec<Edit> {
        let with_lead = |element: &Element| range(element.whole.start - self.lead(element).len(), element.whole.end);
        let mut end = old.first().map_or(start, |first| with_lead(first).start().into());
        let (mut edits, mut stays, mut next) = (Vec::new(), vec![false; old.len()], 0);
        for item in items {
            match item {
                Member::Old(index, inner) if index >= next => {
                    (stays[index], next, end) = (true, index + 1, old[index].whole.end);
                    edits.extend(inner);
                }
                Member::Old(index, inner) => {
                    let moved = apply_edits_within(self.source.text, old[index].whole.clone(), &in_order(inner));
                    edits.push(insertion(end, format!("{lead}{moved}")));
                }
                Member::New(text) => edits.push(insertion(end, format!("{lead}{text}"))),
            }
        }
        let gone = old.iter().zip(stays).filter(|(_, stays)| !stays);
        edits.extend(gone.map(|(element, _)| Edit { range: with_lead(element), text: String::new() }));
        edits
    }
}

fn end_of_children(element: &Element) -> usize {
    element.children.last().map_or(element.contents.start, |last| last.whole.end)
}

/// One step further in, where elements have lines of their own.
fn deeper(lead: &str) -> String {
    if lead.contains(['\r', '\n']) { format!("{lead}\t") } else { lead.into() }
}
