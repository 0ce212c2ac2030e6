//! Parameters. A slot holds the number of a value in a table, so configurations stay rows of numbers.

use super::view::View;
use super::{PARAMETERS, Running, Slot, UnitId, Unsupported};
use crate::model::{
    Argument, Comparison, Destination, Key, Machine, Name, Op, Operand, Parameter, Relation, Subject, Term, Use,
    ValueType, strip_prefix,
};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::cmp::Ordering;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Value {
    Int(i64),
    /// The bits of an `f64`.
    Float(u64),
    Text(Name),
    /// The arguments of a queued command.
    Arguments(Vec<(Key, Value)>),
}

/// Slot 0 is "no value".
#[derive(Default)]
pub struct Table {
    values: Vec<Value>,
    slots: FxHashMap<Value, Slot>,
    is_full: bool,
}

/// Whether anything that a machine does can depend on a parameter.
pub fn depends_on_values(machine: &Machine) -> bool {
    let clauses = machine.body.clauses().filter_map(|(_, when)| when.response.destination());
    let mut destinations = machine.body.instructions().flat_map(|it| it.op.destinations()).chain(clauses);
    !machine.body.comparisons.is_empty()
        || machine.subjects.iter().any(Subject::is_parameter)
        || destinations.any(|it| matches!(it, Destination::Parameter(_)))
}

pub fn uses_own_name(machine: &Machine) -> bool {
    let mut found = false;
    machine.body.for_each_use(|_, used| {
        found |= matches!(used, Use::Parameter(word) if word.name.is("_OBJECT_"))
            || matches!(used, Use::Member { owner: Some(_), .. })
    });
    found
}

impl std::fmt::Display for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Value::Int(number) => write!(f, "{number}"),
            Value::Float(bits) => write!(f, "{:?}", f64::from_bits(*bits)),
            Value::Text(text) => write!(f, "{text}"),
            Value::Arguments(list) => write!(
                f,
                "{}",
                list.iter().map(|(name, value)| format!("{}={value}", name.0)).collect::<Vec<_>>().join(", ")
            ),
        }
    }
}

impl Value {
    fn number(&self) -> Option<f64> {
        match self {
            Value::Int(number) => Some(*number as f64),
            Value::Float(bits) => Some(f64::from_bits(*bits)),
            _ => self.to_string().trim().parse().ok(),
        }
    }

    /// `None` where the engine logs a failure and goes on.
    pub fn cast(self, to: ValueType) -> Option<Value> {
        let hexadecimal = |text: &str| i64::from_str_radix(strip_prefix(text, "0x")?, 16).ok();
        Some(match (to, &self) {
            (ValueType::Int, Value::Int(_)) => self,
            (ValueType::Int, Value::Text(text)) => {
                Value::Int(text.parse().ok().or_else(|| hexadecimal(text)).or(self.number().map(|it| it as i64))?)
            }
            (ValueType::Int, _) => Value::Int(self.number()? as i64),
            (ValueType::Float, _) => Value::Float(self.number()?.to_bits()),
            (ValueType::String, _) => Value::Text(Name::new(&self.to_string())),
        })
    }

    fn combine(self, operator: char, other: Value) -> Option<Value> {
        /// A string that doubles in a loop would otherwise fill the memory.
        const LONGEST_TEXT: usize = 1 << 12;
        match (&self, &other) {
            (Value::Text(a), Value::Text(b)) => (operator == '+' && a.len() + b.len() <= LONGEST_TEXT)
                .then(|| Value::Text(Name::new(&format!("{a}{b}")))),
            (Value::Float(_), _) | (_, Value::Float(_)) => {
                let (a, b) = (self.number()?, other.number()?);
                let result =
                    [('+', a + b), ('-', a - b), ('*', a * b), ('/', a / b)].into_iter().find(|it| it.0 == operator)?.1;
                result.is_finite().then(|| Value::Float(result.to_bits()))
            }
            _ => {
                let (Value::Int(a), Value::Int(b)) = (self.cast(ValueType::Int)?, other.cast(ValueType::Int)?) else {
                    return None;
                };
                let results = [
                    ('+', a.checked_add(b)),
                    ('-', a.checked_sub(b)),
                    ('*', a.checked_mul(b)),
                    ('/', a.checked_div(b)),
                    ('%', a.checked_rem(b)),
                ];
                results.into_iter().find(|it| it.0 == operator)?.1.map(Value::Int)
            }
        }
    }
}

impl View<'_, '_> {
    /// The variable of a parameter in scope, and its type. The frame's own hide the object's.
    fn variable(&self, name: &str) -> Option<(usize, ValueType)> {
        let unit = &self.running.units[self.unit];
        let among = |first: usize, parameters: &[Parameter]| {
            parameters
                .iter()
                .position(|it| it.name.name.is(name))
                .map(|index| (unit.base + PARAMETERS + first + index, parameters[index].value_type))
        };
        let frame = unit.program.as_ref().map(|program| &program.frames[self.frame]);
        let local = frame.and_then(|frame| among(frame.first_variable, &frame.routine?.parameters));
        local.or_else(|| among(0, &unit.kind.machine()?.body.parameters))
    }

