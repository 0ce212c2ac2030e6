//! The transitions of a device that follows its siblings, as a majority object does.

use crate::model::{Body, Comparison, Condition, StateId, StateTest, SubjectId};
use crate::semantics::condition::{Evaluator, Truth, World};
use crate::semantics::engine::program::transition::{Guard, Label, Transition, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::{Environment, Tie, may_speak};
use crate::semantics::logic::Logic;
use std::ops::Not;

/// A guard, unless its value is known.
#[derive(Clone)]
enum Term {
    Constant(bool),
    Open(Guard),
}

impl PartialEq for Term {
    fn eq(&self, other: &Term) -> bool {
        matches!((self, other), (Term::Constant(a), Term::Constant(b)) if a == b)
    }
}

impl From<bool> for Term {
    fn from(value: bool) -> Term {
        Term::Constant(value)
    }
}

impl Not for Term {
    type Output = Term;

    fn not(self) -> Term {
        match self {
            Term::Constant(value) => Term::Constant(!value),
            Term::Open(guard) => Term::Open(guard.negated()),
        }
    }
}

impl Term {
    fn into_guard(self) -> Guard {
        match self {
            Term::Constant(true) => Guard::all([]),
            Term::Constant(false) => Guard::any([]),
            Term::Open(guard) => guard,
        }
    }
}

struct Terms;

impl Logic for Terms {
    type Bit = Term;

    fn all(&mut self, bits: impl IntoIterator<Item = Term>) -> Term {
        let open: Vec<Term> = bits.into_iter().filter(|it| *it != true.into()).collect();
        match open.contains(&false.into()) {
            true => false.into(),
            false if open.is_empty() => true.into(),
            false => Term::Open(Guard::all(open.into_iter().map(Term::into_guard))),
        }
    }
}

struct Siblings<'r> {
    system: &'r TransitionSystem,
    environment: &'r Environment,
    device: UnitId,
}

impl Environment {
    /// The other children of a unit's parents that a subject of the requirements selects.
    pub fn siblings(&self, system: &TransitionSystem, unit: UnitId, subject: SubjectId) -> Vec<UnitId> {
        let children =
            system.real_parents(unit).flat_map(|parent| &system.units[parent].children).map(|&it| system.real(it));
        children.filter(|it| *it != unit && self.selected[subject].binary_search(it).is_ok()).collect()
    }
}

impl World<Terms> for Siblings<'_> {
    fn test(&self, logic: &mut Terms, _: usize, test: &StateTest) -> Truth<Term> {
        let is_listed = |unit: UnitId| {
            let states = &self.system.units[unit].kind.states;
            let listed = StateId::below(states.len()).filter(|&state| test.lists(Some(&states[state])));
            Terms.any(listed.map(|state| Term::Open(Guard::StateOf(unit, state))))
        };
        Truth::of_children(
            logic,
            test,
            self.environment.siblings(self.system, self.device, test.of.subject).into_iter().map(is_listed),
        )
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<Term> {
        Truth::exactly(!self.has_receiver(subject))
    }

    fn answer(&self, _: &Comparison) -> Truth<Term> {
        Truth::ghost()
    }

    fn has_receiver(&self, subject: SubjectId) -> Term {
        (!self.environment.siblings(self.system, self.device, subject).is_empty()).into()
    }

    fn is_deleted(&self, _: SubjectId) -> bool {
        false
    }
}

/// For each tie of a device its transition, and unless that is optional, when the device has to make it.
pub fn transitions_of_ties(
    system: &TransitionSystem,
    environment: &Environment,
    body: &Body,
    device: UnitId,
) -> Vec<(Transition, Option<Guard>)> {
    let (world, ties) = (&Siblings { system, environment, device }, &environment.behaviours[device].ties);
    let holds = |condition: &Condition| Evaluator { logic: &mut Terms, world, body }.truth(condition).yes.into_guard();
    let conditions: Vec<Guard> = ties.iter().map(|tie| holds(&tie.condition)).collect();
    let transition = |(index, &Tie { is_optional, to, .. }): (usize, &Tie)| {
        let stronger = (0..ties.len()).filter(|&it| !ties[it].is_optional && (is_optional || it < index));
        let is_elsewhere = Guard::StateOf(device, to).negated();
        let is_due = Guard::all(
            [is_elsewhere, conditions[index].clone()]
                .into_iter()
                .chain(stronger.map(|it| conditions[it].clone().negated())),
        );
        let label = if is_optional { Label::Drift(to) } else { Label::Proceed(to) };
        (label.when(Guard::all([is_due.clone(), may_speak()])), (!is_optional).then_some(is_due))
    };
    ties.iter().enumerate().map(transition).collect()
}
