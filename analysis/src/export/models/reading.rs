//! Guards and conditions as expressions. Who is whose child is fixed in a model, so GHOST folds away here.

use super::expr::{Expr, Expressions, ListEntry, Variable};
use crate::model::{Body, Comparison, Condition, StateId, StateTest, SubjectId};
use crate::semantics::condition::{Evaluator, Truth, World};
use crate::semantics::engine::program::Program;
use crate::semantics::engine::program::guards::{Field, Reading};
use crate::semantics::engine::program::transition::{CommandId, Guard, UnitId};
use crate::semantics::engine::state::system::{Selection, TransitionSystem};
use crate::semantics::engine::step::environment::Environment;
use std::collections::BTreeSet;

/// Any configuration, as one unit reads it.
#[derive(Clone, Copy)]
pub struct Symbolic<'m> {
    pub system: &'m TransitionSystem,
    pub environment: &'m Environment,
    pub unit: UnitId,
    /// Its action has never had to wait.
    pub is_fresh: bool,
    /// Those that it has sent a command since it began to run.
    pub commanded: &'m [UnitId],
    /// It is in the middle of a turn, and so busy whatever its variables say.
    pub is_running: bool,
}

/// Only a device owes answers, and a stand-in has no state of its own.
pub fn variables(system: &TransitionSystem, unit: UnitId) -> impl Iterator<Item = Variable> + use<> {
    let own = &system.units[unit];
    let (state, owed) = (own.stands_for.is_none().then_some(Field::State), own.is_device().then_some(Field::Owed));
    state.into_iter().chain([Field::Location, Field::Queue, Field::Locks]).chain(owed).map(move |it| (unit, it))
}

pub fn is_in(system: &TransitionSystem, unit: UnitId, state: StateId) -> Expr {
    Expr::Is((system.real(unit), Field::State), state.index())
}

pub fn is_list((_, field): Variable) -> bool {
    matches!(field, Field::Queue | Field::Owed)
}

/// For each device that can, where it must go on by itself.
pub fn passing(system: &TransitionSystem, environment: &Environment) -> Vec<(UnitId, Expr)> {
    let when =
        |(unit, guard): &(UnitId, Guard)| (*unit, guard.value(Expressions, &Symbolic::new(system, environment, *unit)));
    environment.passing_when.iter().map(when).collect()
}

pub fn settled(system: &TransitionSystem, environment: &Environment) -> Expr {
    environment.settled(Expressions, system, &Symbolic::new(system, environment, UnitId::TOP))
}

/// Where a condition is true. `members` gives `None` for a subject that fwFSM deletes.
pub fn expression<'m>(
    system: &'m TransitionSystem,
    body: &Body,
    condition: &Condition,
    members: impl Fn(SubjectId) -> Option<&'m [UnitId]>,
) -> Expr {
    Evaluator { logic: &mut Expressions, world: &FixedTree { system, members }, body }.truth(condition).yes
}

impl<'m> Symbolic<'m> {
    pub fn new(system: &'m TransitionSystem, environment: &'m Environment, unit: UnitId) -> Symbolic<'m> {
        Symbolic { system, environment, unit, is_fresh: false, commanded: &[], is_running: false }
    }

    pub fn members(&self, subject: SubjectId) -> Option<&[UnitId]> {
        match &self.system.units[self.unit].selections[subject] {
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
        if field == Field::State { is_in(self.system, unit, StateId(value)) } else { Expr::Is((unit, field), value) }
    }

    fn is_at_least(&self, unit: UnitId, field: Field, value: usize) -> Expr {
        Expr::AtLeast((unit, field), value)
    }

    fn is_longer(&self, unit: UnitId, list: Field, than: usize) -> Expr {
        Expr::Longer((unit, list), than)
    }

    fn begins_with(&self, list: Field, command: Option<CommandId>) -> Expr {
        match command {
            Some(command) => Expr::Begins((self.unit, list), ListEntry::Command(command)),
            None => Expr::all([self.is_longer(self.unit, list, 0), !self.next_is_lock()]),
        }
    }

    fn next_is_lock(&self) -> Expr {
        let parents = self.system.units[self.unit].parents.iter();
        let locks = |&&it: &&UnitId| self.system.units[it].program.as_deref().is_some_and(Program::has_locks);
        Expr::any(
            parents.filter(locks).map(|&parent| Expr::Begins((self.unit, Field::Queue), ListEntry::LockOf(parent))),
        )
    }

    fn has_asked(&self, other: UnitId) -> Expr {
        Expr::Contains((other, Field::Queue), ListEntry::LockOf(self.unit))
    }

    fn is_busy(&self, unit: UnitId) -> Expr {
        let is_there = Expr::AtLeast((unit, Field::Location), self.system.units[unit].first_busy_location().index());
        Expr::any([is_there, (self.is_running && unit == self.unit).into()])
    }

    /// The guards of a whole turn are read before it, so a child that it has commanded is not taken to be idle.
    fn is_idle(&self, unit: UnitId) -> Expr {
        match unit {
            _ if self.commanded.contains(&unit) => Expr::FALSE,
            _ if unit == self.unit => self.is_fresh.into(),
            _ => !Expr::AtLeast((unit, Field::Location), self.system.units[unit].first_response_location().index()),
        }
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
        let Some(program) = &self.system.units[self.unit].program else { return Expr::FALSE };
        expression(self.system, &program.machine.body, condition, |subject| self.members(subject))
    }

    fn is_settled(&self) -> Expr {
        settled(self.system, self.environment)
    }
}

struct FixedTree<'m, Members> {
    system: &'m TransitionSystem,
    members: Members,
}

impl<'m, Members: Fn(SubjectId) -> Option<&'m [UnitId]>> World<Expressions> for FixedTree<'m, Members> {
    fn test(&self, logic: &mut Expressions, _: usize, test: &StateTest) -> Truth<Expr> {
        let is_listed = |&child: &UnitId| {
            let states = test.states.iter().filter_map(|word| self.system.units[child].kind.state_named(&word.name));
            Expr::any(states.map(|state| is_in(self.system, child, state)))
        };
        Truth::of_children(logic, test, (self.members)(test.of.subject).unwrap_or_default().iter().map(is_listed))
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
