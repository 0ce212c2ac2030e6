//! A way to a goal that works from anywhere. It is sought breadth first over *sets* of rests, as a synchronizing word
//! is. Where some steps lead from anywhere to one single configuration, any real run from there will do for the rest.

use super::courses::{Assertion, ends_of};
use super::epoch::{Epoch, Outside, Pushes};
use super::flow::Flow;
use super::reach::{Reach, covers};
use super::settling::always_settles;
use super::skeleton::{Skeleton, States};
use super::steps::Step;
use crate::model::{Claim, Condition, Requirement};
use crate::semantics::engine::program::transition::Slot;
use crate::semantics::engine::step::moves::MoveKind;
use crate::verify::budget::Effort;
use crate::verify::explicit::outcome::{Recipe, Remedy};
use crate::verify::explicit::replay::Moment;
use crate::verify::hunt::miniatures::{Miniatures, Quarry, Round};
use crate::verify::hunt::player::Player;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::rc::Rc;

const MOST_HOMES: usize = 2;
/// For a run from a home that needs the right timing.
const STATES_FROM_HOME: usize = 20_000;

/// The system is within one of these rests. Sorted, and none is within another.
type Belief = Vec<Rc<States>>;

pub struct Planner<'a, 'r> {
    skeleton: &'a Skeleton<'r>,
    reach: &'a Reach<'r>,
    /// Left alone, the system always settles.
    settles: bool,
    requirement: &'a Requirement,
    /// `None` where the system may not settle.
    after: FxHashMap<(Rc<States>, Step), Option<Vec<States>>>,
    is_goal: FxHashMap<Rc<States>, bool>,
    /// Steps that lead from anywhere to one configuration.
    homes: Vec<(Vec<Step>, Rc<States>)>,
}

fn belief(rests: impl IntoIterator<Item = States>) -> Belief {
    let mut all: Vec<States> = rests.into_iter().collect();
    all.sort_unstable();
    all.dedup();
    all.iter()
        .filter(|own| !all.iter().any(|other| other != *own && covers(other, own)))
        .cloned()
        .map(Rc::new)
        .collect()
}

impl<'a, 'r> Planner<'a, 'r> {
    pub fn new(skeleton: &'a Skeleton<'r>, reach: &'a Reach<'r>, settles: bool, requirement: &'a Requirement) -> Self {
        let (after, is_goal, homes) = Default::default();
        Planner { skeleton, reach, settles, requirement, after, is_goal, homes }
    }

