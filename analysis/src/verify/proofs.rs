//! Which proof suits which claim.

use super::budget::{Budget, Effort};
use super::explicit::outcome::{Judgement, Judgements, Proof, Recipe};
use super::hunt::miniatures::Miniatures;
use super::hunt::player::Setting;
use super::modular::courses::Assertion;
use super::modular::dead_end;
use super::modular::epoch::{Epoch, Outside, Pushes};
use super::modular::flow::Flow;
use super::modular::reach::Reach;
use super::modular::recipe::Planner;
use super::modular::settling::always_settles;
use super::modular::skeleton::{PlaceId, Skeleton};
use super::reduce::abstraction::Abstraction;
use super::reduce::quiescence::Quiescence;
use super::reduce::termination::terminates;
use super::reduce::waits::Locks;
use crate::model::{Claim, Condition, Property, Requirement, StateId};
use crate::semantics::engine::program::transition::{CommandId, Slot, UnitId};
use std::cell::OnceCell;

/// For one attempt: for each configuration of the budget, and at least.
const WORK_PER_BUDGETED_STATE: usize = 6;
const LEAST_WORK: usize = 2_000_000;
const WORK_OF_QUIESCENCE: usize = 20_000_000;
/// One attempt gets one in so many parts of the time that is left.
const SHARE_OF_TIME: u32 = 4;

/// Each part is worked out when a claim first needs it.
pub struct Prover<'r> {
    budget: &'r Budget<'r>,
    setting: Setting<'r>,
    abstraction: OnceCell<Option<Abstraction<'r>>>,
    locks: OnceCell<Option<Locks>>,
    /// For each shape of subtree, that it comes to rest if no clause on a cycle sends.
    terminates: OnceCell<Vec<bool>>,
    skeleton: OnceCell<Option<Skeleton<'r>>>,
    reach: OnceCell<Option<Reach<'r>>>,
    settles: OnceCell<bool>,
}

/// What is known of one claim.
#[derive(Default)]
pub struct Insight {
    answer: Option<Judgement>,
    is_untriggered: bool,
    recipe: Option<Recipe>,
}

impl Insight {
    fn holds(proof: Option<Proof>) -> Insight {
        Insight { answer: proof.map(Judgement::Holds), ..Insight::default() }
    }

    fn untriggered(proof: Proof) -> Insight {
        Insight { is_untriggered: true, ..Insight::holds(Some(proof)) }
    }

    pub fn enter(self, index: usize, judgements: &mut Judgements) {
        judgements.untriggered.extend(self.is_untriggered.then(|| index - 1));
        judgements.recipes.extend(self.recipe.map(|it| (index, it)));
        judgements.answers[index] = self.answer;
    }
}

