//! Refutes that something can always happen again: a real run leads to a settled system, and not even the
//! over-approximation leads on from there.

use super::courses::Assertion;
use super::flow::Flow;
use super::reach::{Reach, covers};
use super::skeleton::{Skeleton, States};
use super::steps::Step;
use crate::model::{Claim, Property, Requirement};
use crate::semantics::engine::program::transition::Slot;
use crate::verify::budget::Effort;
use crate::verify::explicit::outcome::Run;
use crate::verify::hunt::player::Player;

/// For the real runs from a dead end that give it a second look.
const WORK_OF_A_SECOND_LOOK: usize = 2_000_000;

pub fn is_about_the_future(requirement: &Requirement) -> bool {
    matches!(requirement.claim, Claim::ReachableAgain | Claim::General(Property::Progress))
}

fn steps(skeleton: &Skeleton) -> Vec<Step> {
    let pushes = skeleton.pushes().into_iter().map(Step::Pushes);
    skeleton.commands().into_iter().chain(skeleton.single_pushes()).chain(pushes).collect()
}

pub fn find(skeleton: &Skeleton, requirement: &Requirement, effort: &Effort) -> Option<Run> {
    let (mut player, mut hopeful) = (skeleton.setting().player(), Vec::<States>::new());
    player.leave_alone().then_some(())?;
    let is_dead = |config: &[Slot]| {
        let states = skeleton.states_in(config);
        let is_dead =
            !hopeful.iter().any(|it| covers(&states, it)) && is_dead_end(skeleton, requirement, config, effort);
        hopeful.push(states);
        is_dead
    };
    let (_, Player { run, config, setting }) =
        player.search(&steps(skeleton), effort, |it, step| step.play(skeleton, it), is_dead)?;
    (setting.replay().play(&run, |_| {})? == config).then_some(Run { repeats_from: None, ..run })
}

/// The system must have settled.
pub fn is_dead_end(skeleton: &Skeleton, requirement: &Requirement, config: &[Slot], effort: &Effort) -> bool {
    let (from, condition) = (Some(skeleton.states_in(config)), &requirement.condition);
    if requirement.claim == Claim::ReachableAgain {
        let never = Assertion::never(condition);
        let is_goal = |config: &[Slot]| skeleton.setting().holds(config, condition);
        return !is_goal(config)
            && Reach::from(skeleton, from, effort, |flow| never.is_proved(skeleton, flow, effort)).is_some()
            && !leads_to(skeleton, config, effort, is_goal);
    }
    let Some(reach) = Reach::from(skeleton, from, effort, |_| true) else { return false };
    skeleton.ids().any(|id| {
        let place = &skeleton.places[id];
        let moves = |flow: &Flow| {
            flow.parts[id]
                .locals
                .iter()
                .any(|local| place.logic.as_ref().is_none_or(|it| it.program.is_moving_at(local.location)))
        };
        let state = |config: &[Slot]| skeleton.system.state(config, place.members[0]);
        !reach.flows.iter().any(moves) && !leads_to(skeleton, config, effort, |it| state(it) != state(config))
    })
}

fn leads_to(skeleton: &Skeleton, from: &[Slot], effort: &Effort, is_wanted: impl Fn(&[Slot]) -> bool) -> bool {
    let (player, effort) =
        (skeleton.setting().player_at(from.into()), Effort::new(effort.budget.share(1), WORK_OF_A_SECOND_LOOK));
    player.search(&steps(skeleton), &effort, |it, step| step.play(skeleton, it), is_wanted).is_some()
}
