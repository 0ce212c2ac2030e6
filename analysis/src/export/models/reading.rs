//! Guards and conditions as expressions. Who is whose child is fixed in a model, so GHOST folds away here.

use super::expr::{Expr, Expressions, Variable};
use crate::model::{Body, Comparison, Condition, StateTest, SubjectId};
use crate::semantics::condition::{Evaluator, Truth, World};
use crate::semantics::engine::environment::Environment;
use crate::semantics::engine::guards::{Field, Reading};
use crate::semantics::engine::running::{Running, Selection};
use crate::semantics::engine::transition::UnitId;
use std::collections::BTreeSet;

/// Any configuration, as one unit reads it.
pub struct Symbolic<'m> {
    pub running: &'m Running,
    pub environment: &'m Environment,
    pub unit: UnitId,
}

/// A device has no place.
pub fn variables(running: &Running, unit: UnitId) -> impl Iterator<Item = Variable> + use<> {
    let has_place = running.units[unit].program.is_some();
    [Field::State, Field::Place, Field::Queue]
        .into_iter()
        .filter(move |&it| it != Field::Place || has_place)
        .map(move |it| (unit, it))
}

pub fn settled(running: &Running, environment: &Environment) -> Expr {
    let all = (0..running.units.len()).flat_map(|unit| variables(running, unit));
    let is_idle = all.filter(|(_, field)| *field != Field::State).map(|variable| Expr::Is(variable, 0));
    let rests = environment.passing_states.iter().map(|&(unit, state)| !Expr::Is((unit, Field::State), state));
    Expr::all(is_idle.chain(rests))
}

/// Where a condition is true. `members` gives `None` for a subject that fwFSM deletes.
pub fn expression<'m>(
    running: &'m Running,
    body: &Body,
    condition: &Condition,
    members: impl Fn(SubjectId) -> Option<&'m [UnitId]>,
) -> Expr {
    Evaluator { logic: &mut Expressions, world: &FixedTree { running, members }, body }.truth(condition).yes
}

impl Symbolic<'_> {
    pub fn members(&self, subject: SubjectId) -> Option<&[UnitId]> {
        match &self.running.units[self.unit].selections[subject] {
            Selection::Fixed(units) => Some(units),
            _ => None,
        }
    }
}

impl Reading<Expressions> for Symbolic<'_> {
    fn unit(&self) -> UnitId {
        self.unit
    }

    fn has(&self, unit: UnitId, field: Field, value: usize) -> Expr {
        Expr::Is((unit, field), value)
    }

    fn is_in_action(&self, unit: UnitId) -> Expr {
        if self.running.units[unit].program.is_some() { Expr::InAction(unit) } else { Expr::FALSE }
    }

    fn selected(&self, subjects: &[SubjectId]) -> impl Iterator<Item = UnitId> {
        subjects
            .iter()
            .filter_map(|&subject| self.members(subject))
            .flatten()
            .copied()
            .collect::<BTreeSet<_>>()
            .into_iter()
    }

    fn satisfies(&self, condition: &Condition) -> Expr {
        let Some(program) = &self.running.units[self.unit].program else { return Expr::FALSE };
        expression(self.running, &program.machine.body, condition, |subject| self.members(subject))
    }

    fn is_settled(&self) -> Expr {
        settled(self.running, self.environment)
    }
}

struct FixedTree<'m, Members> {
    running: &'m Running,
    members: Members,
}

impl<'m, Members: Fn(SubjectId) -> Option<&'m [UnitId]>> World<Expressions> for FixedTree<'m, Members> {
    fn test(&self, _: &mut Expressions, _: usize, test: &StateTest) -> Truth<Expr> {
        let matches = |&child: &UnitId| {
            let states = test.states.iter().filter_map(|word| self.running.units[child].kind.state_named(&word.name));
            let is_listed = Expr::any(states.map(|state| Expr::Is((child, Field::State), state)));
            if test.negated { !is_listed } else { is_listed }
        };
        match (self.members)(test.of.subject).unwrap_or_default() {
            [] => Truth::ghost(),
            children if test.any => Truth::exactly(Expr::any(children.iter().map(matches))),
            children => Truth::exactly(Expr::all(children.iter().map(matches))),
        }
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<Expr> {
        Truth::exactly(!self.has_receiver(subject))
    }

    /// A system that has one is refused.
    fn answer(&self, _: &Comparison) -> Truth<Expr> {
        Truth::ghost()
    }

    fn has_receiver(&self, subject: SubjectId) -> Expr {
        (self.members)(subject).is_some_and(|children| !children.is_empty()).into()
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        (self.members)(subject).is_none()
    }
}