    pub fn parameter(&self, name: &str) -> Option<Value> {
        let (running, unit) = (self.running, &self.running.units[self.unit]);
        let text = |name: &Name| Some(Value::Text(name.clone()));
        match name.to_ascii_uppercase().as_str() {
            "_OBJECT_" => text(unit.name),
            "_STATE_" | "_STATE" => text(running.state_name(self.config, self.unit)),
            "_DOMAIN_" | "&SMIDOMAIN" => text(running.top.name()),
            "_ACTION_" => {
                let (program, place) = (unit.program.as_ref()?, running.place(self.config, self.unit));
                let entry =
                    program.entries[running.state(self.config, self.unit)].iter().rfind(|(_, line)| *line <= place);
                text(entry.map_or(&Name::default(), |(command, _)| running.command_name(*command)))
            }
            _ => running.values.as_ref().and_then(|_| running.value(self.config[self.variable(name)?.0])),
        }
    }

    pub fn operand(&self, operand: &Operand) -> Option<Value> {
        let value = match &operand.term {
            Term::Literal(value_type, text) => Value::Text(text.clone()).cast(*value_type),
            Term::Parameter(word) => self.parameter(&word.name),
            Term::Member { owner: None, name } => View { frame: 0, ..*self }.parameter(&name.name),
            Term::Member { owner: Some(owner), name } => {
                let unit = self
                    .members(owner.subject)
                    .first()
                    .copied()
                    .or_else(|| self.running.unit_named(&self.name_of(owner.subject)))?;
                View { unit, frame: 0, ..*self }.parameter(&name.name)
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
    pub fn assignment(&self, op: &Op) -> Option<(usize, Value)> {
        let Op::Set { target, cast, left, right } = op else { return None };
        let (Term::Parameter(name) | Term::Member { owner: None, name }) = &target.term else { return None };
        self.running.values.as_ref()?;
        let (slot, value_type) = View { frame: 0, ..*self }.variable(&name.name)?;
        let value = match right {
            Some((operator, right)) => self.operand(left)?.combine(*operator, self.operand(right)?)?,
            None => self.operand(left)?,
        };
        Some((slot, cast.map_or(Some(value.clone()), |to| value.cast(to))?.cast(value_type)?))
    }
}

impl Running<'_> {
    pub(super) fn value(&self, slot: Slot) -> Option<Value> {
        self.values.as_ref()?.borrow().values.get(usize::from(slot).checked_sub(1)?).cloned()
    }

    pub(super) fn slot_of(&self, value: Value) -> Slot {
        let Some(mut table) = self.values.as_ref().map(RefCell::borrow_mut) else { return 0 };
        if let Some(&slot) = table.slots.get(&value) {
            return slot;
        }
        let Ok(slot) = Slot::try_from(table.values.len() + 1) else {
            table.is_full = true;
            return 0;
        };
        table.values.push(value.clone());
        table.slots.insert(value, slot);
        slot
    }

    pub(super) fn check_values(&self) -> Result<(), Unsupported> {
        match self.values.as_ref().is_some_and(|table| table.borrow().is_full) {
            true => Err(Unsupported(format!("its parameters take more than {} different values", Slot::MAX))),
            false => Ok(()),
        }
    }

    /// Gives parameters their arguments, or else their defaults, from the unit's variable `first` on.
    pub(super) fn bind(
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
            let blank = Value::Text(Name::new(if parameter.value_type == ValueType::String { "" } else { "0" }));
            let value = given.or_else(default).unwrap_or(blank).cast(parameter.value_type);
            config[self.units[unit].base + PARAMETERS + first + index] = value.map_or(0, |value| self.slot_of(value));
        }
    }

    pub(super) fn reset_parameters(&self, config: &mut [Slot], unit: UnitId) {
        self.bind(config, unit, 0, self.units[unit].kind.machine().map_or(&[], |it| &it.body.parameters), &[]);
    }

    /// A unit's own parameters, with their values.
    pub fn parameters(&self, config: &[Slot], unit: UnitId) -> Vec<(Key, Value)> {
        let view = View { running: self, config, unit, frame: 0 };
        let declared = self.units[unit].kind.machine().into_iter().flat_map(|machine| &machine.body.parameters);
        declared.filter_map(|it| Some((it.name.name.key(), view.parameter(&it.name.name)?))).collect()
    }

    /// Says whether the unit has such a parameter and the value suits it.
    pub fn set_parameter(&self, config: &mut [Slot], unit: UnitId, name: &str, value: Value) -> bool {
        let variable = self.values.as_ref().and_then(|_| View { running: self, config, unit, frame: 0 }.variable(name));
        variable
            .and_then(|(slot, value_type)| value.cast(value_type).map(|value| config[slot] = self.slot_of(value)))
            .is_some()
    }
}
