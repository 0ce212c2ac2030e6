//! Reading and writing the parameters of a running system.

use super::viewpoint::Viewpoint;
use crate::model::{Argument, Comparison, Key, Name, Operand, Parameter, Relation, Term, ValueType};
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{Computation, Slot, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::{Running, Selection};
use crate::semantics::engine::state::values::Value;
use std::cmp::Ordering;

impl Viewpoint<'_> {
    /// The variable of a parameter in scope, and its type. The frame's own hide the object's.
    fn variable(&self, name: &str) -> Option<(usize, ValueType)> {
        let unit = &self.running.units[self.unit];
        let among = |first: usize, parameters: &[Parameter]| {
            parameters
                .iter()
                .position(|it| it.name.name.is(name))
                .map(|index| (unit.first_parameter() + first + index, parameters[index].value_type))
        };
        let frame = unit.program.as_ref().map(|program| &program.frames[self.frame]);
        let local = frame.and_then(|frame| among(frame.first_variable, &frame.parameters));
        local.or_else(|| among(0, &unit.kind.machine()?.body.parameters))
    }

    pub fn parameter(&self, name: &str) -> Option<Value> {
        let (running, unit) = (self.running, &self.running.units[self.unit]);
        let text = |name: &Name| Some(Value::Text(name.clone()));
        match name.to_ascii_uppercase().as_str() {
            "_OBJECT_" => text(&unit.name),
            "_STATE_" | "_STATE" => text(running.state_name(self.config, self.unit)),
            "_DOMAIN_" | "&SMIDOMAIN" => text(&running.domain_name),
            "_ACTION_" => {
                let program = unit.program.as_ref()?;
                let frame = if self.frame == 0 {
                    program.places[running.place(self.config, self.unit)].frame
                } else {
                    self.frame
                };
                text(
                    program.frames[frame].action.map_or(&Name::default(), |(command, _)| running.command_name(command)),
                )
            }
            _ => running.values.as_ref().and_then(|_| running.value(self.config[self.variable(name)?.0])),
        }
    }

    pub fn operand(&self, operand: &Operand) -> Option<Value> {
        let value = match &operand.term {
            Term::Literal(value_type, text) => Value::Text(text.clone()).cast(*value_type),
            Term::Parameter(word) => self.parameter(&word.name),
            Term::Member { owner: None, name } => Viewpoint { frame: 0, ..*self }.parameter(&name.name),
            Term::Member { owner: Some(owner), name } => {
                // fwFSM writes the first child's name for `$T`, so it makes no difference who is excluded.
                let first = match &self.running.units[self.unit].selections[owner.subject] {
                    Selection::Fixed(units) => units.first().copied(),
                    _ => self.members(owner.subject).first().copied(),
                };
                let unit = first.or_else(|| self.running.unit_named(&self.name_of(owner.subject)))?;
                Viewpoint { unit, frame: 0, ..*self }.parameter(&name.name)
            }
        }?;
        operand.cast.map_or(Some(value.clone()), |to| value.cast(to))
    }

    pub fn order_holds(&self, comparison: &Comparison) -> Option<bool> {
        let order = match (self.operand(&comparison.left)?, self.operand(&comparison.right)?) {
            (Value::Text(a), Value::Text(b)) => a.cmp(&b),
            (Value::Int(a), Value::Int(b)) => a.cmp(&b),
            (a, b) => a.number()?.partial_cmp(&b.number()?)?,
        };
        Some(order == if comparison.relation == Relation::Equal { Ordering::Equal } else { Ordering::Less })
    }

    pub fn arguments(&self, arguments: &[Argument]) -> Vec<(Key, Value)> {
        let kept = arguments.iter().filter(|_| self.running.values.is_some());
        kept.filter_map(|it| Some((it.name.name.key(), self.operand(&it.value)?))).collect()
    }

    /// The slot that a `set` changes, and its new value.
    pub fn assignment(&self, Computation { target, cast, left, right }: &Computation) -> Option<(usize, Value)> {
        let (Term::Parameter(name) | Term::Member { owner: None, name }) = &target.term else { return None };
        self.running.values.as_ref()?;
        let (slot, value_type) = Viewpoint { frame: 0, ..*self }.variable(&name.name)?;
        let value = match right {
            Some((operator, right)) => self.operand(left)?.combine(*operator, self.operand(right)?)?,
            None => self.operand(left)?,
        };
        Some((slot, cast.map_or(Some(value.clone()), |to| value.cast(to))?.cast(value_type)?))
    }
}

impl Running {
    pub fn value(&self, slot: Slot) -> Option<Value> {
        self.values.as_ref()?.borrow().value(slot)
    }

