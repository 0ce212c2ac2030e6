//! The values of parameters. A slot holds the number of a value in a table, so configurations stay rows of numbers.

use crate::model::{Key, Name, ValueType, strip_prefix};
use crate::semantics::engine::program::transition::Slot;
use rustc_hash::FxHashMap;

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
    pub fn number(&self) -> Option<f64> {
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

    pub fn combine(self, operator: char, other: Value) -> Option<Value> {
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
