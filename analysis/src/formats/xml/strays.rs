//! Whatever stands where the reader does not look. Passing over it in silence would pass for a clean check.

use super::document::{DEVICES, Document, Element, LOGICAL_UNITS, NODES, ROOT};
use crate::formats::exported::Problems;
use crate::formats::exported::field::Field;
use crate::text::wording::did_you_mean;
use smi_syntax::range;

#[derive(Default)]
pub struct Strays {
    pub of_types: Problems,
    pub of_nodes: Problems,
    /// Nothing in them is known to belong to an FSM.
    pub others: Problems,
}

/// The children that an element may have any number of, and those that it may have once.
fn children_of(name: &str) -> (&'static [&'static str], &'static [&'static str]) {
    match name {
        ROOT => (&[NODES, DEVICES, LOGICAL_UNITS], &[]),
        NODES => (&["fsmnode"], &[]),
        "fsmnode" => (&[], &["parentNode", "node", "device", "type"]),
        DEVICES | LOGICAL_UNITS => (&["type"], &[]),
        "type" => (&["states"], &["typeName", "panel"]),
        "states" => (&["state"], &[]),
        "state" => (&["when", "action"], &[]),
        _ => (&[], &[]),
    }
}

fn home_of(name: &str) -> Option<&'static str> {
    let parents = [ROOT, NODES, LOGICAL_UNITS, "fsmnode", "type", "states", "state"];
    parents.into_iter().find(|parent| children_of(parent).0.contains(&name) || children_of(parent).1.contains(&name))
}

pub fn strays(document: &Document) -> Strays {
    let mut finder = Finder { document, found: Strays::default() };
    finder.look_into(&document.root, ROOT);
    let default = "this default is not read: write the attribute on each element that needs it";
    finder
        .found
        .others
        .extend(document.default_attribute.map(|at| (range(at, at + "<!ATTLIST".len()), default.into())));
    finder.found
}

struct Finder<'a> {
    document: &'a Document<'a>,
    found: Strays,
}

impl Finder<'_> {
    fn faults(&mut self, section: &str) -> &mut Problems {
        if section == NODES { &mut self.found.of_nodes } else { &mut self.found.of_types }
    }

    fn look_into(&mut self, element: &Element, section: &str) {
        let (name, (repeated, single)) = (element.name, children_of(element.name));
        if let Some(at) = element.first_text {
            let message = format!("this text is not read: `<{name}>` takes only other elements");
            self.faults(section).push((range(at, at), message));
        }
        if let Some(lacking) = self.lacking(element) {
            self.faults(section).push((element.tag_range(), format!("this `<{name}>` has no {lacking}")));
        } else if name == "fsmnode" {
            self.found.others.extend(self.gap_in_row(element).map(|it| (element.tag_range(), it.into())));
        }
        let mut seen = Vec::new();
        for child in &element.children {
            let (own, place) = (child.name, child.tag_range());
            if !repeated.contains(&own) && !single.contains(&own) {
                self.unexpected(child, element, section);
            } else if seen.contains(&own) {
                self.faults(section).push((place, format!("this second `<{own}>` is not read")));
            } else if let ("when", DEVICES, Some(_)) = (own, section, child.first_text) {
                self.found
                    .others
                    .push((place, "this clause is not read: fwFSM generates none for a device type".into()));
            } else if !single.contains(&own) && name != "state" {
                self.look_into(child, if name == ROOT { own } else { section });
            } else {
                seen.extend(single.iter().find(|it| **it == own));
                let inner = child.children.iter().map(|it| (it.tag_range(), format!("`<{own}>` takes only text")));
                self.faults(section).extend(inner);
            }
        }
    }

    fn gap_in_row(&self, row: &Element) -> Option<&'static str> {
        let lacks = |child: &str| Field::read(&self.document.source, &row.contents_of(child)).word().is_empty();
        let gaps = [
            ("type", "this `<fsmnode>` has no `<type>`, so its node is left out unless another row gives one"),
            ("parentNode", "this `<fsmnode>` has no `<parentNode>`, so it gives its node no parent; a root's is `FSM`"),
        ];
        gaps.into_iter().find(|(child, _)| lacks(child)).map(|(_, gap)| gap)
    }

    fn lacking(&self, element: &Element) -> Option<&'static str> {
        let (name, what) = match element.name {
            "fsmnode" => (element.contents_of("node"), "name in a `<node>`"),
            "type" => (element.contents_of("typeName"), "name in a `<typeName>`"),
            "state" => (element.attribute("id").unwrap_or_default(), "name in an `id`"),
            _ => return None,
        };
        let lacks_action_name = element.all("action").any(|it| it.attribute("id").is_none()) && element.name == "state";
        match Field::read(&self.document.source, &name).word() {
            "" => Some(what),
            _ => lacks_action_name.then_some("`id` on one of its actions"),
        }
    }

    fn unexpected(&mut self, stray: &Element, parent: &Element, section: &str) {
        let (own, place, (repeated, single)) = (stray.name, stray.tag_range(), children_of(parent.name));
        // A device type's scripts and lists of elements are not SML.
        let is_of_device =
            (section, parent.name) == (DEVICES, "type") && !stray.holds_fsm && stray.attribute("id").is_none();
        let is_empty = stray.first_text.is_none() && stray.children.is_empty() && stray.attributes.is_empty();
        if is_of_device || is_empty {
            return;
        }
        let expected = repeated.iter().chain(single).copied();
        let near =
            expected.clone().find(|it| it.eq_ignore_ascii_case(own)).or_else(|| smi_syntax::slip_for(own, expected));
        let message = match home_of(own) {
            Some(home) => {
                format!("this `<{own}>` is not read: it belongs in `<{home}>`, and stands in `<{}>`", parent.name)
            }
            None => {
                format!("this `<{own}>` is not read: `<{}>` has no such element{}", parent.name, did_you_mean(near))
            }
        };
        let is_of_tree = own == "fsmnode" || stray.all("fsmnode").next().is_some();
        match stray.holds_fsm || near.or(home_of(own)).is_some() {
            true => self.faults(if is_of_tree { NODES } else { section }).push((place, message)),
            false => self.found.others.push((place, message)),
        }
    }
}
