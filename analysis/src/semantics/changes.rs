//! Whether a state can tell that an action has changed a parameter or a set. If it cannot, the change does not keep its
//! clauses from firing again.

use crate::model::{Body, Condition, Name, Op, Operand, Response, StateId, SubjectId, Term, instructions};
use crate::system::context::Role;

#[derive(Clone, Copy)]
pub enum Change<'a> {
    Parameter(&'a Name),
    Set(SubjectId),
}

impl<'a> Change<'a> {
    pub fn of(op: &'a Op) -> Option<Change<'a>> {
        match op {
            Op::Set { target, .. } => target.parameter().map(Change::Parameter),
            _ => op.changed_set().map(Change::Set),
        }
    }

    /// By its clauses, or by the actions that they run. A subject with no known role may be anything.
    pub fn is_tested_in<'r>(self, body: &Body, state: StateId, role: impl Fn(SubjectId) -> Option<&'r Role>) -> bool {
        let is_changed_set = |subject: SubjectId| matches!(self, Change::Set(set) if set == subject || role(set).is_none_or(|it| it.overlaps.contains(&subject)));
        let is_changed_parameter = |operand: &Operand| {
            let is_own = match operand.term {
                Term::Member { owner: Some(owner), .. } => role(owner.subject).is_none_or(|it| it.may_be_self),
                _ => true,
            };
            matches!((self, operand.parameter()), (Change::Parameter(set), Some(read)) if is_own && set.is(read))
        };
        let tests_it = |condition: &Condition| {
            condition.leaves().any(|leaf| match *leaf {
                Condition::Compare(id) => {
                    [&body.comparisons[id].left, &body.comparisons[id].right].into_iter().any(is_changed_parameter)
                }
                _ => leaf.subject(body).is_some_and(is_changed_set),
            })
        };
        let consults_it = |op: &Op| match op {
            Op::Do { to, .. } => is_changed_set(to.subject),
            Op::Wait(awaited) => awaited.iter().any(|it| is_changed_set(it.subject)),
            _ => op.conditions().into_iter().any(tests_it),
        };
        let declared = &body.states[state];
        declared.whens.iter().any(|when| {
            tests_it(&when.condition)
                || matches!(when.response, Response::Do { action: Some(action), .. }
                    if instructions(&declared.actions[action].block).any(|it| consults_it(&it.op)))
        })
    }
}