    pub fn slot_of(&self, value: Value) -> Slot {
        self.values.as_ref().map_or(0, |table| table.borrow_mut().slot_of(value))
    }

    pub fn check_tables(&self) -> Result<(), Unsupported> {
        if self.values.as_ref().is_some_and(|table| table.borrow().is_full) {
            return Err(Unsupported::TooManyValues);
        }
        if self.lists.borrow().is_full { Err(Unsupported::TooManyQueues) } else { Ok(()) }
    }

    /// Makes the tables anew once they have grown large, so that a run can go on for ever. Other configurations of the
    /// system lose their meaning.
    pub fn forget_unused(&self, config: &mut [Slot]) {
        const LARGE: usize = Slot::MAX as usize / 2;
        let Some(table) = &self.values else { return };
        if table.borrow().len() < LARGE && !self.lists.borrow().is_large() {
            return;
        }
        let (values, lists) = (table.take(), self.lists.take());
        let renewed = |slot: Slot| values.value(slot).map_or(0, |value| self.slot_of(value));
        for unit in &self.units {
            for slot in &mut config[unit.slot(Field::Queue)..unit.first_parameter()] {
                let with_new_values = |&entry: &Entry| {
                    if let Entry::Command(id, it) = entry { Entry::Command(id, renewed(it)) } else { entry }
                };
                *slot =
                    self.lists.borrow_mut().slot_of(&lists.get(*slot).iter().map(with_new_values).collect::<Vec<_>>());
            }
            let own = unit.kind.machine().map_or(0, |machine| machine.body.parameters.len());
            let count = unit.program.as_ref().map_or(own, |program| program.variables);
            config[unit.first_parameter()..][..count].iter_mut().for_each(|slot| *slot = renewed(*slot));
        }
    }

    /// 0 for none.
    pub fn slot_of_arguments(&self, arguments: Vec<(Key, Value)>) -> Slot {
        if arguments.is_empty() { 0 } else { self.slot_of(Value::Arguments(arguments)) }
    }

    pub fn arguments(&self, slot: Slot) -> Vec<(Key, Value)> {
        match self.value(slot) {
            Some(Value::Arguments(arguments)) => arguments,
            _ => Vec::new(),
        }
    }

    /// Answers a unit's comparisons as a witness does, until one of its parameters changes.
    pub fn impose(&mut self, config: &[Slot], unit: UnitId, answers: &[bool]) {
        let values = self.own_values(config, unit).to_vec();
        self.overrides.answers.insert(unit, (answers.to_vec(), values));
    }

    /// The slots of a unit's own parameters.
    pub fn own_values<'c>(&self, config: &'c [Slot], unit: UnitId) -> &'c [Slot] {
        let unit = &self.units[unit];
        let count = unit.kind.machine().filter(|_| self.values.is_some()).map_or(0, |it| it.body.parameters.len());
        &config[unit.first_parameter()..][..count]
    }

    /// Gives parameters their arguments, or else their defaults or no value, from the unit's variable `first` on.
    pub fn bind(
        &self,
        config: &mut [Slot],
        unit: UnitId,
        first: usize,
        parameters: &[Parameter],
        arguments: &[(Key, Value)],
    ) {
        for (index, parameter) in parameters.iter().enumerate().filter(|_| self.values.is_some()) {
            let given =
                arguments.iter().find(|(name, _)| name.0.is(&parameter.name.name)).map(|(_, value)| value.clone());
            let default = || match &parameter.default.as_ref()?.term {
                Term::Literal(_, text) => Some(Value::Text(text.clone())),
                _ => None,
            };
            let value = given.or_else(default).and_then(|value| value.cast(parameter.value_type));
            config[self.units[unit].first_parameter() + first + index] = value.map_or(0, |value| self.slot_of(value));
        }
    }

    /// A unit's own parameters, with their values.
    pub fn parameters(&self, config: &[Slot], unit: UnitId) -> Vec<(Key, Value)> {
        let view = Viewpoint::new(self, config, unit);
        let declared = self.units[unit].kind.machine().into_iter().flat_map(|machine| &machine.body.parameters);
        declared.filter_map(|it| Some((it.name.name.key(), view.parameter(&it.name.name)?))).collect()
    }

    /// Says whether the unit has such a parameter and the value suits it.
    pub fn set_parameter(&self, config: &mut [Slot], unit: UnitId, name: &str, value: Value) -> bool {
        let variable = self.values.as_ref().and_then(|_| Viewpoint::new(self, config, unit).variable(name));
        let Some((slot, value)) = variable.and_then(|(slot, value_type)| Some((slot, value.cast(value_type)?))) else {
            return false;
        };
        config[slot] = self.slot_of(value);
        true
    }
}
