//! What surrounds a running system: the transitions of its devices, and what operators may send.

use super::moves::{Agent, Deed, Move};
use super::viewpoint::Viewpoint;
use crate::model::{
    Claim, Comparison, Condition, Device, DeviceMove, Name, Parameter, Requirements, StateId, Subject, SubjectId,
};
use crate::semantics::engine::build::assembly::{Options, Purpose, assemble};
use crate::semantics::engine::build::inputs::Inputs;
use crate::semantics::engine::build::symmetry::Marks;
use crate::semantics::engine::program::transition::{CommandId, Guard, Label, Slot, Transition, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::system::{Running, Unit};
use crate::semantics::logic::Booleans;
use crate::semantics::scene::Scene;
use crate::system::binding::Binding;
use crate::system::domain::SetId;
use crate::system::network::{NodeId, NodeKind};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

pub struct Environment {
    /// For each unit. Like devices share theirs, and a node has none.
    pub devices: Vec<Arc<[Transition]>>,
    /// For each unit, what those were made from.
    pub behaviours: Vec<Arc<Behaviour>>,
    /// For each unit, the parameters that it may report.
    reported: Vec<Arc<[Slot]>>,
    /// For each unit, what operators may send to it, and with which arguments.
    pub orders: Vec<Vec<(Transition, Vec<Slot>)>>,
    /// Each unit with a state from which it goes on by itself.
    pub passing_states: Vec<(UnitId, StateId)>,
    /// For each subject of the requirements: all that it may select.
    pub selected: Vec<Vec<UnitId>>,
    /// For each that is a changing set, its simple sets.
    pub changing: Vec<Option<Vec<SetId>>>,
    /// A parameter from outside of which not every value that matters is tried.
    pub inexact: Option<Name>,
}

/// What a requirements file says of one device. With no moves at all it keeps its state whatever it is sent.
#[derive(Default)]
pub struct Behaviour {
    /// A command, and a state that it may lead to.
    pub answers: Vec<(CommandId, StateId)>,
    /// From one state to another, sooner or later.
    pub proceeds: Vec<(StateId, StateId)>,
    /// From one state, or any, to another; at any time or never.
    pub drifts: Vec<(Option<StateId>, StateId)>,
}

impl Behaviour {
    fn of(running: &Running, kind: &NodeKind, rule: Option<&Device>) -> Behaviour {
        let mut behaviour = Behaviour::default();
        let Some(rule) = rule.filter(|rule| rule.obeys) else {
            return Behaviour { drifts: (0..kind.states.len()).map(|to| (None, to)).collect(), ..behaviour };
        };
        for DeviceMove { on, from, is_optional, to } in &rule.moves {
            let (from, Some(to)) = (from.as_ref().map(|from| kind.state_named(&from.name)), kind.state_named(&to.name))
            else {
                continue;
            };
            match (on, from) {
                (Some(command), _) => behaviour.answers.extend(running.command_id(&command.name).map(|id| (id, to))),
                (_, Some(None)) => {}
                (_, Some(Some(from))) if from == to && !is_optional => {}
                (_, Some(Some(from))) if !is_optional => behaviour.proceeds.push((from, to)),
                _ => behaviour.drifts.push((from.flatten(), to)),
            }
        }
        // A command that no line mentions leads to the state of its own name.
        for (id, command) in (1..).zip(&running.commands) {
            if !behaviour.answers.iter().any(|(known, _)| *known == id) {
                behaviour.answers.extend(kind.state_named(command).map(|to| (id, to)));
            }
        }
        behaviour
    }

    fn transitions(&self) -> Arc<[Transition]> {
        let obeying = self.answers.iter().map(|&(command, to)| Label::Obey(command, to).when(Guard::Owes(command)));
        let obeys = Guard::any(self.answers.iter().map(|&(command, _)| Guard::Owes(command)));
        let keep = Label::Keep.when(Guard::all([Guard::OwesMoreThan(0), obeys.negated()]));
        let proceed = |&(from, to): &_| Label::Proceed(to).when(Guard::all([Guard::InState(from), may_speak()]));
        let drift = |&(from, to): &(Option<StateId>, StateId)| {
            let is_in_from = from.map(Guard::InState).into_iter();
            Label::Drift(to).when(Guard::all(is_in_from.chain([Guard::InState(to).negated(), may_speak()])))
        };
        [keep]
            .into_iter()
            .chain(obeying)
            .chain(self.proceeds.iter().map(proceed))
            .chain(self.drifts.iter().map(drift))
            .collect()
    }
}

/// A device may report unasked, even while it owes an answer. But the engine is the quicker of the two, so it first
/// passes on what is queued; and a device does not fall behind by more than one command.
fn may_speak() -> Guard {
    let has_nothing_to_take = Guard::any([Guard::Busy, Guard::QueueIsEmpty, Guard::Unlocked.negated()]);
    Guard::all([has_nothing_to_take, Guard::OwesMoreThan(1).negated()])
}

/// An operator sends only to an empty queue.
fn order(command: CommandId, once_settled: bool) -> (Transition, Vec<Slot>) {
    (Label::Order(command).when(if once_settled { Guard::Settled } else { Guard::QueueIsEmpty }), Vec::new())
}

/// The parameters of a unit's actions for a command.
fn parameters_of<'r>(
    running: &'r Running,
    unit: UnitId,
    order: &Transition,
) -> impl Iterator<Item = &'r Parameter> + use<'r> {
    let name = if let Label::Order(command) = order.label { Some(running.command_name(command)) } else { None };
    let actions = running.units[unit].program.iter().flat_map(|it| &it.machine.body.states).flat_map(|it| &it.actions);
    actions
        .filter(move |action| name.is_some_and(|name| action.name.name.is(name)))
        .flat_map(|action| &action.parameters)
}

