//! The usual way to send a command only once: the action sets a flag, which makes its clause false.

use crate::model::{Body, ClauseId, Comparison, Name, Op, Operand, Response, StateTest, SubjectId, Term, instructions};
use crate::semantics::condition::{Evaluator, Truth, World};
use crate::semantics::engine::state::values::Value;
use crate::semantics::logic::Booleans;

/// Whether a clause cannot fire twice while its node keeps its state and is sent nothing.
pub fn fires_once(body: &Body, clause: ClauseId) -> bool {
    let (state, when) = (&body.states[clause.state], body.when(clause));
    let Response::Do { action: Some(action), .. } = when.response else { return false };
    let may_end = |op: &Op| {
        let nested = op.blocks().into_iter().flat_map(instructions).map(|it| &it.op);
        [op].into_iter().chain(nested).any(|it| matches!(it, Op::Call { .. }) || it.destinations().next().is_some())
    };
    let always_run = state.actions[action].block.iter().map(|it| &it.op).take_while(|op| !may_end(op));
    let of_clauses = state.whens.iter().filter_map(|when| match when.response {
        Response::Do { action, .. } => Some(&state.actions[action?]),
        _ => None,
    });
    let all: Vec<&Op> =
        of_clauses.chain(&body.functions).flat_map(|it| instructions(&it.block)).map(|it| &it.op).collect();
    let is_kept = |(name, value): &(&Name, Value)| {
        let sets_it =
            |op: &&&Op| matches!(op, Op::Set { target, .. } if target.parameter().is_some_and(|it| it.is(name)));
        all.iter().filter(sets_it).all(|op| assignment(body, op).is_some_and(|(_, other)| other == *value))
    };
    let world = &Flags(always_run.filter_map(|op| assignment(body, op)).filter(is_kept).collect());
    !Evaluator { logic: &mut Booleans, world, body }.truth(&when.condition).yes && !world.0.is_empty()
}

/// The parameter and the value of a `set` to a constant.
fn assignment<'a>(body: &Body, op: &'a Op) -> Option<(&'a Name, Value)> {
    let Op::Set { target, cast: None, left, right: None } = op else { return None };
    let name = target.parameter()?;
    Some((name, constant(left)?.cast(body.parameters.iter().find(|it| it.name.name.is(name))?.value_type)?))
}

fn constant(operand: &Operand) -> Option<Value> {
    let Term::Literal(value_type, text) = &operand.term else { return None };
    Value::Text(text.clone()).cast(*value_type)
}

/// Some of the node's parameters have these values, and all else is in doubt.
struct Flags<'a>(Vec<(&'a Name, Value)>);

impl Flags<'_> {
    fn value(&self, operand: &Operand) -> Option<Value> {
        let (Term::Parameter(word) | Term::Member { owner: None, name: word }) = &operand.term else {
            return constant(operand);
        };
        let value = self.0.iter().find(|(name, _)| name.is(&word.name))?.1.clone();
        operand.cast.map_or(Some(value.clone()), |to| value.cast(to))
    }
}

impl World<Booleans> for Flags<'_> {
    fn test(&self, _: &mut Booleans, _: usize, _: &StateTest) -> Truth<bool> {
        Truth::in_doubt()
    }

    fn is_empty(&self, _: SubjectId) -> Truth<bool> {
        Truth::in_doubt()
    }

    fn answer(&self, Comparison { left, right, relation, .. }: &Comparison) -> Truth<bool> {
        let answer = self.value(left).zip(self.value(right)).and_then(|(left, right)| left.is(*relation, &right));
        answer.map_or_else(Truth::in_doubt, Truth::exactly)
    }

    fn has_receiver(&self, _: SubjectId) -> bool {
        true
    }

    fn is_deleted(&self, _: SubjectId) -> bool {
        false
    }
}
