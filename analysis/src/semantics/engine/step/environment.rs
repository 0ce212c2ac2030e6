//! What surrounds a running system: the transitions of its devices, and what operators may send.

use super::moves::{Agent, Move, MoveKind};
use super::viewpoint::Viewpoint;
use crate::model::{Comparison, Condition, Name, Requirements, StateId, SubjectId};
use crate::semantics::engine::program::guards::{Field, Reading};
use crate::semantics::engine::program::transition::{CommandId, Guard, Label, Slot, Transition, UnitId};
use crate::semantics::engine::state::system::{TransitionSystem, Unit};
use crate::semantics::logic::{Booleans, Logic};
use crate::semantics::scene::Scene;
use crate::system::domain::SetId;
use std::sync::Arc;

pub struct Environment {
    /// For each unit. Like devices share theirs, and a node has none.
    pub devices: Vec<Arc<[Transition]>>,
    /// For each unit, what those were made from.
    pub behaviours: Vec<Arc<Behaviour>>,
    /// For each unit, the parameters that it may report.
    pub reported: Vec<Arc<[Slot]>>,
    /// For each unit, what operators may send to it, and with which arguments.
    pub orders: Vec<Vec<(Transition, Vec<Slot>)>>,
    /// In the order of the units: each device that can have to go on by itself, with when it has to.
    pub passing_when: Vec<(UnitId, Guard)>,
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
    /// Each device has transitions of its own for these, after the others.
    pub ties: Vec<Tie>,
}

/// A move that depends on a device's siblings. The first true one that is not optional holds the device in its state,
/// and the optional ones count only while there is none.
pub struct Tie {
    pub condition: Condition,
    pub is_optional: bool,
    pub to: StateId,
}

impl Behaviour {
    pub fn transitions(&self) -> impl Iterator<Item = Transition> {
        let obeying = self.answers.iter().map(|&(command, to)| Label::Obey(command, to).when(Guard::Owes(command)));
        let obeys = Guard::any(self.answers.iter().map(|&(command, _)| Guard::Owes(command)));
        let keep = Label::Keep.when(Guard::all([Guard::OwesMoreThan(0), obeys.negated()]));
        let proceed = |&(from, to): &_| Label::Proceed(to).when(Guard::all([Guard::InState(from), may_speak()]));
        let drift = |&(from, to): &(Option<StateId>, StateId)| {
            let is_in_from = from.map(Guard::InState).into_iter();
            Label::Drift(to).when(Guard::all(is_in_from.chain([Guard::InState(to).negated(), may_speak()])))
        };
        [keep].into_iter().chain(obeying).chain(self.proceeds.iter().map(proceed)).chain(self.drifts.iter().map(drift))
    }
}

/// A device may report unasked, even while it owes an answer. But the engine is the quicker of the two, so it first
/// passes on what is queued; and a device does not fall behind by more than one command.
pub fn may_speak() -> Guard {
    let has_nothing_to_take = Guard::any([Guard::Busy, Guard::QueueIsEmpty, Guard::Unlocked.negated()]);
    Guard::all([has_nothing_to_take, Guard::OwesMoreThan(1).negated()])
}

impl Environment {
    /// Devices answer with the state that they are in, and nobody sends anything.
    pub fn still(system: &TransitionSystem) -> Environment {
        let keeps: Arc<[Transition]> = Behaviour::default().transitions().collect();
        let of_unit = |unit: &Unit| if unit.is_device() { keeps.clone() } else { Arc::default() };
        Environment {
            devices: system.units.iter().map(of_unit).collect(),
            behaviours: vec![Arc::default(); system.units.len()],
            reported: vec![Arc::default(); system.units.len()],
            orders: system.units.iter().map(|_| Vec::new()).collect(),
            passing_when: Vec::new(),
            selected: Vec::new(),
            changing: Vec::new(),
            inexact: None,
        }
    }

