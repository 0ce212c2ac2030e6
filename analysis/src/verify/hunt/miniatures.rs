//! Seeks failures in shrunken copies of a tree, by every run and by random ones, and carries them over to the real tree.
//! What does not fail there too counts for nothing.

use super::player::{Player, Setting};
use super::random::{random_run, shortened};
use super::shrunken::{Shrunken, Twins};
use crate::model::Requirement;
use crate::semantics::engine::program::transition::Slot;
use crate::system::binding::Binding;
use crate::verify::budget::{Budget, Effort};
use crate::verify::explicit::judge::Judge;
use crate::verify::explicit::outcome::{Run, Seen};
use crate::verify::explicit::requirements::{explorer, seen};
use crate::verify::explicit::successors::Successors;
use crate::verify::reduce::shapes::Shapes;
use fastrand::Rng;
use std::cell::OnceCell;

/// Below that, no twins are kept but in the copy that has them everywhere.
const DEEPEST: usize = 5;
/// A copy with more units gets only random runs.
const MOST_UNITS_WALKED: usize = 40;
/// For the random runs, for each configuration that a walk may have.
const WORK_PER_STATE: usize = 300;
/// Of one claim in one round, since the real tree may be large.
const MOST_CARRIED_OVER: usize = 4;

pub struct Miniatures<'r> {
    binding: &'r Binding<'r>,
    real: Setting<'r>,
    /// The smallest first.
    copies: OnceCell<Vec<Shrunken>>,
}

/// What is sought. No requirement is the claim that there is no deadlock.
pub struct Quarry<'q> {
    pub requirement: Option<&'q Requirement>,
    pub found: Option<Run>,
    carried_over: usize,
}

impl<'q> Quarry<'q> {
    pub fn new(requirement: Option<&'q Requirement>) -> Quarry<'q> {
        Quarry { requirement, found: None, carried_over: 0 }
    }

    fn is_open(&self) -> bool {
        self.found.is_none() && self.carried_over < MOST_CARRIED_OVER
    }
}

/// One round of the search.
pub struct Round<'a> {
    pub budget: &'a Budget<'a>,
    /// How many configurations the smallest copy is walked for. It is also the seed.
    pub states: usize,
    /// The real runs begin here, where no unit has done anything but look at its clauses.
    pub start: &'a [Slot],
    /// Whether a settled system has lost for ever what a claim wants.
    pub is_dead_end: &'a dyn Fn(&Requirement, &Player) -> bool,
}

impl<'r> Miniatures<'r> {
    pub fn new(binding: &'r Binding<'r>, real: Setting<'r>) -> Miniatures<'r> {
        Miniatures { binding, real, copies: OnceCell::new() }
    }

    fn copies(&self) -> &[Shrunken] {
        self.copies.get_or_init(|| {
            let (Setting { system, environment, .. }, mut copies) = (self.real, Vec::<Shrunken>::new());
            let Some(shapes) = Shapes::of(system, environment, 1) else { return copies };
            for twins in [Twins::Nowhere].into_iter().chain((0..DEEPEST).map(Twins::AtDepth)).chain([Twins::Everywhere])
            {
                let least = copies.first().map_or(0, |it| it.system.real_units().count());
                let is_wanted = |nodes: usize| least < nodes && nodes < system.real_units().count();
                copies.extend(Shrunken::of(self.binding, self.real, &shapes, twins, is_wanted));
            }
            copies
        })
    }

    pub fn seek(&self, quarries: &mut [Quarry], round: &Round) {
        let copies = self.copies();
        let share = |index: usize| if index == 0 { round.states } else { round.states / copies.len() };
        for (index, copy) in copies.iter().enumerate().filter(|(_, it)| it.system.units.len() <= MOST_UNITS_WALKED) {
            if quarries.iter().any(Quarry::is_open) && round.budget.has_time() {
                self.walk(copy, share(index), quarries, round);
            }
        }
        quarries.iter_mut().for_each(|it| it.carried_over = 0);
        let trees: Vec<Option<&Shrunken>> =
            if copies.is_empty() { vec![None] } else { copies.iter().map(Some).collect() };
        for copy in &trees {
            let effort = Effort::new(round.budget.share(1), round.states * WORK_PER_STATE / trees.len());
            self.run_at_random(*copy, quarries, round, &effort);
        }
    }

    fn setting_of<'s>(&'s self, copy: &'s Shrunken) -> Setting<'s> {
        Setting { system: &copy.system, environment: &copy.environment, file: self.real.file }
    }

    fn walk(&self, copy: &Shrunken, states: usize, quarries: &mut [Quarry], round: &Round) {
        let mut budget = round.budget.share(1);
        (budget.configurations, budget.memory) = (4 * states, budget.memory / 4);
        let (start, successors) =
            (copy.image_of(self.real.system, round.start), Successors::exact(&copy.system, &copy.environment));
        let mut explorer = explorer(&budget, successors, self.real.file, &start);
        // What it has seen counts, however it ends.
        _ = explorer.expand(states, &|_| {});
        let judge = Judge::new(&explorer, &start);
        for quarry in quarries.iter_mut().filter(|it| it.is_open() && budget.has_time()) {
            if let Seen::Failure(run) = seen(&judge, self.real.file, quarry.requirement) {
                self.carry_over(copy, &run, quarry, round);
            }
        }
    }

    fn run_at_random(&self, copy: Option<&Shrunken>, quarries: &mut [Quarry], round: &Round, effort: &Effort) {
        let setting = copy.map_or(self.real, |it| self.setting_of(it));
        let start = copy.map_or(round.start.into(), |it| it.image_of(self.real.system, round.start));
        let mut random = Rng::with_seed(round.states as u64);
        while quarries.iter().any(Quarry::is_open)
            && setting.system.check_tables().is_ok()
            && let Some(player) = random_run(setting, &start, &mut random, effort)
        {
            for quarry in quarries.iter_mut().filter(|it| it.is_open()) {
                let Some(run) = player.failure(quarry.requirement, effort) else { continue };
                let to_shorten = Effort::new(round.budget.share(1), round.states * WORK_PER_STATE);
                let run = shortened(setting, quarry.requirement, run, &to_shorten);
                match copy {
                    Some(copy) => self.carry_over(copy, &run, quarry, round),
                    None => quarry.found = Some(run),
                }
            }
        }
    }

    fn carry_over(&self, copy: &Shrunken, run: &Run, quarry: &mut Quarry, round: &Round) {
        let (mut player, effort) =
            (self.real.player_at(round.start.into()), Effort::new(round.budget.share(1), usize::MAX));
        quarry.carried_over += 1;
        copy.carry_over(run, &mut player);
        quarry.found = player.failure(quarry.requirement, &effort).or_else(|| {
            let has_settled = player.leave_alone();
            match quarry.requirement {
                Some(it) if has_settled && (round.is_dead_end)(it, &player) => {
                    Some(Run { repeats_from: None, ..player.run })
                }
                _ => player.failure(quarry.requirement, &effort),
            }
        });
    }
}
