//! Where a configuration keeps the values of parameters.

use super::lists::Entry;
use super::system::TransitionSystem;
use super::values::Value;
use crate::model::{Key, Parameter, Term};
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;

impl TransitionSystem {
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
            let own = unit.kind.parameters().len();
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
}
