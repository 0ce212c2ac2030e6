//! What surrounds a running system: the transitions of its devices, and what operators may send.

use super::assembly::{Options, assemble};
use super::events::Unsupported;
use super::running::{Running, Unit};
use super::transition::{CommandId, Effect, Guard, Label, Move, NO_COMMAND, Slot, Transition, UnitId};
use super::twins::Marks;
use super::viewpoint::Viewpoint;
use crate::model::{Comparison, Condition, Device, DeviceMove, Requirements, StateId, SubjectId};
use crate::semantics::logic::Booleans;
use crate::semantics::scene::Scene;
use crate::system::binding::Binding;
use crate::system::network::NodeKind;
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub struct Environment {
    /// For each unit. Like devices share theirs, and a node has none.
    pub devices: Vec<Arc<[Transition]>>,
    /// For each unit, what operators may send to it.
    pub orders: Vec<Vec<Transition>>,
    /// Each unit with a state from which it goes on by itself.
    pub passing_states: Vec<(UnitId, StateId)>,
    /// For each subject of the requirements.
    pub selected: Vec<Vec<UnitId>>,
}

/// A transition that can fire.
#[derive(Clone, Copy)]
pub struct Enabled<'t> {
    pub chosen: Move,
    pub effects: &'t [Effect],
}

/// What a requirements file says of one device. With no moves at all it keeps its state whatever it is sent.
#[derive(Default)]
struct Behaviour {
    /// A command, and a state that it may lead to.
    answers: Vec<(CommandId, StateId)>,
    /// From one state to another, sooner or later.
    proceeds: Vec<(StateId, StateId)>,
    /// From one state, or any, to another; at any time or never.
    drifts: Vec<(Option<StateId>, StateId)>,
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

    fn transitions(&self, running: &Running, kind: &NodeKind) -> Arc<[Transition]> {
        let obey = |&(command, to): &(CommandId, StateId)| {
            let taking = (0..kind.states.len()).filter(|&state| kind.takes(state, running.command_name(command)));
            Label::Obey(command, to).when(Guard::all([Guard::Queued(command), Guard::any(taking.map(Guard::InState))]))
        };
        let obeying: Vec<Transition> = self.answers.iter().map(obey).collect();
        let obeys = Guard::any(obeying.iter().map(|transition| transition.guard.clone()));
        let keep = Label::Keep.when(Guard::all([Guard::Queued(NO_COMMAND).negated(), obeys.negated()]));
        let proceeds = self.proceeds.iter().map(|&(from, to)| Label::Proceed(to).when(Guard::InState(from)));
        let drift = |&(from, to): &(Option<StateId>, StateId)| {
            Label::Drift(to)
                .when(Guard::all(from.map(Guard::InState).into_iter().chain([Guard::InState(to).negated()])))
        };
        [keep].into_iter().chain(obeying).chain(proceeds).chain(self.drifts.iter().map(drift)).collect()
    }
}

fn order(command: CommandId, once_settled: bool) -> Transition {
    Label::Order(command).when(if once_settled { Guard::Settled } else { Guard::Queued(NO_COMMAND) })
}

impl Environment {
    /// Devices keep their state, and nobody sends anything.
    pub fn still(running: &Running) -> Environment {
        let keeps: Arc<[Transition]> = Arc::new([Label::Keep.when(Guard::Queued(NO_COMMAND).negated())]);
        let of_unit = |unit: &Unit| if unit.kind.is_device { keeps.clone() } else { Arc::default() };
        Environment {
            devices: running.units.iter().map(of_unit).collect(),
            orders: running.units.iter().map(|_| Vec::new()).collect(),
            passing_states: Vec::new(),
            selected: Vec::new(),
        }
    }