impl<'r> Prover<'r> {
    pub fn new(budget: &'r Budget<'r>, setting: Setting<'r>) -> Prover<'r> {
        let (abstraction, locks, terminates, skeleton, reach, settles) = Default::default();
        Prover { budget, setting, abstraction, locks, terminates, skeleton, reach, settles }
    }

    /// By the shapes of subtrees alone. No requirement is the claim that there is no deadlock.
    pub fn at_a_glance(&self, requirement: Option<&Requirement>) -> Insight {
        let Some(Requirement { claim, condition, .. }) = requirement else { return Insight::holds(self.waits_end()) };
        let is_always = |value: bool, condition: &Condition| {
            let (Setting { environment, file, .. }, effort) = (self.setting, &self.effort_of(WORK_OF_QUIESCENCE));
            self.abstraction().is_some_and(|abstraction| {
                Quiescence { abstraction, environment, file, effort, is_at_rest: value }.is_always(value, condition)
            })
        };
        Insight::holds(match claim {
            Claim::Never => is_always(false, condition).then_some(Proof::StatesOutOfReach),
            Claim::OnceSettled => is_always(true, condition).then_some(Proof::RestingStates),
            Claim::General(_) => None,
            Claim::AfterCondition(trigger) if is_always(false, trigger) => {
                return Insight::untriggered(Proof::StatesOutOfReach);
            }
            // The other claims say that something will happen. Each is shown at the next rest, so one must come.
            _ => (is_always(true, condition) && self.plainly_settles()).then_some(Proof::Settles),
        })
    }

    /// By following each place of the tree through all that can happen.
    pub fn in_depth(&self, requirement: Option<&Requirement>, miniatures: &Miniatures) -> Insight {
        let Some(requirement @ Requirement { claim, condition, .. }) = requirement else {
            return Insight::holds(self.settles().then_some(Proof::OrderlyWaits));
        };
        let proves = |assertion: Assertion| {
            self.skeleton()
                .zip(self.reach())
                .is_some_and(|(skeleton, reach)| reach.proves(skeleton, assertion, &self.effort()))
        };
        Insight::holds(match claim {
            Claim::Never => proves(Assertion::never(condition)).then_some(Proof::FollowedStates),
            Claim::OnceSettled => proves(Assertion::at_rest(condition, None)).then_some(Proof::FollowedStates),
            Claim::AfterCondition(trigger) if proves(Assertion::never(trigger)) => {
                return Insight::untriggered(Proof::FollowedStates);
            }
            Claim::AfterCondition(trigger) => {
                (self.settles() && proves(Assertion::at_rest(condition, Some(trigger)))).then_some(Proof::Settles)
            }
            Claim::AfterCommand(name, to) => {
                let Setting { system, environment, .. } = self.setting;
                let command =
                    system.command_id(&name.name).filter(|_| environment.selected[to.subject] == [UnitId::TOP]);
                let is_proved = match command.zip(self.skeleton()) {
                    Some((command, skeleton)) if skeleton.orders(PlaceId::TOP).all(|it| it.0 != command) => {
                        return Insight::untriggered(Proof::FollowedStates);
                    }
                    Some((command, _)) => self.follows_command(command, condition) == Some(true),
                    None => self.settles() && proves(Assertion::at_rest(condition, None)),
                };
                is_proved.then_some(Proof::Settles)
            }
            Claim::ReachableAgain => return self.way_back(requirement, miniatures),
            Claim::General(Property::Progress) => return self.dead_end(requirement),
            Claim::General(_) => None,
        })
    }

    /// For a `reachable_again` that is known to hold.
    pub fn recipe(&self, requirement: &Requirement) -> Option<Recipe> {
        let (mut planner, effort) = (self.planner(requirement)?, || self.effort_of(LEAST_WORK));
        planner.recipe(false, &effort()).or_else(|| planner.recipe(true, &effort()))
    }

    /// The system must have settled.
    pub fn is_dead_end(&self, requirement: &Requirement, config: &[Slot]) -> bool {
        dead_end::is_about_the_future(requirement)
            && self.skeleton().is_some_and(|it| dead_end::is_dead_end(it, requirement, config, &self.effort()))
    }

    /// For each unit, the states that it can be in and maybe more, if a proof has worked them out.
    pub fn states_taken(&self) -> Option<Vec<Vec<bool>>> {
        let (states, units) = (self.reach.get()?.as_ref()?.states(), &self.setting.system.units);
        let mut taken: Vec<Vec<bool>> = units.iter().map(|unit| vec![true; unit.kind.states.len()]).collect();
        for (place, states) in self.skeleton()?.places.iter().zip(states) {
            let own: Vec<bool> = StateId::below(place.unit.kind.states.len()).map(|state| states.has(state)).collect();
            place.members.iter().for_each(|&unit| taken[unit].clone_from(&own));
        }
        Some(taken)
    }

    fn work(&self) -> usize {
        self.budget.configurations.saturating_mul(WORK_PER_BUDGETED_STATE).max(LEAST_WORK)
    }

    fn effort(&self) -> Effort<'r> {
        self.effort_of(self.work())
    }

