//! The second look at a failure: its run is replayed from the start, and must break the claim. Where the claim is that
//! some run leads somewhere, all runs from the end are listed again.

use super::explorer::canonicalize;
use super::judge::is_trigger;
use super::outcome::Run;
use super::replay::{Moment, Replay};
use super::store::Store;
use super::tally::Tally;
use crate::model::{Claim, Condition, Property, Requirement, Requirements};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{CommandId, Slot, UnitId};
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::moves::{MoveKind, Pace};
use crate::verify::budget::Budget;
use std::collections::{BTreeMap, BTreeSet};

pub struct Referee<'r> {
    pub budget: &'r Budget<'r>,
    pub system: &'r TransitionSystem,
    pub environment: &'r Environment,
    pub file: &'r Requirements,
}

impl Referee<'_> {
    /// No requirement is the claim that there is no deadlock.
    pub fn confirms(&self, requirement: Option<&Requirement>, run: &Run) -> bool {
        run.start == self.system.initial(&mut EventSink::default()) && self.is_broken_by(requirement, run)
    }

    /// Wherever the run begins.
    pub fn is_broken_by(&self, requirement: Option<&Requirement>, run: &Run) -> bool {
        requirement.map_or_else(|| self.hangs(run), |it| self.breaks(it, run)) == Some(true)
    }

    fn replay(&self) -> Replay<'_> {
        Replay { system: self.system, environment: self.environment }
    }

    fn holds(&self, config: &[Slot], condition: &Condition) -> bool {
        self.environment.holds(self.system, config, self.file, condition)
    }

    fn breaks(&self, Requirement { claim, condition, .. }: &Requirement, run: &Run) -> Option<bool> {
        let (system, end) = (self.system, || self.replay().play(run, |_| {}));
        match claim {
            Claim::Never => Some(self.holds(&end()?, condition)),
            Claim::OnceSettled => {
                end().map(|end| self.environment.is_settled(system, &end) && !self.holds(&end, condition))
            }
            Claim::ReachableAgain => self.stays_for_one(end()?, vec![()], |config, ()| !self.holds(config, condition)),
            Claim::AfterCondition(_) | Claim::AfterCommand(..) => self.misses_goal(claim, condition, run),
            Claim::General(Property::Responsiveness) => self.misses_commanded_state(run),
            Claim::General(Property::NoIntermediateStates) => {
                let (unit, mut has_moved) = (run.moves.last()?.unit, false);
                let program = system.units[unit].program.as_ref()?;
                let end = self.replay().play(run, |Moment { made, config, .. }| {
                    has_moved |= made + 1 == run.moves.len() && program.is_moving_at(system.location(config, unit))
                })?;
                Some(has_moved && program.will_move_at(system.location(&end, unit)))
            }
            Claim::General(Property::Progress) => {
                let nodes = system.real_units().filter_map(|unit| Some((unit, system.units[unit].program.as_deref()?)));
                self.stays_for_one(end()?, nodes.collect(), |config, (unit, program)| {
                    !program.is_moving_at(system.location(config, *unit))
                })
            }
        }
    }

    /// The trigger comes with the last disturbance or after it, and the goal is not met from then on.
    fn misses_goal(&self, claim: &Claim, goal: &Condition, run: &Run) -> Option<bool> {
        let (round, quiet_from) = (run.repeats_from?, left_alone_from(run));
        let mut is_owed =
            run.moves[..quiet_from].last().is_some_and(|&it| is_trigger(self.system, self.environment, claim, it));
        let (mut is_met_in_round, mut tally) =
            (false, Tally::new(self.system, self.environment, self.file, &run.start));
        self.replay().play(run, |Moment { made, config, .. }| {
            let is_new = made > 0 && tally.after_move_of(run.moves[made - 1].unit, config);
            if made == quiet_from || made == round || (made > quiet_from && is_new) {
                let is_met = tally.holds(config, goal);
                is_owed = !is_met && (is_owed || matches!(claim, Claim::AfterCondition(it) if tally.holds(config, it)));
                is_met_in_round |= is_met && made >= round;
            }
        })?;
        Some(is_owed && !is_met_in_round)
    }

    fn misses_commanded_state(&self, run: &Run) -> Option<bool> {
        let (system, round, quiet_from) = (self.system, run.repeats_from?, left_alone_from(run));
        let mut owed: BTreeMap<UnitId, Vec<CommandId>> = BTreeMap::new();
        self.replay().play(run, |Moment { made, config, .. }| {
            // A move concerns the one that makes it and those that it can send to.
            let concerned: Vec<UnitId> = match made {
                _ if made < quiet_from => Vec::new(),
                _ if made == quiet_from || !system.sets.is_empty() => system.real_units().collect(),
                _ => {
                    let mover = run.moves[made - 1].unit;
                    system.units[mover].children.iter().chain([&mover]).map(|&it| system.real(it)).collect()
                }
            };
            for unit in concerned {
                let (pending, own) = (system.pending_commands(config, unit), owed.entry(unit).or_default());
                own.extend(pending.first().filter(|it| made <= round && !own.contains(it)));
                own.retain(|&command| {
                    let wanted = system.units[unit].kind.state_named(system.command_name(command));
                    wanted.is_some_and(|it| it != system.state(config, unit)) && pending.iter().all(|&it| it == command)
                });
            }
        })?;
        Some(owed.values().any(|commands| !commands.is_empty()))
    }

    fn hangs(&self, run: &Run) -> Option<bool> {
        let system = self.system;
        let waiting =
            |config: &[Slot]| system.real_units().filter(|&it| system.stage(config, it).is_waiting()).collect();
        let Some(round) = run.repeats_from else {
            let end = self.replay().play(run, |_| {})?;
            if !system.has_changing_sets() && !system.circle_of_waits(&end).is_empty() {
                return Some(true);
            }
            return self
                .stays_for_one(end.clone(), waiting(&end), |config, &unit| system.stage(config, unit).is_waiting());
        };
        let (mut starving, mut held_up, mut is_overtaken) = (Vec::new(), BTreeSet::new(), false);
        self.replay().play(run, |Moment { made, config, .. }| {
            if made == round {
                starving = waiting(config);
            }
            starving.retain(|&unit| matches!(system.stage(config, unit), Stage::Locking(_)));
            held_up.extend(starving.iter().copied().filter(|&unit| system.is_held_up(config, unit)));
            let is_by_device = run.moves.get(made).is_some_and(|next| next.kind != MoveKind::Turn);
            is_overtaken |= made >= round && is_by_device && self.could_grant_a_lock(config);
        })?;
        Some(!is_overtaken && starving.iter().any(|unit| held_up.contains(unit)))
    }

    fn could_grant_a_lock(&self, config: &[Slot]) -> bool {
        let system = self.system;
        UnitId::below(system.units.len()).any(|unit| {
            matches!(system.stage(config, unit), Stage::Idle(_))
                && system.list(config, unit, Field::Queue).iter().any(|it| matches!(it, Entry::Lock(_)))
                && system.can_run(config, unit)
        })
    }

    /// Whether, for one of the candidates, something stays true in every run from a configuration. `None` where not all
    /// runs can be listed.
    fn stays_for_one<T>(
        &self,
        mut start: Vec<Slot>,
        mut candidates: Vec<T>,
        stays: impl Fn(&[Slot], &T) -> bool,
    ) -> Option<bool> {
        /// The walk that made the claim has listed as many, give or take its last step.
        const SLACK: usize = 100_000;
        let (system, mut seen) = (self.system, Store::new(self.system.width));
        canonicalize(system, &mut start);
        seen.insert(&start);
        for id in (0..).take_while(|_| self.environment.inexact.is_none()) {
            if id as usize == seen.len() || candidates.is_empty() {
                return Some(!candidates.is_empty());
            } else if seen.len() > self.budget.configurations.saturating_add(SLACK) || seen.bytes() > self.budget.memory
            {
                break;
            } else if id % 1024 == 0 {
                self.budget.supervisor.checkpoint();
                self.budget.require_time().ok()?;
            }
            let config = seen.get(id);
            candidates.retain(|it| stays(&config, it));
            let is_settled = self.environment.is_settled(system, &config);
            for chosen in
                UnitId::below(system.units.len()).flat_map(|it| self.replay().moves_of(&config, it, is_settled))
            {
                let mut next = config.clone();
                system.apply(&mut next, chosen, Pace::AnyOrder, &mut EventSink::default()).ok()?;
                canonicalize(system, &mut next);
                seen.insert(&next);
            }
        }
        None
    }
}

/// How many moves there are up to the last disturbance.
fn left_alone_from(run: &Run) -> usize {
    run.moves.iter().rposition(|it| it.is_disturbance()).map_or(0, |index| index + 1)
}