    fn goal(&self) -> &'a Condition {
        &self.requirement.condition
    }

    fn steps(&self, with_devices: bool) -> Vec<Step> {
        let pushes = if with_devices { self.skeleton.pushes() } else { Vec::new() };
        self.skeleton.commands().into_iter().chain(pushes.into_iter().map(Step::Pushes)).collect()
    }

    /// By the sets of rests alone.
    pub fn recipe(&mut self, with_devices: bool, effort: &Effort) -> Option<Recipe> {
        let mut starts = Vec::from_iter(self.settles.then(|| (Vec::new(), belief(self.reach.rests.clone()))));
        // A system that can spin may still be brought to rest by its devices.
        for pushes in self.skeleton.pushes().into_iter().filter(|_| with_devices && !self.settles) {
            if always_settles(self.skeleton, &self.reach.states(), &pushes, effort) {
                let ends = self.reach.flows.iter().map(|flow| ends_of(self.skeleton, flow, &pushes, effort));
                let ends = ends.collect::<Option<Vec<_>>>();
                starts.extend(ends.map(|ends| (vec![Step::Pushes(pushes)], belief(ends.concat()))));
            }
        }
        let steps = self.search(starts, &self.steps(with_devices), &[], true, effort)?;
        let player = self.played(&steps)?;
        self.holds(&player.config).then(|| self.recipe_of(&steps))
    }

    /// Whether each rest has a way of its own.
    pub fn has_way_from_each_rest(&mut self, effort: &Effort) -> bool {
        let (rests, steps) = (belief(self.reach.rests.clone()), self.steps(true));
        self.settles
            && (0..rests.len()).all(|index| {
                self.search(vec![(Vec::new(), vec![rests[index].clone()])], &steps, &rests[..index], false, effort)
                    .is_some()
            })
    }

    /// Through a configuration that the earlier searches have shown to be reachable from anywhere.
    pub fn recipe_through_home(&self, miniatures: &Miniatures, effort: &Effort) -> Option<Recipe> {
        let skeleton = self.skeleton;
        // The states say all of a settled system, unless it has values.
        let homes = self.homes.iter().filter(|_| skeleton.system.values.is_none());
        let homes = homes.filter_map(|(steps, states)| {
            let home = self.played(steps).filter(|it| skeleton.states_in(&it.config) == **states)?;
            Some((steps, home.config))
        });
        let homes: Vec<_> = homes.collect();
        let further: Vec<Step> = self.steps(true).into_iter().chain(skeleton.single_pushes()).collect();
        let at_leisure = |(steps, home): &(&Vec<Step>, Vec<Slot>)| {
            let (player, play) =
                (skeleton.setting().player_at(home.clone()), |it: &mut Player, step: &Step| step.play(skeleton, it));
            let (path, _) = player.search(&further, effort, play, |config| self.holds(config))?;
            Some(Recipe { needs_timing: true, ..self.recipe_of(steps.iter().chain(path)) })
        };
        let in_a_race = |(steps, home): &(&Vec<Step>, Vec<Slot>)| {
            let Requirement { name, site, condition, .. } = self.requirement;
            let never =
                Requirement { name: name.clone(), site: *site, claim: Claim::Never, condition: condition.clone() };
            let mut quarries = [Quarry::new(Some(&never))];
            let round =
                Round { budget: &effort.budget, states: STATES_FROM_HOME, start: home, is_dead_end: &|_, _| false };
            miniatures.seek(&mut quarries, &round);
            let (run, mut recipe) = (quarries[0].found.take()?, self.recipe_of(*steps));
            skeleton.setting().replay().play(&run, |Moment { made, .. }| {
                recipe.remedies.extend(run.moves.get(made).and_then(|chosen| match chosen.kind {
                    MoveKind::Command(command) => Some(Remedy::Command(chosen.unit, command)),
                    MoveKind::Drift(to) => Some(Remedy::OneMoves(chosen.unit, to)),
                    _ => None,
                }))
            })?;
            Some(Recipe { needs_timing: true, ..recipe })
        };
        homes.iter().find_map(at_leisure).or_else(|| homes.iter().find_map(in_a_race))
    }

    fn holds(&self, config: &[Slot]) -> bool {
        self.skeleton.setting().holds(config, self.goal())
    }

    /// On the real nodes, from their start. That is a recipe's second look.
    fn played(&self, steps: &[Step]) -> Option<Player<'r>> {
        let mut player = self.skeleton.setting().player();
        player.leave_alone();
        steps.iter().all(|step| step.play(self.skeleton, &mut player)).then_some(player)
    }

    fn recipe_of<'s>(&self, steps: impl IntoIterator<Item = &'s Step>) -> Recipe {
        Recipe {
            remedies: steps.into_iter().flat_map(|step| step.remedies(self.skeleton)).collect(),
            needs_timing: false,
        }
    }

    /// Steps after which each rest has the goal, or is within one that is `solved`.
    fn search(
        &mut self,
        starts: Vec<(Vec<Step>, Belief)>,
        steps: &[Step],
        solved: &[Rc<States>],
        is_from_anywhere: bool,
        effort: &Effort,
    ) -> Option<Vec<Step>> {
        let (mut seen, mut pending, mut found) = (FxHashSet::default(), VecDeque::new(), starts);
        loop {
            for (path, rests) in found.drain(..).filter(|(_, rests)| !rests.is_empty() && seen.insert(rests.clone())) {
                if rests.iter().all(|rest| solved.iter().any(|it| covers(it, rest)) || self.has_goal(rest, effort)) {
                    return Some(path);
                } else if let [rest] = &rests[..]
                    && is_from_anywhere
                    && rest.iter().all(|states| states.len() == 1)
                    && self.homes.len() < MOST_HOMES
                    && self.homes.iter().all(|it| it.1 != *rest)
                {
                    self.homes.push((path.clone(), rest.clone()));
                }
                pending.push_back((path, rests));
            }
            let (path, rests) = pending.pop_front()?;
            for step in steps {
                effort.spend(rests.len() * rests.len() * self.skeleton.places.len())?;
                let ends = rests.iter().map(|rest| self.after(rest, step, effort)).collect::<Option<Vec<_>>>();
                found
                    .extend(ends.map(|ends| ([&path[..], std::slice::from_ref(step)].concat(), belief(ends.concat()))));
            }
        }
    }

    fn has_goal(&mut self, rest: &Rc<States>, effort: &Effort) -> bool {
        let assertion = Assertion::at_rest(self.goal(), None);
        *self.is_goal.entry(rest.clone()).or_insert_with(|| {
            let epoch = Epoch { from: Some(rest.to_vec()), command: None, outside: Outside::QUIET };
            Flow::of(self.skeleton, epoch, effort).is_some_and(|flow| assertion.is_proved(self.skeleton, &flow, effort))
        })
    }

    fn after(&mut self, rest: &Rc<States>, step: &Step, effort: &Effort) -> Option<Vec<States>> {
        let (command, pushes) = match step {
            Step::Command(command) => (Some(*command), Pushes::new()),
            Step::Pushes(pushes) => (None, pushes.clone()),
            Step::Push(..) => return None,
        };
        let ends = || {
            let epoch = Epoch { from: Some(rest.to_vec()), command, outside: Outside::Pushes(pushes.clone()) };
            let flow = Flow::of(self.skeleton, epoch, effort)?;
            let settles =
                (self.settles && pushes.is_empty()) || always_settles(self.skeleton, &flow.states(), &pushes, effort);
            ends_of(self.skeleton, &flow, &pushes, effort).filter(|_| settles)
        };
        self.after.entry((rest.clone(), step.clone())).or_insert_with(ends).clone()
    }
}
