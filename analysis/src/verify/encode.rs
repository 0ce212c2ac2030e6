//! The evaluator's rules over circuits in place of values: conditions, clause order and actions.

use super::circuit::{Bit, Circuit};
use crate::model::{Body, Comparison, Condition, Instruction, Op, StateId, StateTest, SubjectId, When, Word};
use crate::semantics::{MAX_CALL_DEPTH, MAX_CALLS, has_side_effects, is_deleted};

/// Which values a condition may have. Exactly one holds, unless the condition rests on something in doubt.
#[derive(Debug, Clone, Copy)]
pub struct Truth {
    pub yes: Bit,
    pub no: Bit,
    pub ghost: Bit,
}

impl Truth {
    pub const GHOST: Truth = Truth { yes: Bit::FALSE, no: Bit::FALSE, ghost: Bit::TRUE };
    pub const IN_DOUBT: Truth = Truth { yes: Bit::TRUE, no: Bit::TRUE, ghost: Bit::FALSE };

    pub fn exactly(bit: Bit) -> Truth {
        Truth { yes: bit, no: !bit, ghost: Bit::FALSE }
    }

    /// A state test, given whether it selects any child and whether one of them settles it.
    pub fn of_test(circuit: &mut Circuit, test: &StateTest, selects: Bit, is_settled: Bit) -> Truth {
        Truth { yes: is_settled, no: circuit.and(selects, !is_settled), ghost: !selects }.negated_if(!test.any)
    }

    pub fn negated_if(self, negate: bool) -> Truth {
        if negate { Truth { yes: self.no, no: self.yes, ghost: self.ghost } } else { self }
    }

    pub fn surely_true(self, circuit: &mut Circuit) -> Bit {
        circuit.and(!self.no, !self.ghost)
    }
}

/// Whether one child in this state settles a test: makes `any` true, or `all` false.
pub fn settles(test: &StateTest, state: Option<&str>) -> bool {
    test.accepts(state) == test.any
}

/// The symbolic twin of [`World`](crate::semantics::World).
pub trait Atoms {
    fn test(&self, circuit: &mut Circuit, test: usize, own_state: StateId) -> Truth;
    fn is_empty(&self, subject: SubjectId) -> Truth;
    fn answer(&self, comparison: &Comparison) -> Truth;
    /// Whether a command to the subject reaches anybody.
    fn has_receiver(&self, subject: SubjectId) -> Bit;
    fn is_deleted(&self, subject: SubjectId) -> bool;
}

/// When an action does what.
pub struct Effect<'a> {
    /// The states that it can end in.
    pub ends: Vec<(StateId, Bit)>,
    pub sends: Vec<(&'a Word, SubjectId, Bit)>,
    pub has_side_effects: Bit,
    calls: usize,
}

impl Effect<'_> {
    pub fn ends_in(&self, circuit: &mut Circuit, state: StateId) -> Bit {
        circuit.any(self.ends.iter().filter(|(end, _)| *end == state).map(|(_, bit)| *bit))
    }

    pub fn sends_any(&self, circuit: &mut Circuit) -> Bit {
        circuit.any(self.sends.iter().map(|(_, _, bit)| *bit))
    }
}

/// Encodes what a machine does in one of its states.
pub struct Encoder<'a, 'c, A> {
    pub circuit: &'c mut Circuit,
    pub atoms: &'c A,
    pub body: &'a Body,
    pub state: StateId,
}

