//! The values of parameters. A slot holds the number of a value in a table, so configurations stay rows of numbers.

use crate::model::{Key, Name, Relation, ValueType, strip_prefix};
use crate::semantics::engine::program::transition::Slot;
use rustc_hash::FxHashMap;
use std::cmp::Ordering;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Value {
    Int(i32),
    /// The bits of an `f64`. The engine keeps it as text, with so many decimals; 0 is as many as it takes.
    Float {
        bits: u64,
        decimals: u8,
    },
    Text(Name),
    /// The arguments of a queued command.
    Arguments(Vec<(Key, Value)>),
}

/// Slot 0 is "no value".
#[derive(Default)]
pub struct ValueTable {
    values: Vec<Value>,
    slots: FxHashMap<Value, Slot>,
    pub is_full: bool,
}

impl ValueTable {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn value(&self, slot: Slot) -> Option<Value> {
        self.values.get(usize::from(slot).checked_sub(1)?).cloned()
    }

    pub fn slot_of(&mut self, value: Value) -> Slot {
        if let Some(&slot) = self.slots.get(&value) {
            return slot;
        }
        let Ok(slot) = Slot::try_from(self.values.len() + 1) else {
            self.is_full = true;
            return 0;
        };
        self.values.push(value.clone());
        self.slots.insert(value, slot);
        slot
    }
}

impl std::fmt::Display for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Value::Int(number) => write!(f, "{number}"),
            Value::Float { bits, decimals: 0 } => write!(f, "{:?}", f64::from_bits(*bits)),
            Value::Float { bits, decimals } => write!(f, "{:.*}", usize::from(*decimals), f64::from_bits(*bits)),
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
    pub fn float(number: f64) -> Value {
        Value::Float { bits: number.to_bits(), decimals: 0 }
    }

    pub fn number(&self) -> Option<f64> {
        match self {
            Value::Int(number) => Some((*number).into()),
            Value::Float { bits, .. } => Some(f64::from_bits(*bits)),
            _ => self.to_string().trim().parse().ok(),
        }
    }

    /// `None` where the two cannot be compared.
    pub fn is(&self, relation: Relation, other: &Value) -> Option<bool> {
        let order = match (self, other) {
            (Value::Text(a), Value::Text(b)) => a.cmp(b),
            (a, b) => a.number()?.partial_cmp(&b.number()?)?,
        };
        Some(order == if relation == Relation::Equal { Ordering::Equal } else { Ordering::Less })
    }

    /// `None` where the engine logs a failure and goes on.
    pub fn cast(self, to: ValueType) -> Option<Value> {
        let hexadecimal = |text: &str| i64::from_str_radix(strip_prefix(text, "0x")?, 16).ok();
        let whole_part = || {
            let fits = |number: &f64| f64::from(i32::MIN) < *number && *number < f64::from(i32::MAX);
            self.number().filter(fits).map(|number| number as i32)
        };
        Some(match (to, &self) {
            (ValueType::Int, Value::Int(_)) | (ValueType::Float, Value::Float { .. }) => self,
            // Of a longer whole number, the engine reads the low 32 bits.
            (ValueType::Int, Value::Text(text)) => {
                Value::Int(text.parse().ok().or_else(|| hexadecimal(text)).map(|it| it as i32).or_else(whole_part)?)
            }
            (ValueType::Int, _) => Value::Int(whole_part()?),
            (ValueType::Float, Value::Text(text)) => float_as_written(text)?,
            (ValueType::Float, _) => Value::float(self.number()?),
            (ValueType::String, _) => Value::Text(Name::new(&self.to_string())),
        })
    }

    pub fn combine(self, operator: char, other: Value) -> Option<Value> {
        /// A string that doubles in a loop would otherwise fill the memory.
        const LONGEST_TEXT: usize = 1 << 12;
        match (&self, &other) {
            (Value::Text(a), Value::Text(b)) => (operator == '+' && a.len() + b.len() <= LONGEST_TEXT)
                .then(|| Value::Text(Name::new(&format!("{a}{b}")))),
            (Value::Float { .. }, _) | (_, Value::Float { .. }) => {
                let (a, b) = (self.number()?, other.number()?);
                let result =
                    [('+', a + b), ('-', a - b), ('*', a * b), ('/', a / b)].into_iter().find(|it| it.0 == operator)?.1;
                result.is_finite().then(|| float_as_written(&format!("{result:.6}")))?
            }
            _ => {
                let (Value::Int(a), Value::Int(b)) = (self.cast(ValueType::Int)?, other.cast(ValueType::Int)?) else {
                    return None;
                };
                let results = [
                    ('+', Some(a.wrapping_add(b))),
                    ('-', Some(a.wrapping_sub(b))),
                    ('*', Some(a.wrapping_mul(b))),
                    ('/', a.checked_div(b)),
                    ('%', a.checked_rem(b)),
                ];
                results.into_iter().find(|it| it.0 == operator)?.1.map(Value::Int)
            }
        }
    }
}

fn float_as_written(text: &str) -> Option<Value> {
    let digits = text.split_once('.').map(|(_, after)| after).filter(|it| it.bytes().all(|it| it.is_ascii_digit()));
    let decimals = digits.and_then(|it| u8::try_from(it.len()).ok()).unwrap_or(0);
    Some(Value::Float { bits: text.trim().parse::<f64>().ok()?.to_bits(), decimals })
}