fn reported_by(unit: &Unit) -> &[Parameter] {
    unit.kind.machine().filter(|_| unit.program.is_none()).map_or(&[], |machine| &machine.body.parameters)
}

impl Environment {
    /// Devices answer with the state that they are in, and nobody sends anything.
    pub fn still(running: &Running) -> Environment {
        let keeps = Behaviour::default().transitions();
        let of_unit = |unit: &Unit| if unit.program.is_none() { keeps.clone() } else { Arc::default() };
        Environment {
            devices: running.units.iter().map(of_unit).collect(),
            behaviours: vec![Arc::default(); running.units.len()],
            reported: vec![Arc::default(); running.units.len()],
            orders: running.units.iter().map(|_| Vec::new()).collect(),
            passing_states: Vec::new(),
            selected: Vec::new(),
            changing: Vec::new(),
            inexact: None,
        }
    }

    /// A system in the surroundings that a file gives. Without one, devices take any state and the top node any command.
    pub fn around(
        binding: &Binding,
        file: Option<&Requirements>,
        purpose: Purpose,
    ) -> Result<(Running, Environment), Unsupported> {
        let none = Requirements::default();
        let rules = file.unwrap_or(&none);
        let mut marks = Marks::default();
        for (id, subject) in rules.subjects.iter().enumerate() {
            binding.selected(subject).into_iter().for_each(|node| marks.entry(node).or_default().push(id));
        }
        let subjects_of = |node: NodeId| marks.get(&node).map_or(&[][..], Vec::as_slice);
        let lines_of =
            |node: NodeId| rules.devices.iter().filter(move |line| subjects_of(node).contains(&line.of.subject));
        let has_no_line = |node: NodeId| lines_of(node).next().is_none();
        let without_twins = rules.claims.iter().any(|it| matches!(it.claim, Claim::General(_)));
        let options = Options {
            purpose,
            without_twins,
            marks: Some(&marks),
            runs_if_passive: Some(&has_no_line),
            ..Options::default()
        };
        let mut running = assemble(binding.top, options)?;
        let mut environment = Environment::still(&running);
        environment.select(&running, rules, &marks);
        let mut behaviours = FxHashMap::default();
        for id in 0..running.units.len() {
            let unit = &running.units[id];
            for operator in rules.operators.iter().filter(|it| subjects_of(unit.node).contains(&it.to.subject)) {
                let commands = operator.commands.iter().filter_map(|command| running.command_id(&command.name));
                environment.orders[id].extend(commands.map(|command| order(command, operator.once_settled)));
            }
            if unit.program.is_none() {
                // A line for one device beats a line for its type.
                let line = lines_of(unit.node).max_by_key(|line| rules.subjects[line.of.subject].name().is(&unit.name));
                let (transitions, behaviour) =
                    behaviours.entry((Arc::as_ptr(&unit.kind), line.map(|it| it.of.site))).or_insert_with(|| {
                        let behaviour = Behaviour::of(&running, &unit.kind, line);
                        (behaviour.transitions(), Arc::new(behaviour))
                    });
                (environment.devices[id], environment.behaviours[id]) = (transitions.clone(), behaviour.clone());
                environment.passing_states.extend(behaviour.proceeds.iter().map(|&(from, _)| (id, from)));
                running.units[id].is_unruly = line.is_none_or(|line| !line.obeys);
            }
        }
        if file.is_none() {
            let commands = running.units[0].kind.machine().into_iter().flat_map(|machine| &machine.vocabulary.commands);
            environment.orders[0]
                .extend(commands.filter_map(|it| running.command_id(&it.name)).map(|id| order(id, false)));
        }
        if purpose == Purpose::Search && running.values.is_some() {
            environment.add_values(&running);
        }
        Ok((running, environment))
    }

