//! What surrounds a running system: how its devices behave, and what operators may send.

use super::step::Move;
use super::{Options, Running, Slot, UnitId, Unsupported};
use crate::model::{Comparison, Condition, Device, DeviceMove, Requirements, StateId, SubjectId};
use crate::semantics::scene::Scene;
use crate::system::binding::Binding;
use crate::system::network::{NodeId, NodeKind};
use rustc_hash::FxHashMap;

/// One device. With no moves at all it keeps its state whatever it is sent.
#[derive(Default)]
pub struct Behaviour {
    /// A command, and a state that it may lead to.
    pub answers: Vec<(Slot, StateId)>,
    /// From one state to another, sooner or later.
    pub proceeds: Vec<(StateId, StateId)>,
    /// From one state, or any, to another; at any time or never.
    pub drifts: Vec<(Option<StateId>, StateId)>,
}

pub struct Environment {
    /// For each unit.
    pub devices: Vec<Behaviour>,
    /// For each unit, what operators may send to it, and whether they wait until the system has settled.
    pub orders: Vec<Vec<(Slot, bool)>>,
    /// For each subject of the requirements.
    pub selected: Vec<Vec<UnitId>>,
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
                (_, Some(Some(from))) if !is_optional => behaviour.proceeds.extend((from != to).then_some((from, to))),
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

    /// The states that a command may leave the device in.
    pub fn outcomes(&self, is_taken: bool, command: Slot, state: StateId) -> impl Iterator<Item = StateId> {
        let mut listed =
            self.answers.iter().filter(move |(known, _)| is_taken && *known == command).map(|(_, to)| *to).peekable();
        listed.peek().is_none().then_some(state).into_iter().chain(listed)
    }
}

impl Environment {
    /// Devices keep their state, and nobody sends anything.
    pub fn still(running: &Running) -> Environment {
        let units = || running.units.iter();
        Environment {
            devices: units().map(|_| Behaviour::default()).collect(),
            orders: units().map(|_| Vec::new()).collect(),
            selected: Vec::new(),
        }
    }

    /// A system in the surroundings that a file gives. Without one, devices take any state and the top node any command.
    pub fn around<'a>(
        binding: &Binding<'a>,
        file: Option<&Requirements>,
        show_parameters: bool,
    ) -> Result<(Running<'a>, Environment), Unsupported> {
        let nodes: Vec<Vec<NodeId>> =
            file.iter().flat_map(|file| &file.subjects).map(|subject| binding.selected(subject)).collect();
        let mut marks: FxHashMap<NodeId, Vec<SubjectId>> = FxHashMap::default();
        for (subject, nodes) in nodes.iter().enumerate() {
            nodes.iter().for_each(|&node| marks.entry(node).or_default().push(subject));
        }
        let running =
            Running::new(binding.top, Options { marks: Some(&marks), show_parameters, ..Options::default() })?;
        let mut environment = Environment { selected: vec![Vec::new(); nodes.len()], ..Environment::still(&running) };
        for (id, unit) in running.units.iter().enumerate() {
            let subjects = marks.get(&unit.node).map_or(&[][..], Vec::as_slice);
            subjects.iter().for_each(|&subject| environment.selected[subject].push(id));
            // A line for one device beats a line for its type.
            let rules = file.iter().flat_map(|file| &file.devices).filter(|rule| subjects.contains(&rule.of.subject));
            let rule =
                rules.max_by_key(|rule| file.is_some_and(|file| file.subjects[rule.of.subject].name().is(unit.name)));
            if unit.kind.is_device {
                environment.devices[id] = Behaviour::of(&running, unit.kind, rule);
            }
            for operator in file.iter().flat_map(|file| &file.operators).filter(|it| subjects.contains(&it.to.subject))
            {
                let commands = operator.commands.iter().filter_map(|command| running.command_id(&command.name));
                environment.orders[id].extend(commands.map(|command| (command, operator.once_settled)));
            }
        }
        if file.is_none() {
            let commands = running.units[0].kind.machine().into_iter().flat_map(|machine| &machine.vocabulary.commands);
            environment.orders[0]
                .extend(commands.filter_map(|command| running.command_id(&command.name)).map(|id| (id, false)));
        }
        Ok((running, environment))
    }

    /// Nothing more happens unless the system is disturbed, and no node is left with work.
    pub fn is_settled(&self, running: &Running, config: &[Slot]) -> bool {
        let goes_on = |(unit, device): (UnitId, &Behaviour)| {
            device.proceeds.iter().any(|(from, _)| *from == running.state(config, unit))
        };
        running.is_idle(config) && !self.devices.iter().enumerate().any(goes_on)
    }

    /// Adds every move of one unit.
    pub fn moves(&self, running: &Running, config: &[Slot], unit: UnitId, is_settled: bool, moves: &mut Vec<Move>) {
        let (state, queued, device) = (running.state(config, unit), running.queued(config, unit), &self.devices[unit]);
        match queued {
            _ if running.units[unit].program.is_some() => {
                moves.extend(running.can_step(config, unit).then_some(Move::Step(unit)))
            }
            Some(command) => moves.extend(
                device
                    .outcomes(running.accepts(config, unit, command), command, state)
                    .map(|to| Move::Answer(unit, to)),
            ),
            None => {}
        }
        moves.extend(device.proceeds.iter().filter(|(from, _)| *from == state).map(|&(_, to)| Move::Proceed(unit, to)));
        let drifts = device.drifts.iter().filter(|&&(from, to)| to != state && from.is_none_or(|from| from == state));
        moves.extend(drifts.map(|&(_, to)| Move::Drift(unit, to)));
        let orders = self.orders[unit].iter().filter(|(_, waits)| queued.is_none() && (is_settled || !waits));
        moves.extend(orders.map(|&(command, _)| Move::Command(unit, command)));
    }

    pub fn all_moves(&self, running: &Running, config: &[Slot]) -> Vec<Move> {
        let (mut moves, is_settled) = (Vec::new(), self.is_settled(running, config));
        (0..running.units.len()).for_each(|unit| self.moves(running, config, unit, is_settled, &mut moves));
        moves
    }

    /// The value of a requirement's condition.
    pub fn holds(&self, running: &Running, config: &[Slot], file: &Requirements, condition: &Condition) -> bool {
        Observer { running, config, selected: &self.selected }.holds(&file.conditions, condition)
    }
}

struct Observer<'r, 'a> {
    running: &'r Running<'a>,
    config: &'r [Slot],
    selected: &'r [Vec<UnitId>],
}

impl Scene for Observer<'_, '_> {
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
