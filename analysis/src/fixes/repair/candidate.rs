//! Small edits of clauses. Each touches as little text as it can, so comments and layout stay.

use crate::finding::Fix;
use crate::finding::condition_text::flipped_quantifier;
use crate::fixes::shift::Shift;
use crate::model::{Body, ClauseId, Name, Site, StateId, StateTest};
use crate::query::checks::MachineCheck;
use crate::text::edits::Edit;
use crate::text::indentation::{indentation, line_below, line_end};
use crate::text::wording::{counted, one_line};
use smi_syntax::TextRange;

/// Of two edits that change as much, the earlier kind is preferred.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    /// A clause that runs an empty action stays in its state instead.
    EmptyAction,
    Quantifier,
    /// `in_state` for `not_in_state`, or the other way round.
    Negation,
    StateName,
    AddedState,
    Swap,
    /// A clause that other states have.
    Copy,
    /// A clause that leaves a state when what leads into it is no longer true.
    WayOut,
    /// A `stay_in_state` clause with the condition of another clause of the loop.
    Guard,
    /// The opposite of that condition, added to a clause.
    AddedCondition,
    /// A `stay_in_state` clause that is true only where the loop's conditions meet.
    NarrowGuard,
    /// The clause stays in its state instead.
    Stay,
}

pub struct Candidate {
    pub tier: Tier,
    pub fix: Fix,
    /// Those whose text it changes.
    pub states: Vec<StateId>,
    pub shift: Shift,
}

/// Gathers the candidates of one tier.
pub struct Editor<'a> {
    pub check: MachineCheck<'a>,
    pub tier: Tier,
    pub found: Vec<Candidate>,
}

