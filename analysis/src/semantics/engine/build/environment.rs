//! Makes the environment that a requirements file describes.

use super::assembly::{Options, Purpose, assemble};
use super::inputs::Inputs;
use super::symmetry::Marks;
use super::ties::transitions_of_ties;
use crate::model::{
    Claim, Device, DeviceMove, Parameter, Property, Requirements, StateId, Subject, SubjectId, WithIds,
};
use crate::semantics::engine::program::transition::{CommandId, Guard, Label, Slot, Transition, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::system::{TransitionSystem, Unit};
use crate::semantics::engine::step::environment::{Behaviour, Environment, Tie};
use crate::system::binding::Binding;
use crate::system::domain::SetId;
use crate::system::network::{NodeId, NodeKind};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

impl Behaviour {
    fn of(system: &TransitionSystem, kind: &NodeKind, rule: Option<&Device>) -> Behaviour {
        let mut behaviour = Behaviour::default();
        let Some(rule) = rule.filter(|rule| rule.obeys) else {
            return Behaviour { drifts: StateId::below(kind.states.len()).map(|to| (None, to)).collect(), ..behaviour };
        };
        for DeviceMove { on, from, when, is_optional, to } in &rule.moves {
            let (from, Some(to)) = (from.as_ref().map(|from| kind.state_named(&from.name)), kind.state_named(&to.name))
            else {
                continue;
            };
            match (on, from) {
                _ if let Some(condition) = when => {
                    behaviour.ties.push(Tie { condition: condition.clone(), is_optional: *is_optional, to })
                }
                (Some(command), _) => behaviour.answers.extend(system.command_id(&command.name).map(|id| (id, to))),
                (_, Some(None)) => {}
                (_, Some(Some(from))) if from == to && !is_optional => {}
                (_, Some(Some(from))) if !is_optional => behaviour.proceeds.push((from, to)),
                _ => behaviour.drifts.push((from.flatten(), to)),
            }
        }
        // A command that no line mentions leads to the state of its own name.
        for (id, command) in CommandId::all().zip(&system.commands) {
            if !behaviour.answers.iter().any(|(known, _)| *known == id) {
                behaviour.answers.extend(kind.state_named(command).map(|to| (id, to)));
            }
        }
        behaviour
    }
}

/// An operator sends only to an empty queue.
fn order(command: CommandId, once_settled: bool) -> (Transition, Vec<Slot>) {
    (Label::Order(command).when(if once_settled { Guard::Settled } else { Guard::QueueIsEmpty }), Vec::new())
}

/// The parameters of a unit's actions for a command.
fn parameters_of<'r>(
    system: &'r TransitionSystem,
    unit: UnitId,
    order: &Transition,
) -> impl Iterator<Item = &'r Parameter> + use<'r> {
    let name = if let Label::Order(command) = order.label { Some(system.command_name(command)) } else { None };
    let actions = system.units[unit].program.iter().flat_map(|it| &it.machine.body.states).flat_map(|it| &it.actions);
    actions
        .filter(move |action| name.is_some_and(|name| action.name.name.is(name)))
        .flat_map(|action| &action.parameters)
}

fn reported_by(unit: &Unit) -> &[Parameter] {
    if unit.is_device() { unit.kind.parameters() } else { &[] }
}

impl Environment {
    /// A system in the surroundings that a file gives. Without one, devices take any state and the top node any
    /// command.
    pub fn around(
        binding: &Binding,
        file: Option<&Requirements>,
        purpose: Purpose,
    ) -> Result<(TransitionSystem, Environment), Unsupported> {
        Environment::around_part(binding, file, purpose, &|_| true)
    }

