//! Boolean circuits. Equal gates are shared and constants fold away, so many questions never reach the solver.

use super::solver;
use crate::semantics::logic::Logic;
use crate::verify::budget::{Budget, GaveUp};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Not;

/// A gate's output, or its negation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Bit(u32);

impl Bit {
    pub const TRUE: Bit = Bit(0);
    pub const FALSE: Bit = Bit(1);

    pub fn gate(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negated_if(self, negate: bool) -> Bit {
        Bit(self.0 ^ u32::from(negate))
    }
}

impl From<bool> for Bit {
    fn from(value: bool) -> Bit {
        Bit::FALSE.negated_if(value)
    }
}

impl Not for Bit {
    type Output = Bit;

    fn not(self) -> Bit {
        self.negated_if(true)
    }
}

type Operands = SmallVec<[Bit; 4]>;

/// Gate 0 is the constant. Any other is the `and` of earlier gates, or an input if it has no operands.
pub struct Circuit {
    gates: Vec<Operands>,
    shared: FxHashMap<Operands, Bit>,
    /// Limits on counts that every solution keeps. They take many gates and seldom matter, so they are built only
    /// once a solution breaks one.
    limits: Vec<(usize, Vec<Bit>)>,
    built_limits: Vec<Bit>,
}

/// For each gate that is an input, whether it is true in a solution.
pub struct Assignment(pub Vec<bool>);

impl Assignment {
    /// The value of an input or a constant.
    pub fn holds(&self, input: Bit) -> bool {
        self.gate_holds(input.gate()) != input.is_negated()
    }

    pub fn gate_holds(&self, gate: usize) -> bool {
        self.0.get(gate).is_some_and(|&value| value)
    }

    fn count(&self, inputs: &[Bit]) -> usize {
        inputs.iter().filter(|&&input| self.holds(input)).count()
    }
}

impl Logic for Circuit {
    type Bit = Bit;

    fn all(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        let mut operands: Operands = bits.into_iter().filter(|&bit| bit != Bit::TRUE).collect();
        operands.sort_unstable();
        operands.dedup();
        match operands.as_slice() {
            [] => Bit::TRUE,
            [only] => *only,
            [Bit::FALSE, ..] => Bit::FALSE,
            sorted if sorted.windows(2).any(|pair| pair[0] == !pair[1]) => Bit::FALSE,
            _ => *self.shared.entry(operands).or_insert_with_key(|operands| {
                self.gates.push(operands.clone());
                Bit((self.gates.len() as u32 - 1) << 1)
            }),
        }
    }

