//! `repeated-state`: a list that names one state twice, where another was probably meant.

use crate::finding::{Finding, Fix};
use crate::model::{Key, StateTest, Word};
use crate::query::checks::MachineCheck;
use crate::source::codes::Code;
use rustc_hash::FxHashMap;
use smi_syntax::TextRange;

/// The search for twins reads every test.
const MOST_TOLD: usize = 100;

pub fn check(check: MachineCheck, found: &mut Vec<Finding>) {
    let lists = check.machine.body.tests.iter().filter(|test| test.states.len() > 1);
    let repeats = lists.flat_map(|test| repeats(test).into_iter().map(move |pair| (test, pair)));
    found.extend(repeats.take(MOST_TOLD).map(|(test, (first, again))| describe(check, test, first, again)));
}

/// The index of each name that an earlier one has, after that one's.
fn repeats(test: &StateTest) -> Vec<(usize, usize)> {
    const FEW: usize = 16;
    let mut firsts = FxHashMap::default();
    let first_of = |(index, word): (usize, &Word)| match test.states.len() {
        ..FEW => (test.states.iter().position(|it| it.name.is(&word.name)).unwrap_or(index), index),
        _ => (*firsts.entry(Key(word.name.clone())).or_insert(index), index),
    };
    test.states.iter().enumerate().map(first_of).filter(|(first, index)| first != index).collect()
}

fn describe(check: MachineCheck, test: &StateTest, first: usize, again: usize) -> Finding {
    let (word, range) = (&test.states[again], |index: usize| check.item.range_of(test.states[index].site));
    let mut finding = check
        .on_range(Code::RepeatedState, range(again), format!("this list names {} twice", word.name))
        .related(check.span(test.states[first].site), "it is named here first")
        .note("if another state was meant, the test now leaves that one out")
        .help("write the state that was meant, or remove this one");
    let is_twin = |other: &&StateTest| {
        other.of.subject == test.of.subject
            && other.states.len() == test.states.len()
            && test.states.iter().all(|own| other.lists(Some(&own.name)))
    };
    let mut twins = check.machine.body.tests.iter().filter(is_twin).flat_map(|twin| &twin.states);
    if let Some(meant) = twins.find(|other| !test.lists(Some(&other.name))) {
        let fix = Fix::new(format!("Change to {}", meant.name), range(again), &*meant.name);
        finding = finding
            .related(check.span(meant.site), format!("a list like it has {} here", meant.name))
            .fix(Fix { is_safe: false, ..fix });
    }
    let with_comma = TextRange::new(range(again - 1).end(), range(again).end());
    let removal = Fix::new(format!("Remove the second {}", word.name), with_comma, "");
    match check.file.outline.text[with_comma].contains(['!', '#']) {
        true => finding,
        false => finding.fix(Fix { is_safe: false, ..removal }),
    }
}

#[cfg(test)]
mod tests {
    use crate::fixture::check;
    use crate::source::codes::Code;

    #[test]
    fn a_twin_says_which_state_was_meant() {
        let text = "--- Lift.fsm\nclass: Lift\nstate: A\nwhen ( $ANY$Rope in_state {UP,DOWN} ) move_to B ! <- local-loop\nstate: B
when ( $ALL$Rope not_in_state {UP, up} ) move_to A ! <- repeated-state\n";
        let mut fixture = check(text);
        fixture.apply_first_fix(&fixture.only(Code::RepeatedState));
        assert!(fixture.text("Lift.fsm").contains("not_in_state {UP, DOWN} )"));
        assert_eq!(fixture.described(), [""; 0]);
    }
}
