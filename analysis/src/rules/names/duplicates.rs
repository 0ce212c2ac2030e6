//! `duplicate-name`.

use crate::finding::Finding;
use crate::model::{Declaration, Key, Name, StateId, WithIds, Word};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::source::codes::Code;
use crate::source::span::Span;
use rustc_hash::FxHashMap;

fn duplicate(what: &str, name: &Name, first_name: &Name, span: Span, first: Span) -> Finding {
    let is_refused = what != "parameter";
    let finding = Finding::new(Code::DuplicateName, span, format!("{what} `{name}` is declared twice"))
        .related(first, "first declared here")
        .fatal_at_start(is_refused)
        .help(format!(
            "rename or remove one of them{}",
            if is_refused { ": the translator stops at the second" } else { "" }
        ));
    if name == first_name { finding } else { finding.note("names ignore letter case") }
}

/// Classes, objects and sets have a name space each.
pub fn check_file(check: &FileCheck, found: &mut Vec<Finding>) {
    let mut seen = FxHashMap::default();
    for (index, item) in check.outline.items.iter().enumerate() {
        let (what, word) = match &item.lowered.declaration {
            Declaration::Machine(machine) => (if machine.is_class { "class" } else { "object" }, &machine.name),
            Declaration::Instance(instance) => ("object", &instance.name),
            Declaration::Set(set) => ("set", &set.name),
            Declaration::Requirements(_) | Declaration::Nothing => continue,
        };
        let (first_index, first) = *seen.entry((what, Key(&word.name))).or_insert((index, word));
        if first_index != index {
            found.push(duplicate(
                what,
                &word.name,
                &first.name,
                check.span(index, word.site),
                check.span(first_index, first.site),
            ));
        }
    }
}

pub fn check_within(check: MachineCheck, found: &mut Vec<Finding>) {
    let body = &check.machine.body;
    let mut seen = FxHashMap::default();
    let mut among = |what: &str, state: Option<StateId>, words: &mut dyn ExactSizeIterator<Item = &Word>| {
        if words.len() < 2 {
            return;
        }
        seen.clear();
        for word in words {
            let first: &Word = seen.entry(word.name.key()).or_insert_with(|| word.clone());
            if first.site != word.site {
                found.push(Finding {
                    machine: Some(check.name().clone()),
                    state: state.map(|state| check.machine.state_name(state).clone()),
                    ..duplicate(what, &word.name, &first.name, check.span(word.site), check.span(first.site))
                });
            }
        }
    };
    among("parameter", None, &mut body.parameters.iter().map(|it| &it.name));
    among("function", None, &mut body.functions.iter().map(|it| &it.name));
    among("state", None, &mut body.states.iter().map(|it| &it.name));
    for (id, state) in body.states.iter().with_ids::<StateId>() {
        among("action", Some(id), &mut state.actions.iter().map(|it| &it.name));
    }
    for (state, routine) in body.routines() {
        among("parameter", state, &mut routine.parameters.iter().map(|it| &it.name));
    }
}

#[cfg(test)]
mod tests {
    use crate::fixture::check;

    #[test]
    fn duplicates_are_shown_on_the_second_and_name_spaces_are_apart() {
        check(
        "--- a.sml\nclass: X /associated\nparameters: A, a ! <- duplicate-name
state: S\naction: GO(B, B) ! <- duplicate-name\naction: go ! <- duplicate-name\nstate: T\naction: GO\nstate: s ! <- duplicate-name
object: X is_of_class X\nobjectset: X {X}\nobject: x is_of_class X ! <- duplicate-name\nobjectset: x ! <- duplicate-name\n",
    );
    }
}
