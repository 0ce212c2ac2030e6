//! Fires transitions on a configuration.

use super::events::{Happening, Log, Unsupported};
use super::guards::{Field, Reading, has_room, is_free};
use super::program::{Awaited, Program, Reaction};
use super::running::{ARGUMENTS, PARAMETERS, Running, Selection, Unit};
use super::transition::{
    CommandId, Effect, FrameId, IDLE, Label, Move, NO_COMMAND, Operation, PlaceId, Slot, Transition, UnitId,
};
use super::values::Value;
use super::viewpoint::Viewpoint;
use crate::model::{ClauseId, Destination, Key, Name, Site, StateId};
use crate::semantics::logic::Booleans;
use crate::system::domain::SetId;
use smallvec::SmallVec;

/// The units that are to look at their clauses once a step is over.
type Woken = SmallVec<[UnitId; 4]>;

/// Why a unit with work to do cannot step.
pub enum Blocker {
    Unit(UnitId),
    /// A `wait_for`.
    Condition,
}

impl Running {
    pub fn viewpoint<'r>(&'r self, config: &'r [Slot], unit: UnitId) -> Viewpoint<'r> {
        let frame =
            self.units[unit].program.as_ref().map_or(0, |program| program.places[self.place(config, unit)].frame);
        Viewpoint { running: self, config, unit, frame, is_settled: false }
    }

    /// The configuration in which a system starts.
    pub fn initial(&self, log: &mut Log) -> Vec<Slot> {
        let mut config = self.blank(false);
        self.wake_all(&mut config, log);
        config
    }

    /// The one transition of a node's program that can fire, if any.
    pub fn next_transition(&self, config: &[Slot], unit: UnitId) -> Option<&Transition> {
        let (program, place) = (self.units[unit].program.as_ref()?, self.place(config, unit));
        if place == IDLE {
            self.queued(config, unit)?;
        }
        let viewpoint = self.viewpoint(config, unit);
        program.transitions_at(self.state(config, unit), place).iter().find(|it| it.guard.value(Booleans, &viewpoint))
    }

    pub fn blocker(&self, config: &[Slot], unit: UnitId) -> Option<Blocker> {
        let (program, viewpoint) = (self.units[unit].program.as_ref()?, self.viewpoint(config, unit));
        match &program.places[self.place(config, unit)].awaits {
            Awaited::Room(to) => viewpoint.selected(&[*to]).find(|&it| !has_room(&viewpoint, it)).map(Blocker::Unit),
            Awaited::Idle(subjects) => viewpoint
                .selected(subjects)
                .find(|&it| it != unit && !is_free(Booleans, &viewpoint, it))
                .map(Blocker::Unit),
            Awaited::Condition => self.next_transition(config, unit).is_none().then_some(Blocker::Condition),
            Awaited::Nothing => None,
        }
    }

    pub fn can_step(&self, config: &[Slot], unit: UnitId) -> bool {
        match self.units[unit].program {
            Some(_) => self.next_transition(config, unit).is_some(),
            None => self.queued(config, unit).is_some(),
        }
    }

    /// Makes a move that a trace or a user names. A user may let a device take any state, so its guard is not asked.
    pub fn apply(&self, config: &mut [Slot], chosen: Move, log: &mut Log) -> Result<(), Unsupported> {
        let label = match chosen {
            Move::Step(unit) if self.units[unit].program.is_some() => {
                let effects = self.next_transition(config, unit).map_or(&[][..], |transition| &transition.effects);
                return self.fire(config, unit, effects, log);
            }
            Move::Step(_) => Label::Keep,
            Move::Answer(unit, to) => Label::Obey(self.queued(config, unit).unwrap_or(NO_COMMAND), to),
            Move::Proceed(_, to) => Label::Proceed(to),
            Move::Drift(_, to) => Label::Drift(to),
            Move::Command(_, command) => Label::Order(command),
        };
        self.fire(config, chosen.unit(), &label.outside_effects(), log)
    }

    pub fn fire(
        &self,
        config: &mut [Slot],
        unit: UnitId,
        effects: &[Effect],
        log: &mut Log,
    ) -> Result<(), Unsupported> {
        let mut firing = Stepper { running: self, config, unit, woken: Woken::new(), log };
        effects.iter().try_for_each(|effect| firing.effect(effect))?;
        self.wake(firing.config, &firing.woken, firing.log);
        self.check_values()
    }

    pub fn send_from_outside(
        &self,
        config: &mut [Slot],
        unit: UnitId,
        command: CommandId,
        arguments: &[(Key, Value)],
        log: &mut Log,
    ) {
        log.note(unit, None, || Happening::IsSent(command));
        self.enqueue(config, unit, command, arguments);
    }

