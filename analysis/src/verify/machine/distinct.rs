//! One situation for each way in which a machine's tests can go together. A test is decided as soon as one child
//! decides it, so these are the unions of what single children decide, and real types have a few dozen.

use super::cells::{is_dead, state_name};
use crate::model::{Body, Condition, StateTest};
use crate::semantics::comparison::{Answers, decided_by_state};
use crate::semantics::condition::decides;
use crate::semantics::situation::Situation;
use crate::system::context::{Context, Group, Presence};
use crate::verify::budget::{Budget, GaveUp};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// The tests that differ from each other, then the `empty` tests and questions, that decide where a machine rests.
pub fn deciding_leaves(body: &Body) -> Vec<&Condition> {
    let mut seen = FxHashSet::default();
    let mut leaves: Vec<&Condition> = body.deciding_conditions().into_iter().flat_map(Condition::leaves).collect();
    leaves.retain(|leaf| match **leaf {
        Condition::Test(id) => seen.insert((0, body.first_equal_tests[id])),
        Condition::Empty { set, .. } => seen.insert((1, set.subject.index())),
        Condition::Compare(id) => {
            let comparison = &body.comparisons[id];
            decided_by_state(comparison, "").is_none() && seen.insert((2, comparison.question))
        }
        _ => false,
    });
    leaves.sort_by_key(|leaf| !matches!(leaf, Condition::Test(_)));
    leaves
}

/// The tests that are decided, and then the subjects that select a child.
type Marks = FixedBitSet;

/// The plainest first, and at most `most`. With `given`, a child of that group is like that.
pub fn situations(
    budget: &Budget,
    (body, context): (&Body, &Context),
    given: Option<(usize, Presence)>,
    most: usize,
) -> Result<Vec<Situation>, GaveUp> {
    let leaves = deciding_leaves(body);
    let tests: Vec<&StateTest> = leaves.iter().flat_map(|leaf| leaf.tests(body)).collect();
    let mut found = vec![(Marks::with_capacity(tests.len() + context.roles.len()), Vec::<Vec<Presence>>::new())];
    for (id, group) in context.groups.iter().enumerate() {
        let choices = choices(group, &tests, context.roles.len());
        let first = match given.filter(|(own, _)| *own == id) {
            Some((_, presence)) => vec![(marks(group, presence, &tests, context.roles.len()), presence)],
            None => choices.clone(),
        };
        found.iter_mut().for_each(|(_, groups)| groups.push(Vec::new()));
        let mut layer = std::mem::take(&mut found);
        found.extend(layer.iter().filter(|_| group.may_be_absent && given.is_none_or(|(own, _)| own != id)).cloned());
        let mut seen: FxHashSet<Marks> = found.iter().map(|(marks, _)| marks.clone()).collect();
        // Each round has one more child in a state of its own.
        for round in 0..group.count.map_or(usize::MAX, |count| count.max(1) as usize) {
            let start = found.len();
            for (before, groups) in &layer {
                for (own, presence) in if round == 0 { &first } else { &choices } {
                    let marks = before | own;
                    if seen.insert(marks.clone()) {
                        let mut groups = groups.clone();
                        groups[id].insert(0, *presence);
                        found.push((marks, groups));
                    }
                }
                if found.len() > most {
                    return Err(GaveUp);
                }
            }
            budget.supervisor.checkpoint();
            budget.require_time()?;
            layer = found[start..].to_vec();
            if layer.is_empty() {
                break;
            }
        }
    }
    found.sort_by_cached_key(|(_, groups)| {
        let has_dead = context.groups.iter().zip(groups).any(|(group, it)| it.iter().any(|&it| is_dead(group, it)));
        (has_dead, groups.iter().map(Vec::len).sum::<usize>())
    });
    let answers = all_answers(body, &leaves, most / found.len().max(1))?;
    let situation = |groups: &Vec<_>, answers: &Answers| Situation {
        groups: groups.clone(),
        answers: answers.clone(),
        busy: Vec::new(),
    };
    Ok(found.iter().flat_map(|(_, groups)| answers.iter().map(|answers| situation(groups, answers))).collect())
}

/// One state for each way in which a child of the group can affect the tests.
fn choices(group: &Group, tests: &[&StateTest], subjects: usize) -> Vec<(Marks, Presence)> {
    let other = (group.has_other_state || group.states.is_empty()).then_some(None);
    let states = (0..group.states.len()).map(Some).chain(other);
    let mut presences: Vec<Presence> =
        group.memberships().flat_map(|it| states.clone().map(move |state| Presence { state, ..it })).collect();
    presences.sort_by_key(|&it| is_dead(group, it));
    let mut seen = FxHashSet::default();
    let all = presences.into_iter().map(|presence| (marks(group, presence, tests, subjects), presence));
    all.filter(|(marks, _)| seen.insert(marks.clone())).collect()
}

fn marks(group: &Group, presence: Presence, tests: &[&StateTest], subjects: usize) -> Marks {
    let mut marks = Marks::with_capacity(tests.len() + subjects);
    // What the machine's own object decides goes with its state, and not with the situation.
    if !group.is_self {
        let is_decided =
            |test: &StateTest| group.selects(test.of.subject, presence) && decides(test, state_name(group, presence));
        marks.extend((0..tests.len()).filter(|&test| is_decided(tests[test])));
        marks.extend(group.selecting(presence).iter().map(|subject| tests.len() + subject.index()));
    }
    marks
}

fn all_answers(body: &Body, leaves: &[&Condition], most: usize) -> Result<Vec<Answers>, GaveUp> {
    let answers = |yes: &BTreeSet<usize>| Answers::new(body, |comparison| yes.contains(&comparison.question));
    let mut all = vec![BTreeSet::new()];
    for leaf in leaves {
        let Condition::Compare(id) = leaf else { continue };
        let with_it = all.iter().map(|yes| yes | &BTreeSet::from([body.comparisons[*id].question]));
        all.extend(with_it.filter(|yes| answers(yes).are_consistent(body)).collect::<Vec<_>>());
        if all.len() > most {
            return Err(GaveUp);
        }
    }
    Ok(all.iter().map(answers).collect())
}