    /// The same with only some of the nodes.
    pub fn around_part(
        binding: &Binding,
        file: Option<&Requirements>,
        purpose: Purpose,
        takes_part: &dyn Fn(NodeId) -> bool,
    ) -> Result<(TransitionSystem, Environment), Unsupported> {
        let further: Vec<NodeId> = binding.further.iter().copied().filter(|&it| takes_part(it)).collect();
        let none = Requirements::default();
        let rules = file.unwrap_or(&none);
        let mut marks = Marks::default();
        for (id, subject) in rules.subjects.iter().with_ids::<SubjectId>() {
            binding.selected(subject).into_iter().for_each(|node| marks.entry(node).or_default().push(id));
        }
        let subjects_of = |node: NodeId| marks.get(&node).map_or(&[][..], Vec::as_slice);
        let lines_of =
            |node: NodeId| rules.devices.iter().filter(move |line| subjects_of(node).contains(&line.of.subject));
        let has_no_line = |node: NodeId| lines_of(node).next().is_none();
        let without_symmetry = rules.claims.iter().any(|it| matches!(it.claim, Claim::General(_)));
        let options = Options {
            purpose,
            without_symmetry,
            shows_drops: purpose == Purpose::Search
                && rules.claims.iter().any(|it| it.claim == Claim::General(Property::Responsiveness)),
            further: &further,
            only: Some(takes_part),
            marks: Some(&marks),
            runs_if_passive: Some(&has_no_line),
            ..Options::default()
        };
        let mut system = assemble(binding.top, options)?;
        let mut environment = Environment::still(&system);
        environment.select(&system, rules, &marks);
        let mut behaviours = FxHashMap::default();
        for id in system.real_units().collect::<Vec<_>>() {
            let unit = &system.units[id];
            for operator in rules.operators.iter().filter(|it| subjects_of(unit.node).contains(&it.to.subject)) {
                let commands = operator.commands.iter().filter_map(|command| system.command_id(&command.name));
                environment.orders[id].extend(commands.map(|command| order(command, operator.once_settled)));
            }
            if unit.is_device() {
                // A line for one device beats a line for its type.
                let line = lines_of(unit.node).max_by_key(|line| rules.subjects[line.of.subject].name().is(&unit.name));
                let (transitions, behaviour) =
                    behaviours.entry((Arc::as_ptr(&unit.kind), line.map(|it| it.of.site))).or_insert_with(|| {
                        let behaviour = Behaviour::of(&system, &unit.kind, line);
                        (behaviour.transitions().collect::<Arc<[_]>>(), Arc::new(behaviour))
                    });
                (environment.devices[id], environment.behaviours[id]) = (transitions.clone(), behaviour.clone());
                let mut passing: Vec<Guard> =
                    behaviour.proceeds.iter().map(|&(from, _)| Guard::StateOf(id, from)).collect();
                if !behaviour.ties.is_empty() {
                    let (tied, due): (Vec<_>, Vec<_>) =
                        transitions_of_ties(&system, &environment, &rules.conditions, id).into_iter().unzip();
                    environment.devices[id] = behaviour.transitions().chain(tied).collect();
                    passing.extend(due.into_iter().flatten());
                }
                environment.passing_when.extend((!passing.is_empty()).then(|| (id, Guard::any(passing))));
                system.units[id].is_unconstrained = line.is_none_or(|line| !line.obeys);
            }
        }
        if file.is_none() {
            let commands = system.units[0].kind.machine().into_iter().flat_map(|machine| &machine.vocabulary.commands);
            environment.orders[0]
                .extend(commands.filter_map(|it| system.command_id(&it.name)).map(|id| order(id, false)));
        }
        if purpose == Purpose::Search && system.values.is_some() {
            environment.add_values(&system);
        }
        Ok((system, environment))
    }

    fn select(&mut self, system: &TransitionSystem, rules: &Requirements, marks: &Marks) {
        self.selected = vec![Vec::new(); rules.subjects.len()];
        for id in system.real_units() {
            marks
                .get(&system.units[id].node)
                .into_iter()
                .flatten()
                .for_each(|&subject| self.selected[subject].push(id));
        }
        self.changing = vec![None; rules.subjects.len()];
        for (id, subject) in rules.subjects.iter().enumerate() {
            let (Subject::Set(name), Some(domain)) = (subject, &system.domain) else { continue };
            let parts: Vec<SetId> = domain.set_id(name).into_iter().flat_map(|set| domain.simple_sets(set)).collect();
            if system.sets.is_empty() {
                let declared: FxHashSet<NodeId> =
                    parts.iter().flat_map(|&set| domain.sets[set].usual()).copied().collect();
                self.selected[id].retain(|&unit| declared.contains(&system.units[unit].node));
            } else {
                self.changing[id] = Some(parts);
            }
        }
    }

    fn add_values(&mut self, system: &TransitionSystem) {
        let of_orders =
            self.orders.iter().with_ids::<UnitId>().flat_map(|(unit, orders)| {
                orders.iter().flat_map(move |(order, _)| parameters_of(system, unit, order))
            });
        let mut seen = FxHashSet::default();
        let kinds = system.units.iter().filter(|unit| unit.is_device() && seen.insert(Arc::as_ptr(&unit.kind)));
        let mut inputs = Inputs::of(system, kinds.flat_map(reported_by).chain(of_orders));
        let mut of_kinds = FxHashMap::default();
        for (id, unit) in system.units.iter().with_ids::<UnitId>() {
            let key = (Arc::as_ptr(&unit.kind), unit.is_device());
            let choices =
                of_kinds.entry(key).or_insert_with(|| Arc::from(inputs.choices(system, reported_by(unit).iter())));
            self.reported[id] = Arc::clone(choices);
            for (order, choices) in &mut self.orders[id] {
                *choices = inputs.choices(system, parameters_of(system, id, order));
            }
        }
        self.inexact = inputs.inexact;
    }
}
