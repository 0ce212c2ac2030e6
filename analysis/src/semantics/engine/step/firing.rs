//! Fires transitions on a configuration.

use super::events::{EventSink, Happening, Signal};
use super::first_rules;
use super::moves::{Move, MoveKind, Pace};
use super::viewpoint::{Turn, Viewpoint};
use super::waking::News;
use crate::model::{Destination, Name, Site, StateId, SubjectId};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::{Field, Reading, is_free};
use crate::semantics::engine::program::transition::{
    CommandId, Effect, FrameId, IDLE, Label, LocationId, Operation, Slot, Transition, UnitId,
};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::logic::Booleans;
use crate::system::domain::SetId;
use smallvec::SmallVec;

impl TransitionSystem {
    /// The one transition of a unit's own that can fire, if any.
    pub fn next_transition(&self, config: &[Slot], unit: UnitId, turn: Option<&Turn>) -> Option<&Transition> {
        let (own, location) = (&self.units[unit], self.location(config, unit));
        if location < own.first_response_location() && config[own.slot(Field::Queue)] == 0 {
            return None;
        }
        let transitions = own.transitions_at(self.state(config, unit), location);
        if first_rules::skips_guards(self, own.stage(location)) {
            return transitions.first();
        }
        let viewpoint = Viewpoint { turn, ..Viewpoint::at_location(self, config, unit) };
        transitions.iter().find(|it| it.guard.value(Booleans, &viewpoint))
    }

    pub fn can_run(&self, config: &[Slot], unit: UnitId) -> bool {
        self.next_transition(config, unit, None).is_some()
    }

    /// A user may let a device take any state, so the guard of its move is not asked.
    pub fn apply(&self, config: &mut [Slot], chosen: Move, pace: Pace, log: &mut EventSink) -> Result<(), Unsupported> {
        let Move { unit, kind, values } = chosen;
        let turn = Turn { is_fresh: self.stage(config, unit).is_fresh(), ..Turn::default() };
        self.first_drop_slot.into_iter().for_each(|first| config[first..].fill(0));
        let (changed, receivers) = Default::default();
        let mut stepper = Stepper { system: self, config, unit, pace, values, turn, changed, receivers, log };
        match kind {
            MoveKind::Turn => stepper.run()?,
            MoveKind::Answer(to) => stepper.fire(&Label::Obey(CommandId::NONE, to).outside_effects())?,
            MoveKind::Proceed(to) | MoveKind::Drift(to) => stepper.fire(&Label::Drift(to).outside_effects())?,
            MoveKind::Command(command) => stepper.fire(&Label::Order(command).outside_effects())?,
        }
        stepper.stop();
        self.check_tables()
    }
}

/// One move while it is made.
struct Stepper<'s> {
    system: &'s TransitionSystem,
    config: &'s mut [Slot],
    unit: UnitId,
    pace: Pace,
    values: Slot,
    turn: Turn,
    /// Their clauses are tried once the node has stopped.
    changed: SmallVec<[SetId; 2]>,
    /// Those whose queues hold only what it has sent before it first waited.
    receivers: SmallVec<[UnitId; 16]>,
    log: &'s mut EventSink,
}

