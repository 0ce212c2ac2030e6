//! Shows without the solver that a node never rests in two states, by trying every way in which its tests can go. Ways
//! that no children can bring about are left out, but for the limits on their number.

use super::cells::state_name;
use super::distinct::deciding_leaves;
use super::truth_table;
use crate::model::{Body, Comparison, Condition, StateId, StateTest, SubjectId};
use crate::semantics::condition::{Evaluator, Truth, World, decides};
use crate::semantics::logic::Logic;
use crate::system::context::{Context, Presence};
use crate::verify::sat::circuit::{Bit, Circuit};

/// `false` means only that this has not shown it.
pub fn excludes_two_rests(body: &Body, context: &Context, states: &[StateId]) -> bool {
    let first_equal =
        |leaf: &Condition| if let Condition::Test(id) = leaf { Some(body.first_equal_tests[*id]) } else { None };
    let tests: Vec<usize> = deciding_leaves(body).into_iter().filter_map(first_equal).collect();
    if tests.len() > truth_table::MOST_TESTS || context.groups.iter().any(|it| it.may_be_absent || it.is_self) {
        return false;
    }
    let (mut circuit, mut decided) = (Circuit::new(), vec![Bit::FALSE; body.tests.len()]);
    tests.iter().for_each(|&test| decided[test] = circuit.input());
    let (mut needed, mut ways) = (Vec::new(), vec![Vec::new(); tests.len()]);
    for group in &context.groups {
        let mut allowed = Vec::new();
        for state in (0..group.states.len()).map(Some).chain(group.has_other_state.then_some(None)) {
            let name = state_name(group, Presence::member(state));
            let is_decided = |&at: &usize| {
                let test = &body.tests[tests[at]];
                group.can_select(test.of.subject) && decides(test, name)
            };
            // A child can be in this state only if all that it would decide is decided.
            let own: Vec<usize> = (0..tests.len()).filter(is_decided).collect();
            let is_allowed = circuit.all(own.iter().map(|&at| decided[tests[at]]));
            own.into_iter().for_each(|at| ways[at].push(is_allowed));
            allowed.push(is_allowed);
        }
        needed.extend((!allowed.is_empty()).then(|| circuit.any(allowed)));
    }
    for (&test, ways) in tests.iter().zip(ways) {
        needed.push(circuit.any(ways.into_iter().chain([!decided[test]])));
    }
    let world = &Decided { body, context, decided };
    let rests = |&state: &StateId| Evaluator { logic: &mut circuit, world, body }.rests(&body.states[state].whens);
    let rests: Vec<Bit> = states.iter().map(rests).collect();
    needed.push(circuit.at_least_two(rests));
    let goal = circuit.all(needed);
    truth_table::is_never_true(&circuit, goal)
}

/// A world in which it is only known which tests some child decides.
struct Decided<'a> {
    body: &'a Body,
    context: &'a Context,
    decided: Vec<Bit>,
}

impl World<Circuit> for Decided<'_> {
    fn test(&self, circuit: &mut Circuit, id: usize, test: &StateTest) -> Truth<Bit> {
        Truth::of_test(circuit, test, self.has_receiver(test.of.subject), self.decided[self.body.first_equal_tests[id]])
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<Bit> {
        Truth::exactly(!self.has_receiver(subject))
    }

    /// A clause in doubt does not count as firing, so the node rests more often and never less.
    fn answer(&self, _: &Comparison) -> Truth<Bit> {
        Truth::in_doubt()
    }

    fn has_receiver(&self, subject: SubjectId) -> Bit {
        (!self.context.roles[subject].groups.is_empty()).into()
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        self.context.roles[subject].deleted
    }
}
