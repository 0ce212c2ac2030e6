//! Judges deadlock and the user's requirements by whichever method answers first. A short walk comes first, since it
//! gives the shortest traces. Then come the methods whose cost follows the shapes of subtrees, the cheapest first. What
//! is left is sought and walked in ever longer rounds.

use super::budget::Budget;
use super::explicit::outcome::{Judgement, Judgements, Stop};
use super::explicit::requirements::Walks;
use super::hunt::miniatures::{Miniatures, Quarry, Round};
use super::hunt::player::{Player, Setting};
use super::hunt::scheduled::ScheduledSearch;
use super::modular::dead_end::is_about_the_future;
use super::proofs::{Insight, Prover};
use crate::model::{Claim, Requirement};
use crate::semantics::engine::program::transition::Slot;
use crate::system::binding::Binding;

/// The configurations of a shrunken tree in the first round, and in the last for each one of the budget.
const FIRST_ROUND: usize = 2_000;
const BUDGETED_STATES_PER_STATE: usize = 16;
/// Each report has a parent look at all its children. Beyond this, one real run could outlast the limit of time.
const MOST_WORK_OF_A_WAVE: usize = 50_000_000;

/// Hears of the work while it goes on.
pub struct Audience<'a> {
    /// How many configurations there are.
    pub progress: &'a dyn Fn(usize),
    /// Each answer once, with its index in [`Judgements::answers`].
    pub on_answer: &'a mut dyn FnMut(usize, &Judgement, &Judgements),
    /// The index of the only answer that is needed, if the others are not.
    pub wanted: Option<usize>,
}

pub fn judge_system(budget: &Budget, binding: &Binding, setting: Setting, audience: Audience) -> Judgements {
    let Setting { system, environment, file } = setting;
    let mut walks = Walks::new(budget, system, environment, file, audience.progress);
    let mut search = ScheduledSearch::new(budget, system, environment, file);
    let (prover, miniatures) = (Prover::new(budget, setting), Miniatures::new(binding, setting));
    let judgements = Judgements { answers: vec![None; 1 + file.claims.len()], ..Judgements::default() };
    let is_told = vec![false; judgements.answers.len()];
    let start = setting.player().config;
    let work_of_a_wave: usize = system.units.iter().map(|unit| unit.children.len().pow(2)).sum();
    let has_time_for_runs = !budget.is_timed() || work_of_a_wave <= MOST_WORK_OF_A_WAVE;
    let mut trial = Trial {
        budget,
        setting,
        prover: &prover,
        miniatures: &miniatures,
        audience,
        judgements,
        is_told,
        start,
        has_time_for_runs,
    };

    let mut walked = walks.go_on(&mut trial.judgements);
    trial.prove(|requirement| prover.at_a_glance(requirement));
    let mut can_search = trial.has_time_for_runs && !trial.is_done() && search.go_on(&mut trial.judgements);
    // The proofs find the plainest dead ends, so those are sought there first.
    trial.shrink(FIRST_ROUND, |it| !it.is_some_and(is_about_the_future));
    trial.prove(|requirement| match requirement {
        Some(it) if is_about_the_future(it) && !has_time_for_runs => Insight::default(),
        _ => prover.in_depth(requirement, &miniatures),
    });
    let mut round = trial.shrink(FIRST_ROUND, |it| it.is_some_and(is_about_the_future));
    while !trial.is_done() && budget.has_time() && (walked.is_ok() || can_search || round.is_some()) {
        round = round.and_then(|states| trial.shrink(states, |_| true));
        can_search = can_search && !trial.is_done() && search.go_on(&mut trial.judgements);
        trial.tell();
        if walked.is_ok() && !trial.is_done() {
            walked = walks.go_on(&mut trial.judgements);
        }
    }
    trial.close(if budget.has_time() { walked.err() } else { walked.err().or(Some(Stop::Time)) })
}

struct Trial<'a, 'r, 'u> {
    budget: &'a Budget<'a>,
    setting: Setting<'r>,
    prover: &'a Prover<'r>,
    miniatures: &'a Miniatures<'r>,
    audience: Audience<'u>,
    judgements: Judgements,
    is_told: Vec<bool>,
    start: Vec<Slot>,
    has_time_for_runs: bool,
}

impl<'r> Trial<'_, 'r, '_> {
    /// `None` for deadlock.
    fn requirement(&self, index: usize) -> Option<&'r Requirement> {
        index.checked_sub(1).map(|index| &self.setting.file.claims[index])
    }

    /// The indices of the answers that are needed and not known.
    fn open(&self) -> Vec<usize> {
        let is_open =
            |&it: &usize| self.judgements.answers[it].is_none() && self.audience.wanted.is_none_or(|own| own == it);
        (0..self.is_told.len()).filter(is_open).collect()
    }

    fn is_done(&self) -> bool {
        self.open().is_empty()
    }

    fn tell(&mut self) {
        for index in (0..self.is_told.len()).filter(|&it| self.audience.wanted.is_none_or(|own| own == it)) {
            let Some(answer) = self.judgements.answers[index].as_ref().filter(|_| !self.is_told[index]) else {
                continue;
            };
            if let (Judgement::Holds(_), Some(requirement)) = (answer, self.requirement(index))
                && requirement.claim == Claim::ReachableAgain
                && self.has_time_for_runs
                && !self.judgements.recipes.contains_key(&index)
            {
                self.judgements.recipes.extend(self.prover.recipe(requirement).map(|it| (index, it)));
            }
            self.is_told[index] = true;
            (self.audience.on_answer)(index, answer, &self.judgements);
        }
    }

    fn prove(&mut self, attempt: impl Fn(Option<&Requirement>) -> Insight) {
        for index in self.open() {
            self.tell();
            self.budget.supervisor.checkpoint();
            (self.audience.progress)(self.judgements.states);
            attempt(self.requirement(index)).enter(index, &mut self.judgements);
        }
        self.tell();
    }

    /// One round on shrunken trees. Returns the size of the next, if the budget allows one.
    fn shrink(&mut self, states: usize, is_sought: fn(Option<&Requirement>) -> bool) -> Option<usize> {
        self.tell();
        self.has_time_for_runs.then_some(())?;
        let open = Vec::from_iter(self.open().into_iter().filter(|&index| is_sought(self.requirement(index))));
        let mut quarries: Vec<Quarry> = open.iter().map(|&index| Quarry::new(self.requirement(index))).collect();
        let is_dead_end = &|requirement: &Requirement, player: &Player| {
            self.prover.is_dead_end(requirement, &player.config)
                && self.setting.replay().play(&player.run, |_| {}).is_some()
        };
        let (budget, start) = (&self.budget.share(2), &self.start);
        if !open.is_empty() {
            self.miniatures.seek(&mut quarries, &Round { budget, states, start, is_dead_end });
        }
        for (index, quarry) in open.into_iter().zip(quarries) {
            self.judgements.answers[index] = quarry.found.map(Judgement::Fails);
        }
        self.tell();
        Some(4 * states).filter(|&next| next <= self.budget.configurations / BUDGETED_STATES_PER_STATE)
    }

    /// What is still open is undecided.
    fn close(mut self, stop: Option<Stop>) -> Judgements {
        for index in self.open() {
            let stop = self.judgements.doubts.get(&index).or(stop.as_ref()).cloned();
            self.judgements.answers[index] = Some(Judgement::Undecided(stop.unwrap_or(Stop::Budget)));
        }
        self.tell();
        Judgements {
            states_taken: self.judgements.states_taken.or_else(|| self.prover.states_taken()),
            ..self.judgements
        }
    }
}
