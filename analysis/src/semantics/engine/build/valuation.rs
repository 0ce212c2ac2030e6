//! Real values for a witness, which has only the answers to its comparisons.

use super::inputs::around;
use crate::model::{Body, Comparison, Name, Relation, Response, StateId, SubjectId, ValueType};
use crate::semantics::comparison::Answers;
use crate::semantics::condition::World;
use crate::semantics::engine::program::guards::Reading;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::state::values::Value;
use crate::semantics::engine::step::viewpoint::Viewpoint;
use crate::semantics::scene::Scene;
use std::collections::{BTreeMap, BTreeSet};

/// For one unit.
const MOST_VALUATIONS: usize = 4_096;

/// What a witness asks of one unit.
pub struct Part<'a> {
    pub unit: UnitId,
    /// Those that it is in during the loop.
    pub states: Vec<StateId>,
    pub received: &'a [Name],
    pub answers: &'a Answers,
}

/// Sets parameters so that each unit does what it does with its answers. Returns the units whose values have changed,
/// or else the one for which none were found.
pub fn choose_values(
    system: &TransitionSystem,
    config: &mut [Slot],
    parts: &[Part],
) -> Result<BTreeSet<UnitId>, UnitId> {
    // A parent may read a parameter that its child compares too. The first to need it decides.
    let (mut taken, mut changed) = (BTreeSet::new(), BTreeSet::new());
    for part in parts {
        let Some(body) = system.units[part.unit].kind.logic().map(|it| &*it.body) else { continue };
        if body.comparisons.is_empty() {
            continue;
        }
        let chooser = Chooser { system, part, body };
        let mut variables = chooser.variables(config);
        variables.retain(|variable| taken.insert(variable.slot));
        let before: Vec<Slot> = variables.iter().map(|it| config[it.slot]).collect();
        if !chooser.search(config, &variables) {
            return Err(part.unit);
        }
        let owners = variables.iter().zip(before).filter(|(it, old)| config[it.slot] != *old).map(|(it, _)| it.owner);
        for owner in owners.collect::<BTreeSet<UnitId>>() {
            system.with_stand_ins(system.real(owner)).for_each(|it| system.copy_parameters(config, owner, it));
            changed.insert(system.real(owner));
        }
    }
    Ok(changed)
}

struct Variable {
    owner: UnitId,
    slot: usize,
    /// Those that give the most answers of the witness come first.
    values: Vec<Slot>,
}

struct Chooser<'a> {
    system: &'a TransitionSystem,
    part: &'a Part<'a>,
    body: &'a Body,
}

/// The clause that fires, and for each action that runs its end and its commands.
type Conduct = (Option<usize>, Vec<(Option<StateId>, Vec<(Name, SubjectId)>)>);

impl Chooser<'_> {
    fn variables(&self, config: &mut [Slot]) -> Vec<Variable> {
        let mut compared: BTreeMap<usize, (UnitId, ValueType, Vec<&Comparison>)> = BTreeMap::new();
        let viewpoint = Viewpoint::new(self.system, config, self.part.unit);
        for comparison in &self.body.comparisons {
            for (owner, slot, value_type) in
                [&comparison.left, &comparison.right].into_iter().filter_map(|it| viewpoint.variable_of(it))
            {
                compared.entry(slot).or_insert((owner, value_type, Vec::new())).2.push(comparison);
            }
        }
        let variable = |(slot, (owner, value_type, comparisons)): (usize, (UnitId, ValueType, Vec<&Comparison>))| {
            let (viewpoint, present) = (Viewpoint::new(self.system, config, self.part.unit), config[slot]);
            let sides = comparisons.iter().flat_map(|it| [&it.left, &it.right]);
            let known: Vec<Value> = sides.filter_map(|it| viewpoint.operand(it)).collect();
            let is_ordered = comparisons.iter().any(|it| it.relation == Relation::Less);
            let others = around(&known, value_type, is_ordered).into_iter().map(|it| self.system.slot_of(it));
            let mut seen = BTreeSet::from([0]);
            let mut values: Vec<Slot> = [present].into_iter().chain(others).filter(|&it| seen.insert(it)).collect();
            values.sort_by_cached_key(|&value| {
                config[slot] = value;
                let real = self.real_answers(config);
                comparisons.iter().filter(|it| real.of(it, "") != self.part.answers.of(it, "")).count()
            });
            config[slot] = present;
            Variable { owner, slot, values }
        };
        compared.into_iter().map(variable).collect()
    }

    /// Keeps the present values if they will do, and otherwise counts through the others.
    fn search(&self, config: &mut [Slot], variables: &[Variable]) -> bool {
        let wanted = self.conduct(config, self.part.answers);
        let fits = |config: &[Slot]| self.conduct(config, &self.real_answers(config)) == wanted;
        if variables.iter().all(|it| config[it.slot] != 0) && fits(config) {
            return true;
        }
        let count = variables.iter().fold(1, |count: usize, it| count.saturating_mul(it.values.len()));
        (0..count.min(MOST_VALUATIONS)).any(|mut digits| {
            for Variable { slot, values, .. } in variables {
                (config[*slot], digits) = (values[digits % values.len()], digits / values.len());
            }
            fits(config)
        })
    }

    /// An action's own parameters have no values until it runs, so there the witness is believed.
    fn real_answers(&self, config: &[Slot]) -> Answers {
        let viewpoint = Viewpoint::new(self.system, config, self.part.unit);
        Answers::new(self.body, |it| viewpoint.order_holds(it).unwrap_or_else(|| self.part.answers.of(it, "")))
    }

    fn conduct(&self, config: &[Slot], answers: &Answers) -> Vec<Conduct> {
        let in_state = |&state: &StateId| {
            let (viewpoint, declared) = (Viewpoint::new(self.system, config, self.part.unit), &self.body.states[state]);
            let scene = Answered { viewpoint, answers, state: &declared.name.name };
            let fired = scene.first_true(self.body, &declared.whens);
            let own = match fired.map(|index| &declared.whens[index].response) {
                Some(&Response::Do { action, .. }) => action,
                _ => None,
            };
            let run = |action: usize| {
                let outcome = scene.run(self.body, state, action);
                (outcome.end(), outcome.sends.iter().map(|(command, to, _)| (command.name.clone(), *to)).collect())
            };
            let heeded = self.part.received.iter().filter_map(|command| declared.action_named(command));
            (fired, own.into_iter().chain(heeded).map(run).collect())
        };
        self.part.states.iter().map(in_state).collect()
    }
}

/// What a unit would see in one of its states, with these answers.
struct Answered<'a> {
    viewpoint: Viewpoint<'a>,
    answers: &'a Answers,
    state: &'a str,
}

impl Scene for Answered<'_> {
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>> {
        let Viewpoint { system, config, unit, .. } = self.viewpoint;
        let state_of = move |it: UnitId| Some(if it == unit { self.state } else { system.state_name(config, it) });
        self.viewpoint.members(subject).into_owned().into_iter().map(state_of)
    }

    fn lacks(&self, subject: SubjectId) -> bool {
        self.viewpoint.is_deleted(subject)
    }

    fn compare(&self, comparison: &Comparison) -> bool {
        self.answers.of(comparison, self.state)
    }

    fn has_busy(&self, subject: SubjectId) -> bool {
        self.viewpoint.members(subject).iter().any(|&it| self.viewpoint.is_busy(it))
    }
}