    /// A system in the surroundings that a file gives. Without one, devices take any state and the top node any command.
    pub fn around(
        binding: &Binding,
        file: Option<&Requirements>,
        show_parameters: bool,
    ) -> Result<(Running, Environment), Unsupported> {
        let none = Requirements::default();
        let rules = file.unwrap_or(&none);
        let mut marks = Marks::default();
        for (id, subject) in rules.subjects.iter().enumerate() {
            binding.selected(subject).into_iter().for_each(|node| marks.entry(node).or_default().push(id));
        }
        let running = assemble(binding.top, Options { marks: Some(&marks), show_parameters, ..Options::default() })?;
        let mut environment =
            Environment { selected: vec![Vec::new(); rules.subjects.len()], ..Environment::still(&running) };
        let mut behaviours = FxHashMap::default();
        for (id, unit) in running.units.iter().enumerate() {
            let subjects = marks.get(&unit.node).map_or(&[][..], Vec::as_slice);
            subjects.iter().for_each(|&subject| environment.selected[subject].push(id));
            if unit.kind.is_device {
                // A line for one device beats a line for its type.
                let lines = rules.devices.iter().filter(|line| subjects.contains(&line.of.subject));
                let line = lines.max_by_key(|line| rules.subjects[line.of.subject].name().is(&unit.name));
                let (transitions, behaviour) =
                    behaviours.entry((Arc::as_ptr(&unit.kind), line.map(|it| it.of.site))).or_insert_with(|| {
                        let behaviour = Behaviour::of(&running, &unit.kind, line);
                        (behaviour.transitions(&running, &unit.kind), behaviour)
                    });
                environment.devices[id] = transitions.clone();
                environment.passing_states.extend(behaviour.proceeds.iter().map(|&(from, _)| (id, from)));
            }
            for operator in rules.operators.iter().filter(|operator| subjects.contains(&operator.to.subject)) {
                let commands = operator.commands.iter().filter_map(|command| running.command_id(&command.name));
                environment.orders[id].extend(commands.map(|command| order(command, operator.once_settled)));
            }
        }
        if file.is_none() {
            let commands = running.units[0].kind.machine().into_iter().flat_map(|machine| &machine.vocabulary.commands);
            environment.orders[0]
                .extend(commands.filter_map(|it| running.command_id(&it.name)).map(|id| order(id, false)));
        }
        Ok((running, environment))
    }

    /// Nothing more happens unless the system is disturbed, and no node is left with work.
    pub fn is_settled(&self, running: &Running, config: &[Slot]) -> bool {
        running.is_idle(config) && self.passing_states.iter().all(|&(unit, state)| running.state(config, unit) != state)
    }

    /// Adds every transition of one unit that can fire.
    pub fn enabled<'t>(
        &'t self,
        running: &'t Running,
        config: &[Slot],
        unit: UnitId,
        is_settled: bool,
        found: &mut Vec<Enabled<'t>>,
    ) {
        let viewpoint = Viewpoint { running, config, unit, frame: 0, is_settled };
        let outside =
            self.devices[unit].iter().chain(&self.orders[unit]).filter(|it| it.guard.value(Booleans, &viewpoint));
        let state = running.state(config, unit);
        for Transition { label, effects, .. } in running.next_transition(config, unit).into_iter().chain(outside) {
            found.push(Enabled { chosen: label.made_by(unit, state), effects });
        }
    }

    pub fn all_moves(&self, running: &Running, config: &[Slot]) -> Vec<Move> {
        let (mut found, is_settled) = (Vec::new(), self.is_settled(running, config));
        (0..running.units.len()).for_each(|unit| self.enabled(running, config, unit, is_settled, &mut found));
        found.into_iter().map(|enabled| enabled.chosen).collect()
    }

    /// The value of a requirement's condition.
    pub fn holds(&self, running: &Running, config: &[Slot], file: &Requirements, condition: &Condition) -> bool {
        Observer { running, config, selected: &self.selected }.holds(&file.conditions, condition)
    }
}

struct Observer<'r> {
    running: &'r Running,
    config: &'r [Slot],
    selected: &'r [Vec<UnitId>],
}

impl Scene for Observer<'_> {
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>> {
        self.selected[subject].iter().map(|&unit| Some(&**self.running.state_name(self.config, unit)))
    }

    fn lacks(&self, _: SubjectId) -> bool {
        false
    }

    fn compare(&self, _: &Comparison) -> bool {
        false
    }
}