    fn effort_of(&self, steps: usize) -> Effort<'r> {
        Effort::new(self.budget.share(SHARE_OF_TIME), steps)
    }

    fn abstraction(&self) -> Option<&Abstraction<'r>> {
        self.abstraction.get_or_init(|| Abstraction::of(self.setting.system, self.setting.environment)).as_ref()
    }

    fn skeleton(&self) -> Option<&Skeleton<'r>> {
        let Setting { system, environment, file } = self.setting;
        self.skeleton.get_or_init(|| Skeleton::of(system, environment, file)).as_ref()
    }

    fn reach(&self) -> Option<&Reach<'r>> {
        self.reach.get_or_init(|| Reach::from(self.skeleton()?, None, &self.effort(), |_| true)).as_ref()
    }

    fn terminates(&self, abstraction: &Abstraction) -> &[bool] {
        self.terminates.get_or_init(|| terminates(self.budget, abstraction))
    }

    fn waits_end(&self) -> Option<Proof> {
        let locks = self.locks.get_or_init(|| Locks::of(self.setting.system)).as_ref()?;
        if locks.is_empty() {
            return Some(Proof::NobodyWaits);
        }
        let abstraction = self.abstraction().filter(|_| locks.have_no_circle(self.setting.system))?;
        locks.are_served(abstraction, |subtree| self.terminates(abstraction)[subtree]).then_some(Proof::OrderlyWaits)
    }

    fn plainly_settles(&self) -> bool {
        self.abstraction().is_some_and(|it| self.terminates(it)[it.top()]) && self.waits_end().is_some()
    }

    /// Left alone, the system always settles.
    fn settles(&self) -> bool {
        *self.settles.get_or_init(|| {
            let by_cycles = |(skeleton, reach): (_, &Reach)| {
                always_settles(skeleton, &reach.states(), &Pushes::new(), &self.effort())
            };
            self.plainly_settles() || self.skeleton().zip(self.reach()).is_some_and(by_cycles)
        })
    }

    /// Whether the system settles with the goal, whenever the top is sent a command and then left alone.
    fn follows_command(&self, command: CommandId, goal: &Condition) -> Option<bool> {
        let (skeleton, reach, effort) = (self.skeleton()?, self.reach()?, &self.effort());
        let epochs: Vec<Epoch> = if skeleton.orders(PlaceId::TOP).any(|it| it == (command, false)) {
            reach
                .flows
                .iter()
                .map(|flow| Epoch { outside: Outside::DisturbsUntil(command), ..flow.epoch.clone() })
                .collect()
        } else {
            reach
                .rests
                .iter()
                .map(|rest| Epoch { from: Some(rest.clone()), command: Some(command), outside: Outside::QUIET })
                .collect()
        };
        let ends_well = |flow: Flow| {
            Assertion::at_rest(goal, None).is_proved(skeleton, &flow, effort)
                && (self.settles() || always_settles(skeleton, &flow.states(), &Pushes::new(), effort))
        };
        Some(epochs.into_iter().all(|epoch| Flow::of(skeleton, epoch, effort).is_some_and(ends_well)))
    }

    fn planner<'a>(&'a self, requirement: &'a Requirement) -> Option<Planner<'a, 'r>> {
        Some(Planner::new(self.skeleton()?, self.reach()?, self.settles(), requirement))
    }

    fn dead_end(&self, requirement: &Requirement) -> Insight {
        let effort = self.effort_of(self.work() / 4);
        let run = self.skeleton().and_then(|skeleton| dead_end::find(skeleton, requirement, &effort));
        Insight { answer: run.map(Judgement::Fails), ..Insight::default() }
    }

    /// Operators want a recipe of commands, so that is sought first.
    fn way_back(&self, requirement: &Requirement, miniatures: &Miniatures) -> Insight {
        let Some(mut planner) = self.planner(requirement) else { return self.dead_end(requirement) };
        let by = |recipe: Option<Recipe>| Insight { recipe, ..Insight::holds(Some(Proof::WayBack)) };
        if let found @ Some(_) = planner.recipe(false, &self.effort()).or_else(|| planner.recipe(true, &self.effort()))
        {
            return by(found);
        }
        let lost = self.dead_end(requirement);
        match lost.answer {
            Some(_) => lost,
            None if let found @ Some(_) = planner.recipe_through_home(miniatures, &self.effort_of(4 * LEAST_WORK)) => {
                by(found)
            }
            None if planner.has_way_from_each_rest(&self.effort()) => by(None),
            None => lost,
        }
    }
}
