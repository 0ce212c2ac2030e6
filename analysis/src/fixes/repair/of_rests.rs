//! The edits that might make a node leave a state in which it should not rest.

use super::candidate::{Candidate, Editor, Tier};
use crate::finding::condition_text::condition_text;
use crate::fixes::shift::Shift;
use crate::model::{ClauseId, Colour, Destination, Name, StateId, StateTest, When};
use crate::query::checks::MachineCheck;
use crate::rules::behaviour::resting::Merged;
use crate::semantics::scene::Scene;
use crate::system::context::Group;
use crate::text::wording::one_line_of;
use crate::verify::machine::resting::Fault;

pub const STAGES: [&[Tier]; 1] =
    [&[Tier::Quantifier, Tier::Negation, Tier::StateName, Tier::AddedState, Tier::Swap, Tier::Copy, Tier::WayOut]];

/// Of the clauses and tests of a large machine, only so many are tried.
const MOST: usize = 24;

pub fn of_tier(check: MachineCheck, target: &Merged, tier: Tier) -> Vec<Candidate> {
    let mut mender = Mender { editor: Editor { check, tier, found: Vec::new() }, target, state: target.found.state };
    let own = &check.machine.body.states[target.found.state].whens;
    let tests = own
        .iter()
        .filter(|when| when.has_response())
        .flat_map(|when| when.condition.tests(&check.machine.body))
        .take(MOST);
    let which = |test: &StateTest| format!(" in `{}`", crate::text::wording::one_line(check.text(test.site)));
    match tier {
        Tier::Quantifier => tests.for_each(|test| mender.editor.flip_quantifier(test, &which(test))),
        Tier::Negation => tests.for_each(|test| mender.editor.negate(test, &which(test))),
        Tier::StateName => mender.renamed_states(),
        Tier::AddedState => mender.added_states(tests.collect()),
        Tier::Swap => mender.swaps(),
        Tier::Copy => mender.copies(),
        _ => mender.ways_out(),
    }
    mender.editor.found
}

struct Mender<'a, 'b> {
    editor: Editor<'a>,
    target: &'b Merged<'b>,
    /// Where the node rests.
    state: StateId,
}

impl<'a, 'b> Mender<'a, 'b> {
    fn scene(&self) -> impl Scene {
        self.target.found.witness.scene(self.editor.body(), &self.target.surroundings.context, self.state)
    }