    /// That nothing more happens unless the system is disturbed, and no node is left with work. A lock needs no test,
    /// since whoever holds one is at work.
    pub fn settled<L: Logic + Copy>(
        &self,
        mut logic: L,
        system: &TransitionSystem,
        reading: &impl Reading<L>,
    ) -> L::Bit {
        let (units, copy) = (UnitId::below(system.units.len()).zip(&system.units), logic);
        let at_work = units
            .clone()
            .map(|(id, unit)| reading.is_at_least(id, Field::Location, unit.first_response_location().index()));
        let lists = units.flat_map(|(id, unit)| {
            [Field::Queue].into_iter().chain(unit.is_device().then_some(Field::Owed)).map(move |list| (id, list))
        });
        let waiting = lists.map(|(id, list)| reading.is_longer(id, list, 0));
        let passing = self.passing_when.iter().map(|(_, guard)| guard.value(copy, reading));
        logic.all(at_work.chain(waiting).chain(passing).map(|it| !it))
    }

    pub fn is_settled(&self, system: &TransitionSystem, config: &[Slot]) -> bool {
        self.settled(Booleans, system, &Viewpoint::new(system, config, UnitId::TOP))
    }

    /// The devices that must go on by themselves.
    pub fn passing<'a>(&'a self, system: &'a TransitionSystem, config: &'a [Slot]) -> impl Iterator<Item = UnitId> {
        self.passing_when.iter().filter(|it| it.1.value(Booleans, &Viewpoint::new(system, config, it.0))).map(|it| it.0)
    }

    pub fn is_passing(&self, system: &TransitionSystem, config: &[Slot], unit: UnitId) -> bool {
        let own = self.passing_when.binary_search_by_key(&unit, |it| it.0);
        own.is_ok_and(|index| self.passing_when[index].1.value(Booleans, &Viewpoint::new(system, config, unit)))
    }

    /// Adds every move of one unit that can be made.
    pub fn add_moves(
        &self,
        system: &TransitionSystem,
        config: &[Slot],
        unit: UnitId,
        is_settled: bool,
        found: &mut Vec<Move>,
    ) {
        found.extend(system.can_run(config, unit).then_some(MoveKind::Turn.by(unit)));
        let (viewpoint, state) =
            (Viewpoint { is_settled, ..Viewpoint::new(system, config, unit) }, system.state(config, unit));
        let with_each = |kind: MoveKind, choices: &[Slot], found: &mut Vec<Move>| {
            found.extend(choices.iter().map(|&values| Move { unit, kind, values }))
        };
        for transition in self.devices[unit].iter().filter(|it| it.guard.value(Booleans, &viewpoint)) {
            found.push(MoveKind::of(transition.label, state).by(unit));
            with_each(MoveKind::of(transition.label, state), &self.reported[unit], found);
        }
        if !self.reported[unit].is_empty() && may_speak().value(Booleans, &viewpoint) {
            with_each(MoveKind::Drift(state), &self.reported[unit], found);
        }
        for (order, choices) in self.orders[unit].iter().filter(|(it, _)| it.guard.value(Booleans, &viewpoint)) {
            with_each(MoveKind::of(order.label, state), if choices.is_empty() { &[0] } else { choices }, found);
        }
    }

    /// The first that a device is bound to make.
    pub fn due_move(&self, system: &TransitionSystem, config: &[Slot], agent @ (unit, _): Agent) -> Option<Move> {
        let (viewpoint, state) = (Viewpoint::new(system, config, unit), system.state(config, unit));
        let moves = self.devices[unit].iter().map(|it| (MoveKind::of(it.label, state).by(unit), &it.guard));
        let mut own = moves.filter(|(chosen, _)| chosen.agent() == Some(agent));
        own.find(|(_, guard)| guard.value(Booleans, &viewpoint)).map(|(chosen, _)| chosen)
    }

    /// The value of a requirement's condition.
    pub fn holds(
        &self,
        system: &TransitionSystem,
        config: &[Slot],
        file: &Requirements,
        condition: &Condition,
    ) -> bool {
        Observer { system, config, environment: self }.holds(&file.conditions, condition)
    }
}

struct Observer<'r> {
    system: &'r TransitionSystem,
    config: &'r [Slot],
    environment: &'r Environment,
}

impl Scene for Observer<'_> {
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>> {
        let (fixed, present) = match &self.environment.changing[subject] {
            Some(sets) => (&[][..], self.system.present_members(self.config, sets)),
            None => (&self.environment.selected[subject][..], Vec::new()),
        };
        fixed.iter().copied().chain(present).map(|unit| Some(&**self.system.state_name(self.config, unit)))
    }

    fn lacks(&self, _: SubjectId) -> bool {
        false
    }

    fn compare(&self, _: &Comparison) -> bool {
        false
    }
}
