//! Conditions on the variables of a model, as a logic for the engine's walks.

use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{CommandId, UnitId};
use crate::semantics::logic::Logic;
use std::ops::Not;

pub type Variable = (UnitId, Field);

/// An entry of a list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ListEntry {
    Command(CommandId),
    LockOf(UnitId),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Expr {
    Is(Variable, usize),
    AtLeast(Variable, usize),
    /// A list has more entries than this.
    Longer(Variable, usize),
    Begins(Variable, ListEntry),
    Contains(Variable, ListEntry),
    Not(Box<Expr>),
    /// True if there are no parts.
    All(Vec<Expr>),
    /// False if there are no parts.
    Any(Vec<Expr>),
}

impl Expr {
    pub const TRUE: Expr = Expr::All(Vec::new());
    pub const FALSE: Expr = Expr::Any(Vec::new());

    pub fn all(parts: impl IntoIterator<Item = Expr>) -> Expr {
        let mut parts: Vec<Expr> =
            parts.into_iter().flat_map(|part| if let Expr::All(inner) = part { inner } else { vec![part] }).collect();
        if parts.contains(&Expr::FALSE) {
            Expr::FALSE
        } else if parts.len() == 1 {
            parts.remove(0)
        } else {
            Expr::All(parts)
        }
    }

    pub fn any(parts: impl IntoIterator<Item = Expr>) -> Expr {
        let mut parts: Vec<Expr> =
            parts.into_iter().flat_map(|part| if let Expr::Any(inner) = part { inner } else { vec![part] }).collect();
        if parts.contains(&Expr::TRUE) {
            Expr::TRUE
        } else if parts.len() == 1 {
            parts.remove(0)
        } else {
            Expr::Any(parts)
        }
    }

    pub fn variables(&self) -> Vec<Variable> {
        match self {
            Expr::Is(it, _)
            | Expr::AtLeast(it, _)
            | Expr::Longer(it, _)
            | Expr::Begins(it, _)
            | Expr::Contains(it, _) => vec![*it],
            Expr::Not(inner) => inner.variables(),
            Expr::All(parts) | Expr::Any(parts) => parts.iter().flat_map(Expr::variables).collect(),
        }
    }

    /// Both languages write conditions as C does. `leaf` writes a test, or its opposite.
    pub fn text(&self, leaf: &dyn Fn(&Expr, bool) -> String) -> String {
        let joined = |parts: &[Expr], operator: &str| {
            format!("({})", parts.iter().map(|part| part.text(leaf)).collect::<Vec<_>>().join(operator))
        };
        match self {
            _ if *self == Expr::TRUE => "true".into(),
            _ if *self == Expr::FALSE => "false".into(),
            Expr::All(parts) => joined(parts, " && "),
            Expr::Any(parts) => joined(parts, " || "),
            Expr::Not(inner) if matches!(**inner, Expr::All(_) | Expr::Any(_)) => format!("!{}", inner.text(leaf)),
            Expr::Not(inner) => leaf(inner, true),
            _ => leaf(self, false),
        }
    }
}

impl Not for Expr {
    type Output = Expr;

    fn not(self) -> Expr {
        match self {
            Expr::Not(inner) => *inner,
            _ if self == Expr::TRUE => Expr::FALSE,
            _ if self == Expr::FALSE => Expr::TRUE,
            other => Expr::Not(Box::new(other)),
        }
    }
}

impl From<bool> for Expr {
    fn from(value: bool) -> Expr {
        if value { Expr::TRUE } else { Expr::FALSE }
    }
}

#[derive(Clone, Copy)]
pub struct Expressions;

impl Logic for Expressions {
    type Bit = Expr;

    fn all(&mut self, bits: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::all(bits)
    }

    fn any(&mut self, bits: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::any(bits)
    }

    fn or(&mut self, a: Expr, b: Expr) -> Expr {
        Expr::any([a, b])
    }
}