impl<'a> Editor<'a> {
    pub fn body(&self) -> &'a Body {
        &self.check.machine.body
    }

    pub fn range(&self, site: Site) -> TextRange {
        self.check.item.range_of(site)
    }

    pub fn quoted(&self, site: Site) -> String {
        format!("`{}`", one_line(self.check.text(site)))
    }

    /// The edits are in order.
    pub fn offer(&mut self, what: &str, edits: Vec<(TextRange, String)>, shift: Shift) {
        let declared = &self.body().states;
        let state_at = |(range, _): &(TextRange, String)| {
            // A function stands before all states.
            declared.partition_point(|state| self.range(state.site).start() < range.start()).checked_sub(1).map(StateId)
        };
        let mut states: Vec<StateId> = edits.iter().filter_map(state_at).collect();
        states.dedup();
        let title = match states[..] {
            [] => return,
            [only] => format!("{what} in state {}", self.check.machine.state_name(only)),
            _ => format!("{what} in {}", counted(states.len(), "state")),
        };
        let edits: Vec<Edit> = edits.into_iter().map(|(range, text)| Edit { range, text }).collect();
        // Giving up a clause altogether is for its author to decide.
        let fix = Fix { title, edits, is_safe: !matches!(self.tier, Tier::Stay | Tier::EmptyAction) };
        if self.found.iter().all(|earlier| earlier.fix.edits != fix.edits) {
            self.found.push(Candidate { tier: self.tier, fix, states, shift });
        }
    }

    /// `which` tells the test apart from its neighbours.
    pub fn flip_quantifier(&mut self, test: &StateTest, which: &str) {
        let Some(site) = test.quantifier_site else { return };
        let (old, new) = (self.check.text(site), flipped_quantifier(self.check.text(site)));
        self.offer(&format!("Change {old} to {new}{which}"), vec![(self.range(site), new.into())], Shift::None);
    }

    /// Only where it then says what another test says, or the opposite. Otherwise it would be no slip of one word.
    pub fn negate(&mut self, test: &StateTest, which: &str) {
        let is_twin = |other: &StateTest| {
            (other.any == test.any) != (other.negated == test.negated) && has_same_list(test, other)
        };
        let [old, new] = if test.negated { ["not_in_state", "in_state"] } else { ["in_state", "not_in_state"] };
        let word = smi_syntax::lex(self.check.text(test.site)).find(|lexeme| lexeme.is(old));
        if let Some(word) = word.filter(|_| self.body().tests.iter().any(is_twin)) {
            let range = smi_syntax::range(word.start, word.end()) + self.range(test.site).start();
            self.offer(&format!("Change {old} to {new}{which}"), vec![(range, new.into())], Shift::None);
        }
    }

    /// The tests are in order.
    pub fn add_state(&mut self, what: &str, tests: &[&StateTest], state: &Name) {
        let edit = |test: &&StateTest| {
            let (first, last) = (self.range(test.states.first()?.site), self.range(test.states.last()?.site));
            let written = self.check.text(test.site);
            let comma = if written.contains(", ") { ", " } else { "," };
            Some(match written.trim_end().ends_with('}') {
                true => (TextRange::empty(last.end()), format!("{comma}{state}")),
                false => (first, format!("{{{}{comma}{state}}}", test.states[0].name)),
            })
        };
        self.offer(what, tests.iter().filter_map(edit).collect(), Shift::None);
    }

    /// To this test alone, and to all that ask the same.
    pub fn add_state_to_test(&mut self, test: &StateTest, state: &Name) {
        let is_same = |it: &&StateTest| (it.any, it.negated) == (test.any, test.negated) && has_same_list(test, it);
        let mut all: Vec<&StateTest> = self.body().tests.iter().filter(is_same).collect();
        all.sort_by_key(|test| self.range(test.site).start());
        self.add_state(&format!("Add {state} to {}", self.quoted(test.site)), &[test], state);
        self.add_state(&format!("Add {state} to every {}", self.quoted(test.site)), &all, state);
    }

    /// A clause takes the comment at the end of its line with it.
    pub fn swap(&mut self, clause: ClauseId, later: usize) {
        let (text, whens) = (&self.check.file.outline.text, &self.body().states[clause.state].whens);
        let with_comment = |range: TextRange| TextRange::new(range.start(), line_end(text, range.end()));
        let [own, other] = [clause.index, later].map(|index| with_comment(self.range(whens[index].site)));
        let [first, second] = [clause.index, later].map(|index| self.quoted(whens[index].response_site));
        if own.end() <= other.start() {
            let edits = vec![(own, text[other].into()), (other, text[own].into())];
            self.offer(&format!("Swap the clauses {first} and {second}"), edits, Shift::Swapped(clause, later));
        }
    }

    /// A new clause that then has this place.
    pub fn insert(&mut self, place: ClauseId, clause: &str) {
        let (text, state) = (&self.check.file.outline.text, &self.body().states[place.state]);
        let (edit, position) = match (state.whens.get(place.index), state.whens.last()) {
            (Some(next), _) => {
                let start = self.range(next.site).start();
                let line = format!("{clause}{}{}", smi_syntax::line_ending(text), indentation(text, start));
                ((TextRange::empty(start), line), format!("before {}", self.quoted(next.response_site)))
            }
            (None, Some(last)) => {
                let line = format!("{}{clause}", indentation(text, self.range(last.site).start()));
                (line_below(text, self.range(last.site).end(), &line), "as the last clause".into())
            }
            (None, None) => {
                let name = self.range(state.name.site);
                (
                    line_below(text, name.end(), &format!("{}    {clause}", indentation(text, name.start()))),
                    "first".into(),
                )
            }
        };
        self.offer(&format!("Add `{}` {position}", one_line(clause)), vec![edit], Shift::Added(place));
    }
}

fn has_same_list(a: &StateTest, b: &StateTest) -> bool {
    let within = |a: &StateTest, b: &StateTest| a.states.iter().all(|it| b.lists(Some(&it.name)));
    a.of.subject == b.of.subject && within(a, b) && within(b, a)
}