    fn and(&mut self, a: Bit, b: Bit) -> Bit {
        match (a, b) {
            (Bit::TRUE, other) | (other, Bit::TRUE) => other,
            (Bit::FALSE, _) | (_, Bit::FALSE) => Bit::FALSE,
            _ => self.all([a, b]),
        }
    }
}

impl Circuit {
    pub fn new() -> Circuit {
        let gates = vec![Operands::new()];
        Circuit { gates, shared: FxHashMap::default(), limits: Vec::new(), built_limits: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.gates.len()
    }

    pub fn operands(&self, gate: usize) -> &[Bit] {
        &self.gates[gate]
    }

    pub fn input(&mut self) -> Bit {
        self.gates.push(Operands::new());
        Bit((self.gates.len() as u32 - 1) << 1)
    }

    pub fn implies(&mut self, a: Bit, b: Bit) -> Bit {
        self.or(!a, b)
    }

    pub fn at_least_two(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        let (mut one, mut two) = (Bit::FALSE, Bit::FALSE);
        for bit in bits {
            let is_second = self.and(one, bit);
            (one, two) = (self.or(one, bit), self.or(two, is_second));
        }
        two
    }

    /// Whether the gates themselves show that `a` implies `b`, within a few levels.
    pub fn plainly_implies(&self, a: Bit, b: Bit, levels: usize) -> bool {
        const FEW: usize = 24;
        let has_part =
            |whole: Bit, part: Bit| !whole.is_negated() && self.operands(whole.gate()).binary_search(&part).is_ok();
        // `a` is an `and` that needs one good part, or an `or` that needs all of them.
        let by_parts = |whole: Bit, other: Bit| match self.operands(whole.gate()) {
            parts if parts.is_empty() || parts.len() > FEW => false,
            parts if whole.is_negated() => parts.iter().all(|&part| self.plainly_implies(!part, other, levels - 1)),
            parts => parts.iter().any(|&part| self.plainly_implies(part, other, levels - 1)),
        };
        a == b || has_part(a, b) || has_part(!b, !a) || (levels > 0 && (by_parts(a, b) || by_parts(!b, !a)))
    }

    /// No solution has more than `most` of these inputs true.
    pub fn limit(&mut self, most: usize, inputs: &[Bit]) {
        if inputs.len() > most {
            self.limits.push((most, inputs.into()));
        }
    }

    fn at_most(&mut self, most: usize, bits: &[Bit]) -> Bit {
        // more_than[k]: more than k of the bits so far are true.
        let mut more_than = vec![Bit::FALSE; most + 1];
        for (index, &bit) in bits.iter().enumerate() {
            // A lower count could not pass the limit even if all later bits were true.
            let lowest = most.saturating_sub(bits.len() - 1 - index);
            for k in (lowest..=most.min(index)).rev() {
                let now = self.and(bit, if k == 0 { Bit::TRUE } else { more_than[k - 1] });
                more_than[k] = self.or(more_than[k], now);
            }
        }
        !more_than[most]
    }

    /// Inputs that make all the goals true, if there are any.
    pub fn solve(&mut self, budget: &Budget, goals: &[Bit]) -> Result<Option<Assignment>, GaveUp> {
        let first = self.solve_within_built_limits(budget, goals);
        let stands = match &first {
            Ok(None) => true,
            Ok(Some(model)) => self.limits.iter().all(|(most, inputs)| model.count(inputs) <= *most),
            Err(GaveUp) => self.limits.is_empty(),
        };
        if stands {
            return first;
        }
        for (most, inputs) in std::mem::take(&mut self.limits) {
            let is_kept = self.at_most(most, &inputs);
            self.built_limits.push(is_kept);
        }
        self.solve_within_built_limits(budget, goals)
    }

    fn solve_within_built_limits(&self, budget: &Budget, goals: &[Bit]) -> Result<Option<Assignment>, GaveUp> {
        let goals = [goals, &self.built_limits].concat();
        if goals.contains(&Bit::FALSE) {
            return Ok(None);
        }
        let mut formula =
            Clauses { circuit: self, variables: FxHashMap::default(), pending: Vec::new(), clauses: Vec::new() };
        formula.assert(goals);
        let inputs: Vec<(usize, i32)> = formula
            .variables
            .iter()
            .filter(|(gate, _)| self.gates[**gate].is_empty())
            .map(|(gate, it)| (*gate, it.0))
            .collect();
        let answer = if formula.clauses.is_empty() {
            Some(Vec::new())
        } else {
            solver::solve(budget, formula.clauses, inputs.len())?
        };
        Ok(answer.map(|assignment| {
            let mut values = vec![false; self.gates.len()];
            values[0] = true;
            for (gate, variable) in inputs {
                values[gate] = assignment.get(variable as usize - 1).is_some_and(|&literal| literal > 0);
            }
            Assignment(values)
        }))
    }
}

/// The clauses for some goals: only the gates that they use, and only in the directions that they use them.
struct Clauses<'a> {
    circuit: &'a Circuit,
    /// Each gate's variable, and whether each of its two directions is defined yet.
    variables: FxHashMap<usize, (i32, [bool; 2])>,
    pending: Vec<(i32, Bit)>,
    clauses: Vec<Vec<i32>>,
}

impl Clauses<'_> {
    fn assert(&mut self, mut goals: Vec<Bit>) {
        let mut asserted = rustc_hash::FxHashSet::default();
        while let Some(goal) = goals.pop() {
            let operands = self.circuit.operands(goal.gate());
            if goal == Bit::TRUE || !asserted.insert(goal) {
            } else if operands.is_empty() {
                self.add(None, &[goal], false);
            } else if goal.is_negated() {
                self.add(None, operands, true);
            } else {
                goals.extend(operands);
            }
        }
        while let Some((literal, bit)) = self.pending.pop() {
            let operands = self.circuit.operands(bit.gate());
            if bit.is_negated() {
                self.add(Some(-literal), operands, true);
            } else {
                operands.iter().for_each(|&operand| self.add(Some(-literal), &[operand], false));
            }
        }
    }

    fn add(&mut self, unless: Option<i32>, bits: &[Bit], negate: bool) {
        let clause = unless.into_iter().chain(bits.iter().map(|bit| self.literal(bit.negated_if(negate)))).collect();
        self.clauses.push(clause);
    }

    fn literal(&mut self, bit: Bit) -> i32 {
        let next = self.variables.len() as i32 + 1;
        let (variable, defined) = self.variables.entry(bit.gate()).or_insert((next, [false; 2]));
        let literal = if bit.is_negated() { -*variable } else { *variable };
        let is_new = !std::mem::replace(&mut defined[usize::from(bit.is_negated())], true);
        if is_new && !self.circuit.operands(bit.gate()).is_empty() {
            self.pending.push((literal, bit));
        }
        literal
    }
}
