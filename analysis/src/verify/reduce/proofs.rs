//! Which proof suits which claim.

use super::quiescence::Resting;
use super::termination::{comes_to_rest, locks, waits_end};
use super::tree::{Conduct, Shape, Tree};
use crate::model::{Claim, Condition, Requirement, Requirements};
use crate::semantics::engine::program::transition::{CommandId, Guard, Label, Operation};
use crate::semantics::engine::state::system::Running;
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
    running: &Running,
    environment: &Environment,
    file: &Requirements,
    judgements: &mut Judgements,
) {
    if judgements.is_done() {
        return;
    }
    let tree = Tree::of(running, environment);
    let rests = LazyCell::new(|| tree.iter().flat_map(|tree| comes_to_rest(budget, tree)).collect::<Vec<bool>>());
    // What cannot be run can still keep a wait from ending.
    let can_run =
        running.programs().all(|program| program.operations().all(|(it, _)| !matches!(it, Operation::Refuse(_))));
    let for_deadlock = || match (locks(running).filter(|_| can_run)?, &tree) {
        (locks, _) if locks.is_empty() => Some(Proof::NobodyWaits),
        (locks, tree) => waits_end(tree.as_ref()?, &locks, |shape| rests[shape]).then_some(Proof::OrderlyWaits),
    };
    let is_free_of_deadlock = LazyCell::new(for_deadlock);
    for (index, answer) in judgements.answers.iter_mut().enumerate().filter(|(_, answer)| answer.is_none()) {
        budget.supervisor.checkpoint();
        let settles = || tree.as_ref().is_some_and(|tree| rests[tree.top()]) && is_free_of_deadlock.is_some();
        let proof = match (index.checked_sub(1), &tree) {
            (None, _) => *is_free_of_deadlock,
            (Some(index), Some(tree)) => {
                Prover { tree, environment, file, settles: &settles }.prove(&file.claims[index])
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
    tree: &'a Tree<'a>,
    environment: &'a Environment,
    file: &'a Requirements,
    /// Left alone, the system always settles.
    settles: &'a dyn Fn() -> bool,
}

impl<'a> Prover<'a> {
    fn resting(&self, condition: &'a Condition) -> Option<Resting<'a>> {
        Resting::new(self.tree, self.environment, self.file, condition, true)
    }

    fn never(&self, condition: &'a Condition) -> Option<Proof> {
        Resting::new(self.tree, self.environment, self.file, condition, false)?
            .is_always(false, &[])
            .then_some(Proof::StatesOutOfReach)
    }

    /// A command goes down as one wave: each node is at rest until it gets its one command.
    fn has_waves(&self) -> bool {
        let is_quiet = |shape: &Shape| match &shape.conduct {
            Conduct::Node { responses, .. } => !responses.iter().any(|(_, way)| shape.sends(way)),
            Conduct::Device(_) => true,
        };
        !self.tree.has_shared && self.tree.shapes.iter().all(is_quiet)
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
            Claim::AfterCondition(trigger) if let Some(proof) = self.never(trigger) => return Some(proof),
            _ => {}
        }
        let mut resting = self.resting(condition)?;
        let holds_at_rest = resting.is_always(true, &[]);
        let holds = match claim {
            Claim::OnceSettled => return holds_at_rest.then_some(Proof::RestingStates),
            _ if !(self.settles)() => false,
            _ if holds_at_rest => true,
            _ if !self.has_waves() => false,
            Claim::AfterCommand(name, to) => {
                let command = self.tree.running.command_id(&name.name)?;
                self.environment.selected[to.subject] == [0]
                    && self.orders().all(|(it, once_settled)| it != command || once_settled)
                    && resting.is_always(true, &[command])
            }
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
                rows.take(MOST_ROWS).any(|row: Vec<CommandId>| resting.is_always(true, &row))
            }
            _ => false,
        };
        holds.then_some(Proof::Waves)
    }
}