    fn enqueue(&self, config: &mut [Slot], unit: UnitId, command: CommandId, arguments: &[(Key, Value)]) {
        config[self.units[unit].slot(Field::Queue)] = command;
        if !arguments.is_empty() && self.values.is_some() {
            config[self.units[unit].base + ARGUMENTS] = self.slot_of(Value::Arguments(arguments.into()));
        }
    }

    fn dequeue(&self, config: &mut [Slot], unit: UnitId) -> (CommandId, Vec<(Key, Value)>) {
        let unit = &self.units[unit];
        let command = std::mem::take(&mut config[unit.slot(Field::Queue)]);
        match self.values.as_ref().and_then(|_| self.value(std::mem::take(&mut config[unit.base + ARGUMENTS]))) {
            Some(Value::Arguments(arguments)) => (command, arguments),
            _ => (command, Vec::new()),
        }
    }

    fn enter(&self, config: &mut [Slot], unit: UnitId, program: &Program, place: PlaceId, arguments: &[(Key, Value)]) {
        config[self.units[unit].slot(Field::Place)] = place as Slot;
        let frame = &program.frames[program.places[place].frame];
        self.bind(config, unit, frame.first_variable, &frame.parameters, arguments);
    }

    pub fn wake_all(&self, config: &mut [Slot], log: &mut Log) {
        self.wake(config, &(0..self.units.len()).collect::<Vec<_>>(), log);
    }

    /// Each of these units that is free looks at its clauses, all at the same moment, and is bound by the first that fires.
    pub fn wake(&self, config: &mut [Slot], units: &[UnitId], log: &mut Log) {
        let decide = |&unit: &UnitId| {
            let program = self.units[unit].program.as_deref().filter(|_| self.place(config, unit) == IDLE)?;
            let state = self.state(config, unit);
            let clauses = &program.states[state].clauses;
            let index = self.first_firing(&self.viewpoint(config, unit), clauses)?;
            (clauses[index].place != IDLE).then_some((unit, program, ClauseId { state, index }, clauses[index].place))
        };
        for (unit, program, clause, place) in units.iter().filter_map(decide).collect::<SmallVec<[_; 4]>>() {
            if self.place(config, unit) == IDLE {
                log.top_ran_own_action |= unit == 0 && place >= program.first_action_place;
                log.note(unit, Some(program.machine.body.when(clause).site), || Happening::Fires(clause));
                self.enter(config, unit, program, place, &[]);
            }
        }
    }

    fn first_firing(&self, viewpoint: &Viewpoint, clauses: &[Reaction]) -> Option<usize> {
        let is_true = |index: &usize| clauses[*index].is_true.value(Booleans, viewpoint);
        let is_ready = |index: &usize| clauses[*index].is_ready.value(Booleans, viewpoint);
        match self.overrides.clauses_wait {
            true => (0..clauses.len()).find(is_true).filter(is_ready),
            false => (0..clauses.len()).filter(is_ready).find(is_true),
        }
    }

    /// The units that test or command a set that is watched.
    fn watchers(&self, is_watched: impl Fn(&[SetId]) -> bool) -> impl Iterator<Item = UnitId> {
        let watches = move |selection: &Selection| matches!(selection, Selection::Sets(sets) if is_watched(sets));
        (0..self.units.len()).filter(move |&unit| self.units[unit].selections.iter().any(&watches))
    }
}

/// One transition while it fires.
struct Stepper<'s> {
    running: &'s Running,
    config: &'s mut [Slot],
    unit: UnitId,
    woken: Woken,
    log: &'s mut Log,
}

