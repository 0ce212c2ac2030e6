//! What a comparison means to a check that knows no values. It may be true or false. The same question has one answer
//! throughout a situation, nothing equals two constants at once, and `_STATE_` is the present state.

use super::logic::{Booleans, Logic};
use crate::model::{Body, Comparison, Operand, Term, ValueType};

/// The answer to each question that a machine's comparisons ask. A missing one is false.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Answers<Bit = bool>(Vec<Bit>);

impl<Bit: Clone + From<bool> + std::ops::Not<Output = Bit>> Answers<Bit> {
    pub fn new(body: &Body, answer: impl FnMut(&Comparison) -> Bit) -> Answers<Bit> {
        Answers(body.comparisons.iter().map(answer).collect())
    }

    /// The value of a comparison while the machine is in a state, before its `negated` is applied.
    pub fn of(&self, comparison: &Comparison, state: &str) -> Bit {
        match decided_by_state(comparison, state) {
            Some(value) => value.into(),
            None => self.0.get(comparison.question).cloned().unwrap_or(false.into()),
        }
    }

    /// What must hold for the answers not to contradict each other.
    pub fn constraints(&self, logic: &mut impl Logic<Bit = Bit>, body: &Body) -> Vec<Bit> {
        let rivals = if self.0.is_empty() { Vec::new() } else { rival_questions(body) };
        rivals.into_iter().map(|(a, b)| !logic.and(self.0[a].clone(), self.0[b].clone())).collect()
    }

    pub fn map<Other>(&self, value: impl FnMut(&Bit) -> Other) -> Answers<Other> {
        Answers(self.0.iter().map(value).collect())
    }
}

impl Answers {
    pub fn are_consistent(&self, body: &Body) -> bool {
        !self.constraints(&mut Booleans, body).contains(&false)
    }
}

/// The value of a comparison that only asks which state the object is in.
pub fn decided_by_state(comparison: &Comparison, state: &str) -> Option<bool> {
    let is_state =
        |it: &Operand| matches!(&it.term, Term::Parameter(word) if word.name.is("_STATE_") || word.name.is("_STATE"));
    let asks_state = comparison.about.is_some() && (is_state(&comparison.left) || is_state(&comparison.right));
    Some(comparison.constant().filter(|_| asks_state)?.1.is(state))
}

/// Pairs of questions that cannot both be true, since one thing would have two values.
fn rival_questions(body: &Body) -> Vec<(usize, usize)> {
    /// The pairs grow with the square.
    const MOST: usize = 200;
    let asked = body.comparisons.iter().enumerate().filter(|(id, it)| it.question == *id && it.about.is_some());
    let asked: Vec<&Comparison> = asked.map(|(_, it)| it).take(MOST).collect();
    let differ = |a: &Comparison, b: &Comparison| match (a.constant(), b.constant()) {
        (Some((ValueType::String, a)), Some((ValueType::String, b))) => !a.is(b),
        (Some((_, a)), Some((_, b))) => matches!((a.parse::<f64>(), b.parse::<f64>()), (Ok(a), Ok(b)) if a != b),
        _ => false,
    };
    let pairs = asked.iter().enumerate().flat_map(|(at, &a)| asked[..at].iter().map(move |&b| (a, b)));
    pairs.filter(|(a, b)| a.about == b.about && differ(a, b)).map(|(a, b)| (a.question, b.question)).collect()
}