impl Stepper<'_> {
    fn viewpoint(&self) -> Viewpoint<'_> {
        Viewpoint { turn: Some(&self.turn), ..Viewpoint::at_location(self.system, self.config, self.unit) }
    }

    fn selected(&self, subjects: &[SubjectId]) -> SmallVec<[UnitId; 16]> {
        self.viewpoint().selected(subjects).collect()
    }

    fn run(&mut self) -> Result<(), Unsupported> {
        let system = self.system;
        while let Some(transition) = system.next_transition(self.config, self.unit, Some(&self.turn)) {
            self.turn.frozen = None;
            self.fire(&transition.effects)?;
            let goes_on = match system.stage(self.config, self.unit) {
                Stage::Instruction => self.pace != Pace::Instruction,
                Stage::Reporting => self.pace == Pace::Instruction,
                stage => stage.is_passed(),
            };
            if !goes_on {
                break;
            }
        }
        Ok(())
    }

    /// The clauses that a changed set wakes see the commands still queued. See `taking.rs` for what follows.
    fn stop(&mut self) {
        let system = self.system;
        self.changed.iter().for_each(|&set| system.wake_after_change(self.config, set, self.log));
        let (mut about_to_run, receivers) = (None, std::mem::take(&mut self.receivers));
        if receivers.iter().any(|&it| system.units[it].parents.len() > 1 || !system.units[it].onlookers.is_empty()) {
            about_to_run = Some(system.some_about_to_run(self.config));
        }
        for receiver in receivers {
            let may_be_overtaken = about_to_run.iter().flatten().any(|&it| it != receiver);
            while self.take_at_once(receiver, may_be_overtaken) {}
        }
    }

    /// Says whether the receiver has taken, or dropped, a command.
    fn take_at_once(&mut self, receiver: UnitId, may_be_overtaken: bool) -> bool {
        let (system, own) = (self.system, &self.system.units[receiver]);
        let is_ready =
            matches!(system.stage(self.config, receiver), Stage::Idle(_)) && self.config[own.slot(Field::Locks)] == 0;
        let first = system.list(self.config, receiver, Field::Queue).first().copied();
        let (true, Some(entry @ Entry::Command(command, arguments))) = (is_ready, first) else { return false };
        let location = own.intake[system.state(self.config, receiver)].location_for(command);
        if system.must_queue(receiver, location.is_none())
            || (may_be_overtaken && system.has_onlooker(receiver, self.unit, location.is_none()))
        {
            return false;
        }
        system.pop(self.config, receiver, Field::Queue);
        match (location, system.first_drop_slot) {
            (Some(location), _) => self.begin(receiver, command, arguments, location),
            (None, first_slot) => {
                self.log.note(receiver, None, || Happening::Drops(command));
                let slot = first_slot.map(|first| &mut self.config[first + system.real(receiver).index()]);
                slot.into_iter().for_each(|slot| system.lists.borrow_mut().insert_sorted(slot, entry));
            }
        }
        true
    }

    fn fire(&mut self, effects: &[Effect]) -> Result<(), Unsupported> {
        effects.iter().try_for_each(|effect| self.effect(effect))
    }

    fn effect(&mut self, effect: &Effect) -> Result<(), Unsupported> {
        let (system, unit) = (self.system, self.unit);
        match *effect {
            Effect::Begin(location) => {
                if let Some(Entry::Command(command, arguments)) = system.pop(self.config, unit, Field::Queue) {
                    self.begin(unit, command, arguments, location);
                }
            }
            Effect::Discard => self.discard(),
            Effect::Grant => {
                let request = system.pop(self.config, unit, Field::Queue);
                if let Some(holder) = request.and_then(|entry| system.holder(unit, entry)) {
                    system.lock(self.config, holder, unit, self.log);
                    self.log.note(unit, None, || Happening::IsLocked(holder));
                    self.log.signal(Signal::Resumable(holder));
                }
            }
            Effect::Glance(ref subjects) if self.log.signals.is_some() => {
                self.note_unfinished(subjects);
                self.selected(subjects).into_iter().for_each(|it| self.log.signal(Signal::Runnable(it)))
            }
            Effect::Glance(_) => {}
            Effect::Request(ref subjects) => self.request(subjects),
            Effect::Release(ref subjects) => {
                self.note_unfinished(subjects);
                let mut held = self.selected(subjects);
                held.retain(|&mut target| system.unlock(self.config, unit, target, Field::Locks));
                self.turn.frozen = (!system.sets.is_empty()).then(|| held.into_iter().collect());
                self.log.signal(Signal::Released(unit));
            }
            Effect::Pay if system.units[unit].program.is_none() => _ = system.pop(self.config, unit, Field::Owed),
            Effect::Lapse if system.units[unit].is_unconstrained => {
                self.config[system.units[unit].slot(Field::Owed)] = 0
            }
            Effect::Pay | Effect::Lapse => {}
            Effect::Receive(command) => {
                let values = self.values;
                self.log.note(unit, None, || Happening::IsSent(command, values));
                self.enqueue(unit, Entry::Command(command, values));
            }
            Effect::Enter(location) => self.enter(unit, location, 0),
            Effect::Execute { ref operation, site, frame } => return self.execute(operation, site, frame),
            Effect::GoTo(location) => self.go_to(location),
            Effect::Report(state) => {
                for (name, value) in system.arguments(self.values) {
                    system.set_parameter(self.config, unit, &name.0, value);
                }
                if self.values != 0 {
                    self.log.note(unit, None, || Happening::Has(system.parameters(self.config, unit)));
                }
                self.report(state.unwrap_or(system.state(self.config, unit)), None);
            }
        }
        Ok(())
    }

    fn note_unfinished(&mut self, subjects: &[SubjectId]) {
        let (system, unit) = (self.system, self.unit);
        if let Some(program) =
            system.units[unit].program.as_ref().filter(|_| system.has_stand_ins && self.log.events.is_some())
        {
            let (site, seen) = (program.locations[system.location(self.config, unit)].site, self.selected(subjects));
            system.note_unfinished(self.config, (unit, site), seen.into_iter(), self.log);
        }
    }

    fn go_to(&mut self, location: LocationId) {
        let (system, unit) = (self.system, self.unit);
        system.set_location(self.config, unit, location);
        match system.stage(self.config, unit) {
            Stage::Reporting => self.log.signal(Signal::Finished(unit)),
            Stage::Listening(_) => system.wake(self.config, [(unit, News::Own)], self.log),
            _ => {}
        }
    }

    fn enqueue(&mut self, receiver: UnitId, entry: Entry) {
        self.system.push(self.config, receiver, Field::Queue, entry);
        self.log.signal(Signal::Runnable(receiver));
    }

    fn enter(&mut self, unit: UnitId, location: LocationId, arguments: Slot) {
        let system = self.system;
        system.set_location(self.config, unit, location);
        if let Some(program) = system.units[unit].program.as_ref().filter(|_| system.values.is_some()) {
            let frame = &program.frames[program.locations[location].frame];
            system.bind(self.config, unit, frame.first_variable, &frame.parameters, &system.arguments(arguments));
        }
    }

    fn begin(&mut self, unit: UnitId, command: CommandId, arguments: Slot, location: LocationId) {
        let program = self.system.units[unit].program.as_ref();
        let action = program.and_then(|program| program.frames[program.locations[location].frame].action);
        self.log.note(unit, action.map(|(_, site)| site), || Happening::Takes(command));
        self.enter(unit, location, arguments);
        match self.system.units[unit].stands_for {
            Some(real) => self.enqueue(real, Entry::Command(command, arguments)),
            None if program.is_none() => self.system.push(self.config, unit, Field::Owed, Entry::Command(command, 0)),
            None => {}
        }
    }

    /// A dropped command brings no report, but stand-ins hear the state again.
    fn discard(&mut self) {
        let (system, unit) = (self.system, self.unit);
        if let Some(Entry::Command(command, _)) = system.pop(self.config, unit, Field::Queue) {
            self.log.note(unit, None, || Happening::Drops(command));
        }
        self.go_on_with_queue();
        system.tell_stand_ins(self.config, unit, self.log);
        match first_rules::woken_by_drop(system, unit) {
            Some(woken) => system.wake(self.config, woken.map(|it| (it, News::Own)), self.log),
            None => system.wake(
                self.config,
                system.units[unit].stand_ins.iter().flat_map(|&it| system.hearers(it)),
                self.log,
            ),
        }
    }

    fn go_on_with_queue(&mut self) {
        if self.config[self.system.units[self.unit].slot(Field::Queue)] != 0 {
            self.log.signal(Signal::Runnable(self.unit));
        }
    }

    /// A node that must wait for another cannot lock itself: it asks, and waits for ever.
    fn request(&mut self, subjects: &[SubjectId]) {
        let (system, unit) = (self.system, self.unit);
        for target in self.selected(subjects) {
            if target != unit && is_free(Booleans, &self.viewpoint(), target) {
                system.lock(self.config, unit, target, self.log);
            } else if !self.viewpoint().has_asked(target) {
                self.enqueue(target, system.lock_of(unit, target));
            }
        }
        if let Some(program) = &system.units[unit].program {
            let viewpoint = Viewpoint::at_location(system, self.config, unit);
            let asked = || viewpoint.selected(subjects).filter(|&it| viewpoint.has_asked(it)).collect();
            let site = program.locations[system.location(self.config, unit)].site;
            self.log.note(unit, Some(site), || Happening::Waits(asked()));
        }
    }

    fn send(&mut self, receiver: UnitId, command: CommandId, arguments: Slot) {
        let is_first = self.config[self.system.units[receiver].slot(Field::Queue)] == 0;
        self.receivers.extend((self.pace == Pace::AnyOrder && self.turn.is_fresh && is_first).then_some(receiver));
        self.enqueue(receiver, Entry::Command(command, arguments));
    }

    fn execute(&mut self, operation: &Operation, site: Site, frame: FrameId) -> Result<(), Unsupported> {
        let (system, unit) = (self.system, self.unit);
        let viewpoint = Viewpoint { frame, ..Viewpoint::new(system, self.config, unit) };
        let node = || system.units[unit].name.clone();
        match *operation {
            Operation::Send { command, ref arguments, to } => {
                let receivers: SmallVec<[UnitId; 16]> = viewpoint.members(to)[..].into();
                let arguments = system.slot_of_arguments(viewpoint.arguments(arguments));
                if !receivers.is_empty() {
                    self.log.top_sent |= unit == UnitId::TOP;
                    self.log.note(unit, Some(site), || Happening::Sends(command, receivers.to_vec()));
                }
                receivers.into_iter().for_each(|receiver| self.send(receiver, command, arguments));
            }
            Operation::Bind(called, ref arguments) => {
                let arguments = viewpoint.arguments(arguments);
                if let Some(called) = system.units[unit].program.as_ref().map(|program| &program.frames[called]) {
                    system.bind(self.config, unit, called.first_variable, &called.parameters, &arguments);
                }
            }
            Operation::Assign(ref computation) => {
                if let Some((slot, value)) = viewpoint.assignment(computation) {
                    self.config[slot] = value.map_or(0, |value| system.slot_of(value));
                    self.log.note(unit, Some(site), || Happening::Has(system.parameters(self.config, unit)));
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
                let named = |name: Name| system.units[unit].kind.state_named(&name).ok_or(name);
                let state = match destination {
                    None => Ok(system.state(self.config, unit)),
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
        let system = self.system;
        let id =
            system.domain.as_ref().and_then(|domain| domain.set_id(&set)).filter(|id| system.sets.contains_key(id));
        if id.is_none() && !system.overrides.keeps_sets {
            return Err(Unsupported::MissingSet { node: system.units[self.unit].name.clone(), set });
        }
        for (member, slot) in id.into_iter().flat_map(|id| system.candidates_named(id, object.as_ref())) {
            if let Some(slot) = slot {
                system.set_membership(self.config, member, slot, is_insert);
                system.let_go(self.config, member, self.log);
            }
        }
        self.log.note(self.unit, Some(site), || Happening::ChangesSet { object, set, is_insert });
        self.changed.extend(id.filter(|id| !self.changed.contains(id)));
        Ok(())
    }

    fn finish(&mut self, state: StateId, site: Site) {
        let unit = &self.system.units[self.unit];
        if let Some(program) = unit.program.as_ref().filter(|_| self.system.values.is_some()) {
            self.config[unit.first_parameter()..][program.frames[0].first_variable..program.variables].fill(0);
        }
        self.report(state, Some(site));
    }

    /// Any report ends a unit's being busy.
    fn report(&mut self, to: StateId, site: Option<Site>) {
        let (system, unit) = (self.system, self.unit);
        let from = system.state(self.config, unit);
        system.set_state(self.config, unit, to);
        system.set_location(self.config, unit, IDLE);
        self.log.changed_state |= from != to;
        self.log.note(unit, site, || Happening::Reports { from, to });
        self.go_on_with_queue();
        system.tell_stand_ins(self.config, unit, self.log);
        system.wake_after_report(self.config, unit, self.log);
    }
}