impl Stepper<'_> {
    fn effect(&mut self, effect: &Effect) -> Result<(), Unsupported> {
        let (running, unit) = (self.running, self.unit);
        let Unit { kind, program, .. } = &running.units[unit];
        match *effect {
            Effect::Begin(place) => {
                let (command, arguments) = running.dequeue(self.config, unit);
                if let Some(program) = program {
                    let site = program.frames[program.places[place].frame].action.map(|(_, site)| site);
                    self.log.note(unit, site, || Happening::Takes(command));
                    running.enter(self.config, unit, program, place, &arguments);
                }
            }
            Effect::Dequeue => {
                let (command, _) = running.dequeue(self.config, unit);
                let is_taken = || kind.takes(running.state(self.config, unit), running.command_name(command));
                self.log.note(unit, None, || {
                    if is_taken() { Happening::Takes(command) } else { Happening::Drops(command) }
                });
            }
            Effect::Receive(command) => running.send_from_outside(self.config, unit, command, &[], self.log),
            Effect::Execute { ref operation, site, frame } => return self.execute(operation, site, frame),
            Effect::GoTo(place) => self.config[running.units[unit].slot(Field::Place)] = place as Slot,
            Effect::Report(state) => {
                if state.is_some() {
                    self.woken.push(unit);
                }
                self.report(state.unwrap_or(running.state(self.config, unit)), None);
            }
        }
        Ok(())
    }

    fn execute(&mut self, operation: &Operation, site: Site, frame: FrameId) -> Result<(), Unsupported> {
        let (running, unit) = (self.running, self.unit);
        let viewpoint = Viewpoint { running, config: self.config, unit, frame, is_settled: false };
        let node = || running.units[unit].name.clone();
        match *operation {
            Operation::Send { command, ref arguments, to } => {
                let receivers: SmallVec<[UnitId; 16]> = viewpoint.members(to)[..].into();
                let arguments = viewpoint.arguments(arguments);
                receivers.iter().for_each(|&receiver| running.enqueue(self.config, receiver, command, &arguments));
                if !receivers.is_empty() {
                    self.log.top_sent |= unit == 0;
                    self.log.note(unit, Some(site), || Happening::Sends(command, receivers.to_vec()));
                }
            }
            Operation::Bind(called, ref arguments) => {
                let arguments = viewpoint.arguments(arguments);
                if let Some(called) = running.units[unit].program.as_ref().map(|program| &program.frames[called]) {
                    running.bind(self.config, unit, called.first_variable, &called.parameters, &arguments);
                }
            }
            Operation::Assign(ref computation) => {
                if let Some((slot, value)) = viewpoint.assignment(computation) {
                    self.config[slot] = running.slot_of(value);
                    self.log.note(unit, Some(site), || Happening::Has(running.parameters(self.config, unit)));
                }
            }
            Operation::Say(ref parts) => {
                let values = parts.iter().filter_map(|part| viewpoint.operand(part));
                self.log.note(unit, Some(site), || Happening::Says(values.map(|value| value.to_string()).collect()));
            }
            Operation::ChangeSet { object, set, is_insert } => {
                let (object, set) = (object.map(|object| viewpoint.name_of(object)), viewpoint.name_of(set));
                return self.change_set(object, set, is_insert, site);
            }
            Operation::Finish(ref destination) => {
                let named = |name: Name| running.units[unit].kind.state_named(&name).ok_or(name);
                let state = match destination {
                    None => Ok(running.state(self.config, unit)),
                    Some(Destination::State { name, state }) => state.ok_or_else(|| name.name.clone()),
                    Some(Destination::Parameter(word)) => named(
                        viewpoint.parameter(&word.name).map(|value| Name::new(&value.to_string())).unwrap_or_default(),
                    ),
                };
                self.finish(state.map_err(|state| Unsupported::MissingState { node: node(), state })?, site);
            }
            Operation::Refuse(construct) => return Err(Unsupported::Construct { node: node(), construct }),
        }
        Ok(())
    }

    fn change_set(&mut self, object: Option<Name>, set: Name, is_insert: bool, site: Site) -> Result<(), Unsupported> {
        let running = self.running;
        let Some(id) =
            running.domain.as_ref().and_then(|domain| domain.set_id(&set)).filter(|id| running.sets.contains_key(id))
        else {
            return Err(Unsupported::MissingSet { node: running.units[self.unit].name.clone(), set });
        };
        for &(member, slot) in &running.sets[&id] {
            if let Some(slot) = slot
                && object.as_ref().is_none_or(|name| running.units[member].name.is(name))
            {
                self.config[slot] = is_insert.into();
            }
        }
        self.log.note(self.unit, Some(site), || Happening::ChangesSet { object, set, is_insert });
        self.woken.extend(running.watchers(|sets| sets.contains(&id)));
        Ok(())
    }

    fn finish(&mut self, state: StateId, site: Site) {
        let unit = &self.running.units[self.unit];
        self.config[unit.slot(Field::Place)] = IDLE as Slot;
        if let Some(program) = unit.program.as_ref().filter(|_| self.running.values.is_some()) {
            self.config[unit.base + PARAMETERS..][program.frames[0].first_variable..program.variables].fill(0);
        }
        self.woken.push(self.unit);
        self.report(state, Some(site));
    }

    /// A unit's parents learn its state at once.
    fn report(&mut self, to: StateId, site: Option<Site>) {
        let (running, unit) = (self.running, self.unit);
        let from = running.state(self.config, unit);
        if from != to {
            running.set_state(self.config, unit, to);
            self.log.changed_state = true;
            self.log.note(unit, site, || Happening::Moves { from, to });
        }
        self.woken.extend_from_slice(&running.units[unit].parents);
        if !running.sets.is_empty() {
            let is_member = |&(member, slot): &(UnitId, Option<usize>)| {
                member == unit && slot.is_none_or(|slot| self.config[slot] != 0)
            };
            self.woken.extend(running.watchers(|sets| sets.iter().flat_map(|set| &running.sets[set]).any(is_member)));
        }
    }
}