    fn whens(&self) -> &'a [When] {
        &self.editor.body().states[self.state].whens
    }

    /// The states of the witness that the clauses may have forgotten, each with its group and its colour.
    fn forgotten(&self) -> Vec<(&'b Group, &'b Name, Option<Colour>)> {
        let groups = self.target.surroundings.context.groups.iter().zip(&self.target.found.witness.groups).enumerate();
        let all = groups.flat_map(|(id, (group, present))| present.iter().map(move |&it| (id, group, it)));
        let is_meant = |id: usize, own: usize| match self.target.found.fault {
            Fault::Unhandled { group, state } => (group, state) == (id, own),
            _ => true,
        };
        let counted = all.filter(|(_, group, _)| !group.colours.is_empty());
        counted
            .filter_map(|(id, group, it)| {
                Some((group, &group.states[it.state.filter(|&own| is_meant(id, own))?], group.colour(it)))
            })
            .collect()
    }

    /// In the order of the text, the tests of a group's children that list one state and not another.
    fn tests_listing(&self, group: &Group, listed: &Name, unlisted: &Name) -> Vec<&'a StateTest> {
        let is_wanted =
            |it: &&StateTest| group.can_select(it.of.subject) && it.lists(Some(listed)) && !it.lists(Some(unlisted));
        let mut tests: Vec<&StateTest> = self.editor.body().tests.iter().filter(is_wanted).collect();
        tests.sort_by_key(|test| self.editor.range(test.site).start());
        tests
    }

    /// The names that the clauses test a group's children for.
    fn tested(&self, group: &Group) -> Vec<&'a Name> {
        let tests = self.editor.body().deciding_tests().filter(|test| group.can_select(test.of.subject));
        let mut seen = rustc_hash::FxHashSet::default();
        tests
            .flat_map(|test| &test.states)
            .map(|word| &word.name)
            .filter(|it| seen.insert(it.key()))
            .take(MOST)
            .collect()
    }

    /// A name that no child has may be the old name of the forgotten state.
    fn renamed_states(&mut self) {
        let contexts = self.editor.check.contexts(false);
        let states = || contexts.iter().flat_map(|it| &it.context.groups).flat_map(|group| &group.states);
        for (group, state, _) in self.forgotten() {
            for old in
                self.tested(group).into_iter().filter(|old| !old.is(&Name::DEAD) && !states().any(|it| it.is(old)))
            {
                let words = self.tests_listing(group, old, state).into_iter().flat_map(|test| &test.states);
                let edits =
                    words.filter(|it| it.name.is(old)).map(|it| (self.editor.range(it.site), state.to_string()));
                self.editor.offer(&format!("Change {old} to {state}"), edits.collect(), Shift::None);
            }
        }
    }

    /// A state joins those that look like it: in all lists, or in one of this state's.
    fn added_states(&mut self, own_tests: Vec<&StateTest>) {
        for (group, state, colour) in self.forgotten() {
            let is_alike = |other: &Name| {
                let known = group.states.iter().position(|it| it.is(other)).and_then(|at| group.colours[at]);
                known.map_or(other.sounds_alarming(), Colour::is_alarm) == colour.is_some_and(Colour::is_alarm)
            };
            for other in self.tested(group).into_iter().filter(|other| is_alike(other) && !other.is(&Name::DEAD)) {
                let tests = self.tests_listing(group, other, state);
                self.editor.add_state(&format!("Add {state} beside {other}"), &tests, state);
            }
            for test in own_tests.iter().filter(|it| group.can_select(it.of.subject) && !it.lists(Some(state))) {
                self.editor.add_state_to_test(test, state);
            }
        }
    }

    /// A `stay_in_state` may hide a later clause.
    fn swaps(&mut self) {
        let (body, whens) = (self.editor.body(), self.whens());
        let Some(index) = self.scene().first_true(body, whens) else { return };
        let is_hidden =
            |&later: &usize| whens[later].has_response() && self.scene().holds(body, &whens[later].condition);
        for later in (index + 1..whens.len()).filter(is_hidden).take(MOST).collect::<Vec<_>>() {
            self.editor.swap(ClauseId { state: self.state, index }, later);
        }
    }

    /// First, or else as late as it can stand. Of two places that do the same, a way into an alarm takes the first.
    fn insert(&mut self, clause: &str, to: StateId) {
        let body = self.editor.body();
        let last = self.scene().first_true(body, self.whens()).unwrap_or(self.whens().len());
        let places = if body.states[to].colour.is_some_and(Colour::is_alarm) { [0, last] } else { [last, 0] };
        places.into_iter().for_each(|index| self.editor.insert(ClauseId { state: self.state, index }, clause));
    }

    fn copies(&mut self) {
        let (body, check) = (self.editor.body(), self.editor.check);
        let leaves = |when: &&When| {
            destination(when).is_some_and(|to| to != self.state) && self.scene().holds(body, &when.condition)
        };
        let others = body.clauses().filter(|(clause, _)| clause.state != self.state).map(|(_, when)| when);
        let copy = |when: &When| Some((one_line_of(check.text(when.site), usize::MAX), destination(when)?));
        let mut texts: Vec<_> = others.filter(leaves).filter_map(copy).collect();
        texts.sort();
        texts.dedup();
        texts.iter().take(MOST).for_each(|(text, to)| self.insert(text, *to));
    }

    /// To where the node could rest as well, once what leads into this state is no longer true.
    fn ways_out(&mut self) {
        let (body, check) = (self.editor.body(), self.editor.check);
        let entering = body.clauses().map(|(_, when)| when).filter(|when| destination(when) == Some(self.state));
        let over = entering.filter(|when| !self.scene().holds(body, &when.condition));
        let mut conditions: Vec<String> = over.map(|when| condition_text(check, &when.condition, true)).collect();
        conditions.sort();
        conditions.dedup();
        for condition in conditions.iter().take(MOST) {
            for &other in self.target.found.others.iter().take(3) {
                self.insert(&format!("when {condition} move_to {}", check.machine.state_name(other)), other);
            }
        }
    }
}

fn destination(when: &When) -> Option<StateId> {
    when.response.destination().and_then(Destination::state)
}
