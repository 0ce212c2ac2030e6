//! Quiescence: the states in which a subtree can rest, whatever has happened before. They are worked out from the bottom
//! up, once for each shape: in a settled system no clause with a response is the first true one.
//!
//! Every answer is an over-approximation. So it can prove a claim, and never refute one.

use super::abstraction::{Abstraction, ChildGroup, Conduct, Subtree};
use super::test_bits::{Bounds, Decided, SeenBy, TestBits, joined};
use crate::model::{Condition, Requirements, StateId, SubjectId};
use crate::semantics::engine::state::system::Selection;
use crate::semantics::engine::step::environment::Environment;
use crate::verify::budget::Effort;
use rustc_hash::FxHashSet;
use std::ops::BitOr;

/// The state of a subtree's top, and the tests of the requirements that the subtree decides.
type Seen = (StateId, Decided);

/// What a parent can see of its children together.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct View {
    own: Decided,
    required: Decided,
}

impl BitOr for View {
    type Output = View;

    fn bitor(self, other: View) -> View {
        View { own: self.own | other.own, required: self.required | other.required }
    }
}

pub struct Quiescence<'a> {
    pub abstraction: &'a Abstraction<'a>,
    pub environment: &'a Environment,
    pub file: &'a Requirements,
    pub effort: &'a Effort<'a>,
    /// Otherwise every moment counts, and each unit may be in any state that it can reach.
    pub is_at_rest: bool,
}

impl Quiescence<'_> {
    /// Whether a condition of the requirements surely has this value.
    pub fn is_always(&self, value: bool, condition: &Condition) -> bool {
        let Some(tests) = &TestBits::of_some(&self.file.conditions, [condition]) else { return false };
        let mut seen = Vec::new();
        for subtree in &self.abstraction.subtrees {
            let Some(own) = self.seen_of(subtree, &seen, tests) else { return false };
            seen.push(own);
        }
        let selects = &|subject: SubjectId| Some(!self.environment.selected[subject].is_empty());
        let may_differ = |&(_, decided): &Seen| {
            SeenBy { tests, bounds: Bounds::exactly(decided), selects }.may_be(!value, condition)
        };
        !seen[self.abstraction.top()].iter().any(may_differ)
    }

    fn seen_of(&self, subtree: &Subtree, below: &[FxHashSet<Seen>], required: &TestBits) -> Option<FxHashSet<Seen>> {
        let unit = &self.abstraction.system.units[subtree.unit];
        let states = StateId::below(subtree.reachable.len()).filter(|&state| subtree.reachable[state]);
        let states = states.map(|state| (state, required.decided_by(&subtree.marks, &unit.kind.states[state])));
        let body = match &subtree.conduct {
            Conduct::Device(moves) => {
                return Some(states.filter(|&(state, _)| !(self.is_at_rest && moves.is_passing(state))).collect());
            }
            Conduct::Node { program, .. } => &*program.machine.body,
        };
        let tests = &TestBits::of_some(body, body.clauses().filter(|_| self.is_at_rest).map(|it| &it.1.condition))?;
        let of_group = |group: &ChildGroup| {
            let names = &self.abstraction.unit(group.subtree).kind.states;
            let by_state: Vec<Decided> = names.iter().map(|state| tests.decided_by(&group.subjects, state)).collect();
            let view = |&(state, required): &Seen| View { own: by_state[state], required };
            (below[group.subtree].iter().map(view).collect(), group.count)
        };
        let views = joined(subtree.child_groups.iter().map(of_group), |steps| self.effort.spend(steps))?;
        let selects = &|subject: SubjectId| {
            (!matches!(unit.selections[subject], Selection::Deleted)).then(|| subtree.has_receiver(subject))
        };
        let mut seen = FxHashSet::default();
        for (state, decided) in states {
            self.effort.spend(8 * views.len())?;
            let fits = |view: &&View| {
                !self.is_at_rest || SeenBy { tests, bounds: Bounds::exactly(view.own), selects }.may_rest_in(state)
            };
            seen.extend(views.iter().filter(fits).map(|view| (state, view.required | decided)));
        }
        Some(seen)
    }
}
