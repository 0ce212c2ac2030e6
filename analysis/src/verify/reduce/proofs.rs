//! Which proof suits which claim.

use super::abstraction::{Abstraction, Conduct, Subtree};
use super::quiescence::Quiescence;
use super::termination::{locks, terminates, waits_end};
use crate::model::{Claim, Condition, Requirement, Requirements};
use crate::semantics::engine::program::transition::{CommandId, Guard, Label, Operation, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::verify::budget::Budget;
use crate::verify::explicit::outcome::{Judgement, Judgements, Proof};
use std::cell::LazyCell;

/// A goal that can always be reached again is sought by so many commands of the operator, in so many rows.
const MOST_WAVES: usize = 3;
const MOST_ROWS: usize = 60;

/// Answers the open claims that can be proved.
pub fn add(
    budget: &Budget,
    system: &TransitionSystem,
    environment: &Environment,
    file: &Requirements,
    judgements: &mut Judgements,
) {
    if judgements.is_done() {
        return;
    }
    let abstraction = Abstraction::of(system, environment);
    let rests = LazyCell::new(|| {
        abstraction.iter().flat_map(|abstraction| terminates(budget, abstraction)).collect::<Vec<bool>>()
    });
    // What cannot be run can still keep a wait from ending.
    let can_run =
        system.programs().all(|program| program.operations().all(|(it, _)| !matches!(it, Operation::Refuse(_))));
    let for_deadlock = || match (locks(system).filter(|_| can_run)?, &abstraction) {
        (locks, _) if locks.is_empty() => Some(Proof::NobodyWaits),
        (locks, abstraction) => {
            waits_end(abstraction.as_ref()?, &locks, |subtree| rests[subtree]).then_some(Proof::OrderlyWaits)
        }
    };
    let is_free_of_deadlock = LazyCell::new(for_deadlock);
    for (index, answer) in judgements.answers.iter_mut().enumerate().filter(|(_, answer)| answer.is_none()) {
        budget.supervisor.checkpoint();
        let always_settles = || {
            abstraction.as_ref().is_some_and(|abstraction| rests[abstraction.top()]) && is_free_of_deadlock.is_some()
        };
        let proof = match (index.checked_sub(1), &abstraction) {
            (None, _) => *is_free_of_deadlock,
            (Some(index), Some(abstraction)) => {
                Prover { abstraction, environment, file, always_settles: &always_settles }.prove(&file.claims[index])
            }
            _ => None,
        };
        if proof == Some(Proof::StatesOutOfReach) && file.claims[index - 1].claim != Claim::Never {
            judgements.untriggered.push(index - 1);
        }
        *answer = proof.map(Judgement::Holds);
    }
}

struct Prover<'a> {
    abstraction: &'a Abstraction<'a>,
    environment: &'a Environment,
    file: &'a Requirements,
    /// Left alone, the system always settles.
    always_settles: &'a dyn Fn() -> bool,
}

impl<'a> Prover<'a> {
    fn quiescence(&self, condition: &'a Condition) -> Option<Quiescence<'a>> {
        Quiescence::new(self.abstraction, self.environment, self.file, condition, true)
    }

    /// An invariant: the condition is false for every mix of states that the units can reach one by one.
    fn never(&self, condition: &'a Condition) -> Option<Proof> {
        Quiescence::new(self.abstraction, self.environment, self.file, condition, false)?
            .is_always(false, &[])
            .then_some(Proof::StatesOutOfReach)
    }

    /// A command goes down as one wave: each node is at rest until it gets its one command.
    fn has_waves(&self) -> bool {
        let is_quiet = |subtree: &Subtree| match &subtree.conduct {
            Conduct::Node { responses, .. } => !responses.iter().any(|(_, path)| subtree.sends(path)),
            Conduct::Device(_) => true,
        };
        !self.abstraction.has_shared && self.abstraction.subtrees.iter().all(is_quiet)
    }

    /// The operator's commands to the top, and whether each comes only once the system has settled.
    fn orders(&self) -> impl Iterator<Item = (CommandId, bool)> {
        self.environment.orders[0].iter().filter_map(|(order, _)| match order.label {
            Label::Order(command) => Some((command, matches!(order.guard, Guard::Settled))),
            _ => None,
        })
    }

    fn prove(&self, Requirement { claim, condition, .. }: &'a Requirement) -> Option<Proof> {
        match claim {
            Claim::Never => return self.never(condition),
            Claim::General(_) => return None,
            // What is never triggered asks for nothing.
            Claim::AfterCondition(trigger) if let Some(proof) = self.never(trigger) => return Some(proof),
            _ => {}
        }
        let mut quiescence = self.quiescence(condition)?;
        let holds_at_rest = quiescence.is_always(true, &[]);
        let holds = match claim {
            // Every real settled configuration is among the abstract ones.
            Claim::OnceSettled => return holds_at_rest.then_some(Proof::RestingStates),
            // The other claims say that something will happen. Each is shown at the next rest, so one must come.
            _ if !(self.always_settles)() => false,
            _ if holds_at_rest => true,
            _ if !self.has_waves() => false,
            // If the command goes only to the top, and only at rest, then one wave is all that follows it.
            Claim::AfterCommand(name, to) => {
                let command = self.abstraction.system.command_id(&name.name)?;
                self.environment.selected[to.subject] == [UnitId::TOP]
                    && self.orders().all(|(it, once_settled)| it != command || once_settled)
                    && quiescence.is_always(true, &[command])
            }
            // Any configuration comes to rest, and from every rest one and the same row of commands leads to the goal.
            Claim::ReachableAgain => {
                let longer = |rows: &Vec<Vec<CommandId>>| {
                    Some(
                        rows.iter()
                            .flat_map(|row| self.orders().map(move |(it, _)| [row, &[it][..]].concat()))
                            .take(MOST_ROWS)
                            .collect(),
                    )
                };
                let rows = std::iter::successors(Some(vec![Vec::new()]), longer).skip(1).take(MOST_WAVES).flatten();
                rows.take(MOST_ROWS).any(|row: Vec<CommandId>| quiescence.is_always(true, &row))
            }
            _ => false,
        };
        holds.then_some(Proof::Waves)
    }
}