impl<'a, A: Atoms> Encoder<'a, '_, A> {
    pub fn value(&mut self, condition: &Condition) -> Truth {
        match condition {
            Condition::And(parts) => self.conjunction(parts, false),
            Condition::Or(parts) => self.conjunction(parts, true).negated_if(true),
            Condition::Not(inner) => self.value(inner).negated_if(true),
            Condition::Test(test) => self.atoms.test(self.circuit, *test, self.state),
            Condition::Empty { set, .. } if self.atoms.is_deleted(set.subject) => Truth::GHOST,
            Condition::Empty { set, negated } => self.atoms.is_empty(set.subject).negated_if(*negated),
            Condition::Compare(comparison) => {
                let comparison = &self.body.comparisons[*comparison];
                self.atoms.answer(comparison).negated_if(comparison.negated)
            }
            Condition::Missing => Truth::GHOST,
        }
    }

    fn conjunction(&mut self, parts: &[Condition], negate_parts: bool) -> Truth {
        let parts: Vec<Truth> = parts.iter().map(|part| self.value(part).negated_if(negate_parts)).collect();
        let circuit = &mut *self.circuit;
        let mut true_so_far: Vec<Bit> = parts.iter().map(|part| circuit.or(part.yes, part.ghost)).collect();
        if parts.iter().all(|part| part.ghost != Bit::FALSE) {
            true_so_far.push(circuit.any(parts.iter().map(|part| part.yes)));
        }
        Truth {
            yes: circuit.all(true_so_far),
            no: circuit.any(parts.iter().map(|part| part.no)),
            ghost: circuit.all(parts.iter().map(|part| part.ghost)),
        }
    }

    /// For each clause, that it is the first true one; and that none is true.
    pub fn firing(&mut self, whens: &[When]) -> (Vec<Bit>, Bit) {
        let mut none_so_far = Bit::TRUE;
        let fires = |when: &When| {
            let value = self.value(&when.condition);
            let holds = value.surely_true(self.circuit);
            let fires = self.circuit.and(none_so_far, holds);
            none_so_far = self.circuit.and(none_so_far, !value.yes);
            fires
        };
        (whens.iter().map(fires).collect(), none_so_far)
    }

    pub fn action(&mut self, action: usize) -> Effect<'a> {
        let mut effect = Effect { ends: Vec::new(), sends: Vec::new(), has_side_effects: Bit::FALSE, calls: 0 };
        let falls_off = self.block(&self.body.states[self.state].actions[action].block, Bit::TRUE, &mut effect, 0);
        effect.ends.push((self.state, falls_off));
        effect
    }

    /// Returns when execution goes on after the block, given when it enters.
    fn block(&mut self, block: &'a [Instruction], mut running: Bit, effect: &mut Effect<'a>, depth: usize) -> Bit {
        for Instruction { op, .. } in block {
            if running == Bit::FALSE {
                break;
            }
            if has_side_effects(op) {
                effect.has_side_effects = self.circuit.or(effect.has_side_effects, running);
            }
            running = match op {
                Op::Do { command, to, .. } => {
                    let sent = self.circuit.and(running, self.atoms.has_receiver(to.subject));
                    effect.sends.push((command, to.subject, sent));
                    running
                }
                Op::MoveTo(destination) => {
                    effect.ends.extend(destination.state().map(|state| (state, running)));
                    Bit::FALSE
                }
                Op::If { branches, otherwise } => self.branches(branches, otherwise, running, effect, depth),
                Op::WaitFor(whens) => {
                    let mut goes_on = Bit::FALSE;
                    for (when, fires) in whens.iter().zip(self.firing(whens).0) {
                        let taken = self.circuit.and(running, fires);
                        match when.response.destination() {
                            Some(destination) => effect.ends.extend(destination.state().map(|state| (state, taken))),
                            None => goes_on = self.circuit.or(goes_on, taken),
                        }
                    }
                    goes_on
                }
                Op::For(block) => self.block(block, running, effect, depth),
                Op::Call { function: Some(function), .. } if depth < MAX_CALL_DEPTH && effect.calls < MAX_CALLS => {
                    effect.calls += 1;
                    self.block(&self.body.functions[*function].block, running, effect, depth + 1)
                }
                Op::Call { .. } => Bit::FALSE,
                _ => running,
            };
        }
        running
    }

    fn branches(
        &mut self,
        branches: &'a [(Condition, Vec<Instruction>)],
        mut otherwise: &'a [Instruction],
        mut untaken: Bit,
        effect: &mut Effect<'a>,
        depth: usize,
    ) -> Bit {
        let mut exits = Vec::new();
        for (condition, block) in branches {
            if is_deleted(self.body, condition, |subject| self.atoms.is_deleted(subject)) {
                otherwise = &[];
                break;
            }
            let value = self.value(condition);
            let holds = value.surely_true(self.circuit);
            let taken = self.circuit.and(untaken, holds);
            exits.push(self.block(block, taken, effect, depth));
            untaken = self.circuit.and(untaken, !value.yes);
        }
        exits.push(self.block(otherwise, untaken, effect, depth));
        self.circuit.any(exits)
    }
}
