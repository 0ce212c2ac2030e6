//! What made a clause true.

use super::rosters::{Class, News, Rosters};
use super::step::Motive;
use crate::model::{Body, Condition, Name, StateTest};
use crate::semantics::condition::Evaluator;
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::groups::GroupId;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::viewpoint::Viewpoint;
use crate::semantics::logic::Booleans;
use crate::text::wording::listed;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

const MOST_NAMED: usize = 3;

/// Whether the members of a class help a test to the wanted value: by being in the set, or by having left it.
pub fn favours(class: &Class, test: &StateTest, wanted: bool) -> bool {
    match &class.state {
        Some(state) => (test.accepts(Some(state)) == wanted) == class.is_present,
        None => !class.is_present,
    }
}

/// "A, B, C and 5 more in ERROR", for each state. Classes may share members.
pub fn in_words<'c>(
    system: &TransitionSystem,
    classes: impl Iterator<Item = (&'c Name, &'c BTreeSet<UnitId>)>,
) -> Vec<String> {
    let mut by_state: BTreeMap<&Name, Vec<&BTreeSet<UnitId>>> = BTreeMap::new();
    classes
        .filter(|(_, members)| !members.is_empty())
        .for_each(|(state, members)| by_state.entry(state).or_default().push(members));
    let describe = |(state, mut sets): (&Name, Vec<&BTreeSet<UnitId>>)| {
        sets.sort_by_key(|it| (std::cmp::Reverse(it.len()), std::ptr::from_ref(*it)));
        sets.dedup_by_key(|it| std::ptr::from_ref(*it));
        let others: BTreeSet<&UnitId> =
            sets[1..].iter().copied().flatten().filter(|it| !sets[0].contains(it)).collect();
        let first: BTreeSet<&UnitId> = sets.iter().flat_map(|it| it.iter().take(MOST_NAMED + 1)).collect();
        let mut names: Vec<String> =
            first.iter().take(MOST_NAMED + 1).map(|&&it| system.units[it].name.to_string()).collect();
        let count = sets[0].len() + others.len();
        if count > names.len() {
            names[MOST_NAMED] = format!("{} more", count - MOST_NAMED);
        }
        format!("{} in {state}", listed(&names, MOST_NAMED))
    };
    by_state.into_iter().map(describe).collect()
}

/// Gathers what a true condition rests on.
pub struct Grounds<'a> {
    viewpoint: Viewpoint<'a>,
    body: &'a Body,
    rosters: &'a Rosters,
    /// For each device, the last report that changed its parameters.
    new_values: &'a FxHashMap<UnitId, News>,
    classes: Vec<&'a Class>,
    latest: Option<&'a News>,
}

impl<'a> Grounds<'a> {
    /// The children that make it true, and of all that it rests on, what happened last.
    pub fn motive(
        viewpoint: Viewpoint<'a>,
        (body, condition): (&'a Body, &Condition),
        rosters: &'a Rosters,
        new_values: &'a FxHashMap<UnitId, News>,
    ) -> Motive {
        let mut grounds = Grounds { viewpoint, body, rosters, new_values, classes: Vec::new(), latest: None };
        grounds.add(condition, true);
        let classes = grounds.classes.iter().filter_map(|it| Some((it.state.as_ref()?, &it.members)));
        Motive { children: in_words(viewpoint.system, classes), because: grounds.latest.and_then(|it| it.step.clone()) }
    }

    fn hear(&mut self, news: Option<&'a News>) {
        self.latest = self.latest.into_iter().chain(news).max_by_key(|it| it.tick);
    }

    /// The condition has the wanted value, or is GHOST.
    fn add(&mut self, condition: &Condition, wanted: bool) {
        let (rosters, unit) = (self.rosters, self.viewpoint.unit);
        let group = condition.subject(self.body).and_then(|it| rosters.groups.of_subject(unit, it));
        match condition {
            Condition::Not(inner) => self.add(inner, !wanted),
            Condition::And(parts) | Condition::Or(parts) => {
                let needs_all = matches!(condition, Condition::And(_)) == wanted;
                for part in parts {
                    let truth = Evaluator { logic: &mut Booleans, world: &self.viewpoint, body: self.body }.truth(part);
                    if needs_all || (!truth.ghost && truth.yes == wanted) {
                        self.add(part, wanted);
                    }
                }
            }
            Condition::Test(test) => {
                group.into_iter().for_each(|it| self.add_test(&self.body.tests[*test], it, wanted))
            }
            Condition::Empty { .. } => self.hear(group.map(|it| &rosters.all[it].last_set_change)),
            Condition::Compare(comparison) => {
                let comparison = &self.body.comparisons[*comparison];
                for operand in [&comparison.left, &comparison.right] {
                    self.hear(self.viewpoint.variable_of(operand).and_then(|(owner, ..)| self.new_values.get(&owner)));
                }
            }
            Condition::Missing => {}
        }
    }

    fn add_test(&mut self, test: &StateTest, group: GroupId, wanted: bool) {
        let classes = &self.rosters.all[group].classes;
        // Where one member is enough, it makes no difference which others have left, unless they were busy.
        let is_one_enough = test.any == wanted && classes.iter().any(|it| it.is_present && !it.members.is_empty());
        for class in classes.iter().filter(|it| favours(it, test, wanted)) {
            if class.is_present {
                self.classes.push(class);
            }
            if class.is_present || !is_one_enough || class.state.is_none() {
                self.hear(class.arrivals.last().and_then(|&(_, member)| self.rosters.news_of(group, member)));
            }
        }
    }
}
