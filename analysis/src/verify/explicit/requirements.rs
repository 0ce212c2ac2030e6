//! Deadlock and the user's requirements, judged on a walk that grows until each has its answer. If the queues keep
//! growing, walks with folded queues are tried beside it.

use super::deadlock::{judge_deadlock, may_wait_for_outside};
use super::explorer::{Explorer, Progress};
use super::judge::Judge;
use super::outcome::{Judgement, Judgements, Proof, Seen, Stop};
use super::properties::judge_property;
use super::referee::Referee;
use super::successors::Successors;
use crate::model::{Claim, Property, Requirement, Requirements};
use crate::semantics::engine::program::transition::Slot;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::EventSink;
use crate::verify::budget::Budget;

/// The first stretch of a walk, in slots of its configurations.
const FIRST_STRETCH: usize = 1_500_000;
/// A queue that gets longer than this is taken to be growing.
const GROWING: usize = 8;
const SHARE_OF_GROWING_QUEUES: usize = 10;
const FOLDED_LENGTHS: [usize; 3] = [2, 4, 8];

pub struct Walks<'r> {
    file: &'r Requirements,
    start: Vec<Slot>,
    exact: Explorer<'r>,
    until: usize,
    /// The lengths to fold at that may yet prove something.
    lengths: &'static [usize],

    progress: &'r dyn Fn(usize),
}

impl<'r> Walks<'r> {
    pub fn new(
        budget: &'r Budget<'r>,
        system: &'r TransitionSystem,
        environment: &'r Environment,
        file: &'r Requirements,
        progress: &'r dyn Fn(usize),
    ) -> Walks<'r> {
        let start = system.initial(&mut EventSink::default());
        let exact = explorer(budget, Successors::exact(system, environment), file, &start);
        let until = FIRST_STRETCH / system.width;
        Walks { file, start, exact, until, lengths: &FOLDED_LENGTHS, progress }
    }

    /// Goes four times as far as before, and answers what it can. Where it cannot go on, the rest is undecided.
    pub fn go_on(&mut self, judgements: &mut Judgements) -> Result<(), Stop> {
        loop {
            // Once queues are seen to grow, going on can only find a failure, so it gets a part of the budget.
            let most = if self.exact.bound() > GROWING {
                self.exact.budget.configurations / SHARE_OF_GROWING_QUEUES
            } else {
                usize::MAX
            };
            self.until = self.until.min(most.max(self.exact.store.len()));
            let reached = match self.exact.expand(self.until, self.progress) {
                Ok(Progress::Paused) if self.until >= most => Err(self.exact.long_queue()),
                reached => reached,
            };

            (judgements.states, judgements.transitions) = (self.exact.store.len(), self.exact.transitions);
            judgements.depth = self.exact.depth();
            self.exact.budget.require_time()?;
            let unsure =
                self.judge(&self.exact, (reached == Ok(Progress::Complete)).then_some(Proof::EveryRun), judgements);
            if reached != Ok(Progress::Complete) {
                self.try_folding(judgements);
            }
            match reached? {
                _ if judgements.is_done() => return Ok(()),
                Progress::Complete => return unsure.map_or(Ok(()), Err),
                Progress::Paused => break,
                Progress::QueuesGrow if self.exact.store.len() > self.until / 4 => break,
                Progress::QueuesGrow => {}
            }
        }
        self.until = self.until.saturating_mul(4);
        Ok(())
    }

    fn try_folding(&mut self, judgements: &mut Judgements) {
        while let [length, longer @ ..] = self.lengths
            && *length < self.exact.bound()
            && !judgements.is_done()
        {
            let successors = Successors { folds_at: Some(*length), ..self.exact.successors };
            let mut folded = explorer(self.exact.budget, successors, self.file, &self.start);
            folded.memory = self.exact.memory.saturating_sub(self.exact.bytes());
            match folded.expand(self.until, &|states| (self.progress)(self.exact.store.len() + states)) {
                Ok(Progress::Complete) => _ = self.judge(&folded, Some(Proof::FoldedQueues), judgements),
                Ok(_) => return,
                Err(_) => return self.lengths = &[],
            }
            self.lengths = longer;
        }
    }

    /// `proof` is what it is worth to find nothing. Returns why some claim could not be judged, if so.
    fn judge(&self, explorer: &Explorer, proof: Option<Proof>, judgements: &mut Judgements) -> Option<Stop> {
        let (judge, mut unsure) = (Judge::new(explorer, &self.start), None);
        let Successors { system, environment, .. } = explorer.successors;
        let referee = Referee { budget: explorer.budget, system, environment, file: self.file };
        for (index, answer) in judgements.answers.iter_mut().enumerate().filter(|(_, answer)| answer.is_none()) {
            let requirement = index.checked_sub(1).map(|index| &self.file.claims[index]);
            let seen = if explorer.budget.has_time() {
                seen(&judge, self.file, requirement)
            } else {
                Seen::Unsure(Stop::Time)
            };
            let doubt = match (seen, &environment.inexact) {
                (Seen::Failure(run), _) if referee.confirms(requirement, &run) => {
                    *answer = Some(Judgement::Fails(run));
                    continue;
                }
                (Seen::Failure(_), _) => Stop::Unconfirmed,
                (Seen::Nothing, Some(parameter)) if proof.is_some() => Stop::Values(parameter.clone()),
                (Seen::Nothing, _) => {
                    *answer = proof.map(Judgement::Holds);
                    continue;
                }
                (Seen::Unsure(stop), _) => stop,
            };
            if matches!(doubt, Stop::Values(_) | Stop::Unconfirmed) {
                judgements.doubts.insert(index, doubt.clone());
            }
            unsure = Some(doubt);
        }
        if proof != Some(Proof::FoldedQueues) && explorer.budget.has_time() {
            judgements.can_spin |= judge.can_spin();
        }
        if proof.is_some() && environment.inexact.is_none() {
            judgements.states_taken = Some(judge.states_taken());
            let is_untriggered = |&index: &usize| {
                judge.triggers(self.file, &self.file.claims[index].claim).is_some_and(|it| it.is_empty())
            };
            judgements.untriggered = (0..self.file.claims.len()).filter(is_untriggered).collect();
        }
        unsure
    }
}

/// No requirement is the claim that there is no deadlock.
pub fn seen(judge: &Judge, file: &Requirements, requirement: Option<&Requirement>) -> Seen {
    match requirement {
        None => judge_deadlock(judge),
        Some(&Requirement { claim: Claim::General(property), .. }) => judge_property(judge, property),
        Some(requirement) => judge.claim(file, requirement),
    }
}

/// One that keeps what the claims of a file need.
pub fn explorer<'r>(
    budget: &'r Budget<'r>,
    successors: Successors<'r>,
    file: &Requirements,
    start: &[Slot],
) -> Explorer<'r> {
    let has_claim = |is_it: fn(&Claim) -> bool| file.claims.iter().any(|it| is_it(&it.claim));
    let mut explorer = Explorer::new(budget, successors);
    explorer.keeps_disturbances = may_wait_for_outside(successors.system)
        || has_claim(|it| matches!(it, Claim::ReachableAgain | Claim::General(Property::Progress)));
    explorer.commanded = has_claim(|it| matches!(it, Claim::AfterCommand(..))).then(Vec::new);
    explorer.start_at(&mut start.to_vec());
    explorer
}
