//! Judges deadlock and the user's requirements by whichever method answers first. A short walk comes first, since it
//! gives the shortest traces. Then come the proofs and the search whose cost follows the shapes of subtrees, and only
//! what is left is walked in full.

use super::budget::Budget;
use super::explicit::outcome::{Judgement, Judgements};
use super::explicit::requirements::Walks;
use super::reduce::proofs;
use super::reduce::scheduled::ScheduledSearch;
use crate::model::Requirements;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;

/// Hears of the work while it goes on.
pub struct Audience<'a> {
    /// How many configurations there are.
    pub progress: &'a dyn Fn(usize),
    /// Each answer once, with its index in [`Judgements::answers`].
    pub on_answer: &'a mut dyn FnMut(usize, &Judgement, &Judgements),
    /// The index of the only answer that is needed, if the others are not.
    pub wanted: Option<usize>,
}

pub fn judge_system(
    budget: &Budget,
    system: &TransitionSystem,
    environment: &Environment,
    file: &Requirements,
    Audience { progress, on_answer, wanted }: Audience,
) -> Judgements {
    let mut judgements = Judgements { answers: vec![None; 1 + file.claims.len()], ..Judgements::default() };
    let mut is_told = vec![false; judgements.answers.len()];
    let mut tell = |judgements: &Judgements| {
        for (index, is_told) in is_told.iter_mut().enumerate().filter(|(_, is_told)| !**is_told) {
            *is_told = judgements.answers[index].as_ref().map(|answer| on_answer(index, answer, judgements)).is_some();
        }
    };
    let mut walks = Walks::new(budget, system, environment, file, progress);
    let mut search = ScheduledSearch::new(budget, system, environment, file);
    let mut walked = walks.go_on(&mut judgements);
    proofs::add(budget, system, environment, file, &mut judgements);
    let is_done = |it: &Judgements| wanted.map_or(it.is_done(), |index| it.answers[index].is_some());
    while !is_done(&judgements) {
        tell(&judgements);
        let can_search = search.go_on(&mut judgements);
        tell(&judgements);
        match &walked {
            Ok(()) if !is_done(&judgements) => walked = walks.go_on(&mut judgements),
            Err(stop) if !can_search => {
                for (index, answer) in judgements.answers.iter_mut().enumerate() {
                    answer.get_or_insert(Judgement::Undecided(judgements.doubts.get(&index).unwrap_or(stop).clone()));
                }
            }
            _ => {}
        }
    }
    tell(&judgements);
    judgements
}