    fn select(&mut self, running: &Running, rules: &Requirements, marks: &Marks) {
        self.selected = vec![Vec::new(); rules.subjects.len()];
        for (id, unit) in running.units.iter().enumerate() {
            marks.get(&unit.node).into_iter().flatten().for_each(|&subject| self.selected[subject].push(id));
        }
        self.changing = vec![None; rules.subjects.len()];
        for (id, subject) in rules.subjects.iter().enumerate() {
            let (Subject::Set(name), Some(domain)) = (subject, &running.domain) else { continue };
            let parts: Vec<SetId> = domain.set_id(name).into_iter().flat_map(|set| domain.simple_sets(set)).collect();
            if running.sets.is_empty() {
                let declared: FxHashSet<NodeId> =
                    parts.iter().flat_map(|&set| domain.sets[set].declared()).copied().collect();
                self.selected[id].retain(|&unit| declared.contains(&running.units[unit].node));
            } else {
                self.changing[id] = Some(parts);
            }
        }
    }

    fn add_values(&mut self, running: &Running) {
        let of_orders =
            self.orders.iter().enumerate().flat_map(|(unit, orders)| {
                orders.iter().flat_map(move |(order, _)| parameters_of(running, unit, order))
            });
        let mut seen = FxHashSet::default();
        let kinds = running.units.iter().filter(|unit| unit.program.is_none() && seen.insert(Arc::as_ptr(&unit.kind)));
        let mut inputs = Inputs::of(running, kinds.flat_map(reported_by).chain(of_orders));
        let mut of_kinds = FxHashMap::default();
        for (id, unit) in running.units.iter().enumerate() {
            let key = (Arc::as_ptr(&unit.kind), unit.program.is_none());
            let choices =
                of_kinds.entry(key).or_insert_with(|| Arc::from(inputs.choices(running, reported_by(unit).iter())));
            self.reported[id] = Arc::clone(choices);
            for (order, choices) in &mut self.orders[id] {
                *choices = inputs.choices(running, parameters_of(running, id, order));
            }
        }
        self.inexact = inputs.inexact;
    }

    /// Nothing more happens unless the system is disturbed, and no node is left with work.
    pub fn is_settled(&self, running: &Running, config: &[Slot]) -> bool {
        running.is_idle(config) && self.passing(running, config).next().is_none()
    }

    /// The devices that must go on by themselves.
    pub fn passing<'a>(&'a self, running: &'a Running, config: &'a [Slot]) -> impl Iterator<Item = UnitId> {
        self.passing_states.iter().filter(|&&(unit, state)| running.state(config, unit) == state).map(|it| it.0)
    }

    /// Adds every move of one unit that can be made.
    pub fn add_moves(&self, running: &Running, config: &[Slot], unit: UnitId, is_settled: bool, found: &mut Vec<Move>) {
        found.extend(running.can_run(config, unit).then_some(Deed::Turn.by(unit)));
        let (viewpoint, state) =
            (Viewpoint { is_settled, ..Viewpoint::new(running, config, unit) }, running.state(config, unit));
        let with_each = |deed: Deed, choices: &[Slot], found: &mut Vec<Move>| {
            found.extend(choices.iter().map(|&values| Move { unit, deed, values }))
        };
        for transition in self.devices[unit].iter().filter(|it| it.guard.value(Booleans, &viewpoint)) {
            found.push(Deed::of(transition.label, state).by(unit));
            with_each(Deed::of(transition.label, state), &self.reported[unit], found);
        }
        if !self.reported[unit].is_empty() && may_speak().value(Booleans, &viewpoint) {
            with_each(Deed::Drift(state), &self.reported[unit], found);
        }
        for (order, choices) in self.orders[unit].iter().filter(|(it, _)| it.guard.value(Booleans, &viewpoint)) {
            with_each(Deed::of(order.label, state), if choices.is_empty() { &[0] } else { choices }, found);
        }
    }

    /// The first that a device is bound to make.
    pub fn due_move(&self, running: &Running, config: &[Slot], agent @ (unit, _): Agent) -> Option<Move> {
        let (viewpoint, state) = (Viewpoint::new(running, config, unit), running.state(config, unit));
        let moves = self.devices[unit].iter().map(|it| (Deed::of(it.label, state).by(unit), &it.guard));
        let mut own = moves.filter(|(chosen, _)| chosen.agent() == Some(agent));
        own.find(|(_, guard)| guard.value(Booleans, &viewpoint)).map(|(chosen, _)| chosen)
    }

    /// The value of a requirement's condition.
    pub fn holds(&self, running: &Running, config: &[Slot], file: &Requirements, condition: &Condition) -> bool {
        Observer { running, config, environment: self }.holds(&file.conditions, condition)
    }
}

struct Observer<'r> {
    running: &'r Running,
    config: &'r [Slot],
    environment: &'r Environment,
}

impl Scene for Observer<'_> {
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>> {
        let (fixed, present) = match &self.environment.changing[subject] {
            Some(sets) => (&[][..], self.running.present_members(self.config, sets)),
            None => (&self.environment.selected[subject][..], Vec::new()),
        };
        fixed.iter().copied().chain(present).map(|unit| Some(&**self.running.state_name(self.config, unit)))
    }

    fn lacks(&self, _: SubjectId) -> bool {
        false
    }

    fn compare(&self, _: &Comparison) -> bool {
        false
    }
}
