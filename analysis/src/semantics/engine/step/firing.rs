//! Fires transitions on a configuration.

use super::events::{Happening, Log, Signal};
use super::first_rules;
use super::moves::{Deed, Move, Pace};
use super::viewpoint::{Turn, Viewpoint};
use super::waking::News;
use crate::model::{Destination, Name, Site, StateId, SubjectId};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::{Field, Reading, is_free};
use crate::semantics::engine::program::transition::{
    CommandId, Effect, FrameId, IDLE, Label, Operation, PlaceId, Slot, Transition, UnitId,
};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::Running;
use crate::semantics::logic::Booleans;
use crate::system::domain::SetId;
use smallvec::SmallVec;

impl Running {
    /// The one transition of a unit's own that can fire, if any.
    pub fn next_transition(&self, config: &[Slot], unit: UnitId, turn: Option<&Turn>) -> Option<&Transition> {
        let (own, place) = (&self.units[unit], self.place(config, unit));
        if place < own.first_response_place() && config[own.slot(Field::Queue)] == 0 {
            return None;
        }
        let transitions = own.transitions_at(self.state(config, unit), place);
        if first_rules::skips_guards(self, own.stage(place)) {
            return transitions.first();
        }
        let viewpoint = Viewpoint { turn, ..Viewpoint::at_place(self, config, unit) };
        transitions.iter().find(|it| it.guard.value(Booleans, &viewpoint))
    }

    pub fn can_run(&self, config: &[Slot], unit: UnitId) -> bool {
        self.next_transition(config, unit, None).is_some()
    }

    /// A user may let a device take any state, so the guard of its move is not asked.
    pub fn apply(&self, config: &mut [Slot], chosen: Move, pace: Pace, log: &mut Log) -> Result<(), Unsupported> {
        let Move { unit, deed, values } = chosen;
        let turn = Turn { is_fresh: self.stage(config, unit).is_fresh(), ..Turn::default() };
        let mut stepper = Stepper { running: self, config, unit, pace, values, turn, changed: SmallVec::new(), log };
        match deed {
            Deed::Turn => stepper.run()?,
            Deed::Answer(to) => stepper.fire(&Label::Obey(0, to).outside_effects())?,
            Deed::Proceed(to) | Deed::Drift(to) => stepper.fire(&Label::Drift(to).outside_effects())?,
            Deed::Command(command) => stepper.fire(&Label::Order(command).outside_effects())?,
        }
        let Stepper { config, changed, log, .. } = stepper;
        changed.into_iter().for_each(|set| self.wake_after_change(config, set, log));
        self.check_tables()
    }
}

/// One move while it is made.
struct Stepper<'s> {
    running: &'s Running,
    config: &'s mut [Slot],
    unit: UnitId,
    pace: Pace,
    values: Slot,
    turn: Turn,
    /// Their clauses are tried once the node has stopped.
    changed: SmallVec<[SetId; 2]>,
    log: &'s mut Log,
}

impl Stepper<'_> {
    fn viewpoint(&self) -> Viewpoint<'_> {
        Viewpoint { turn: Some(&self.turn), ..Viewpoint::at_place(self.running, self.config, self.unit) }
    }

    fn selected(&self, subjects: &[SubjectId]) -> SmallVec<[UnitId; 16]> {
        self.viewpoint().selected(subjects).collect()
    }

    fn run(&mut self) -> Result<(), Unsupported> {
        let running = self.running;
        while let Some(transition) = running.next_transition(self.config, self.unit, Some(&self.turn)) {
            self.turn.frozen = None;
            self.fire(&transition.effects)?;
            let goes_on = match running.stage(self.config, self.unit) {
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

    fn fire(&mut self, effects: &[Effect]) -> Result<(), Unsupported> {
        effects.iter().try_for_each(|effect| self.effect(effect))
    }

    fn effect(&mut self, effect: &Effect) -> Result<(), Unsupported> {
        let (running, unit) = (self.running, self.unit);
        match *effect {
            Effect::Begin(place) => {
                if let Some(Entry::Command(command, arguments)) = running.pop(self.config, unit, Field::Queue) {
                    self.begin(unit, command, arguments, place);
                }
            }
            Effect::Discard => self.discard(),
            Effect::Grant => {
                let request = running.pop(self.config, unit, Field::Queue);
                if let Some(holder) = request.and_then(|entry| running.holder(unit, entry)) {
                    running.lock(self.config, holder, unit, self.log);
                    self.log.note(unit, None, || Happening::IsLocked(holder));
                    self.log.signal(Signal::Resumable(holder));
                }
            }
            Effect::Glance(ref subjects) if self.log.signals.is_some() => {
                self.selected(subjects).into_iter().for_each(|it| self.log.signal(Signal::Runnable(it)))
            }
            Effect::Glance(_) => {}
            Effect::Request(ref subjects) => self.request(subjects),
            Effect::Release(ref subjects) => {
                let mut held = self.selected(subjects);
                held.retain(|&mut target| running.unlock(self.config, unit, target, Field::Locks));
                self.turn.frozen = (!running.sets.is_empty()).then(|| held.into_iter().collect());
                self.log.signal(Signal::Released(unit));
            }
            Effect::Pay if running.units[unit].program.is_none() => _ = running.pop(self.config, unit, Field::Owed),
            Effect::Lapse if running.units[unit].is_unruly => self.config[running.units[unit].slot(Field::Owed)] = 0,
            Effect::Pay | Effect::Lapse => {}
            Effect::Receive(command) => {
                let values = self.values;
                self.log.note(unit, None, || Happening::IsSent(command, values));
                self.enqueue(unit, Entry::Command(command, values));
            }
            Effect::Enter(place) => self.enter(unit, place, 0),
            Effect::Execute { ref operation, site, frame } => return self.execute(operation, site, frame),
            Effect::GoTo(place) => self.go_to(place),
            Effect::Report(state) => {
                for (name, value) in running.arguments(self.values) {
                    running.set_parameter(self.config, unit, &name.0, value);
                }
                if self.values != 0 {
                    self.log.note(unit, None, || Happening::Has(running.parameters(self.config, unit)));
                }
                self.report(state.unwrap_or(running.state(self.config, unit)), None);
            }
        }
        Ok(())
    }

    fn go_to(&mut self, place: PlaceId) {
        let (running, unit) = (self.running, self.unit);
        running.set_place(self.config, unit, place);
        match running.stage(self.config, unit) {
            Stage::Reporting => self.log.signal(Signal::Finished(unit)),
            Stage::Listening(_) => running.wake(self.config, [(unit, News::Own)], self.log),
            _ => {}
        }
    }

    fn enqueue(&mut self, receiver: UnitId, entry: Entry) {
        self.running.push(self.config, receiver, Field::Queue, entry);
        self.log.signal(Signal::Runnable(receiver));
    }

    fn enter(&mut self, unit: UnitId, place: PlaceId, arguments: Slot) {
        let running = self.running;
        running.set_place(self.config, unit, place);
        if let Some(program) = running.units[unit].program.as_ref().filter(|_| running.values.is_some()) {
            let frame = &program.frames[program.places[place].frame];
            running.bind(self.config, unit, frame.first_variable, &frame.parameters, &running.arguments(arguments));
        }
    }

    fn begin(&mut self, unit: UnitId, command: CommandId, arguments: Slot, place: PlaceId) {
        let program = self.running.units[unit].program.as_ref();
        let action = program.and_then(|program| program.frames[program.places[place].frame].action);
        self.log.note(unit, action.map(|(_, site)| site), || Happening::Takes(command));
        self.enter(unit, place, arguments);
        if program.is_none() {
            self.running.push(self.config, unit, Field::Owed, Entry::Command(command, 0));
        }
    }

    /// A dropped command brings no report.
    fn discard(&mut self) {
        let (running, unit) = (self.running, self.unit);
        if let Some(Entry::Command(command, _)) = running.pop(self.config, unit, Field::Queue) {
            self.log.note(unit, None, || Happening::Drops(command));
        }
        self.go_on_with_queue();
        if let woken @ [_, ..] = first_rules::woken_by_drop(running, unit) {
            running.wake(self.config, woken.iter().map(|&it| (it, News::Own)), self.log);
        }
    }

    fn go_on_with_queue(&mut self) {
        if self.config[self.running.units[self.unit].slot(Field::Queue)] != 0 {
            self.log.signal(Signal::Runnable(self.unit));
        }
    }

    /// A node that must wait for another cannot lock itself: it asks, and waits for ever.
    fn request(&mut self, subjects: &[SubjectId]) {
        let (running, unit) = (self.running, self.unit);
        for target in self.selected(subjects) {
            if target != unit && is_free(Booleans, &self.viewpoint(), target) {
                running.lock(self.config, unit, target, self.log);
            } else if !self.viewpoint().has_asked(target) {
                self.enqueue(target, running.lock_of(unit, target));
            }
        }
        if let Some(program) = &running.units[unit].program {
            let viewpoint = Viewpoint::at_place(running, self.config, unit);
            let asked = || viewpoint.selected(subjects).filter(|&it| viewpoint.has_asked(it)).collect();
            let site = program.places[running.place(self.config, unit)].site;
            self.log.note(unit, Some(site), || Happening::Waits(asked()));
        }
    }

    /// See [`Pace::AnyOrder`]. The change of a set could still give the receiver a response to serve first.
    fn is_taken_at_once(&self, receiver: UnitId) -> bool {
        let viewpoint = Viewpoint::new(self.running, self.config, self.unit);
        (self.pace == Pace::AnyOrder && self.turn.is_fresh)
            && (is_free(Booleans, &viewpoint, receiver) && viewpoint.has(receiver, Field::Locks, 0))
            && (self.running.sets.is_empty() || !self.running.watches(receiver, |_| true))
    }

    fn send(&mut self, receiver: UnitId, command: CommandId, arguments: Slot) {
        if !self.is_taken_at_once(receiver) {
            return self.enqueue(receiver, Entry::Command(command, arguments));
        }
        self.log.signal(Signal::Runnable(receiver));
        match self.running.units[receiver].intake[self.running.state(self.config, receiver)].place_for(command) {
            Some(place) => self.begin(receiver, command, arguments, place),
            None => {
                self.turn.dropping.insert(receiver);
                self.log.note(receiver, None, || Happening::Drops(command));
            }
        }
    }

    fn execute(&mut self, operation: &Operation, site: Site, frame: FrameId) -> Result<(), Unsupported> {
        let (running, unit) = (self.running, self.unit);
        let viewpoint = Viewpoint { frame, ..Viewpoint::new(running, self.config, unit) };
        let node = || running.units[unit].name.clone();
        match *operation {
            Operation::Send { command, ref arguments, to } => {
                let receivers: SmallVec<[UnitId; 16]> = viewpoint.members(to)[..].into();
                let arguments = running.slot_of_arguments(viewpoint.arguments(arguments));
                if !receivers.is_empty() {
                    self.log.top_sent |= unit == 0;
                    self.log.note(unit, Some(site), || Happening::Sends(command, receivers.to_vec()));
                }
                receivers.into_iter().for_each(|receiver| self.send(receiver, command, arguments));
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
                running.let_go(self.config, member, self.log);
            }
        }
        self.log.note(self.unit, Some(site), || Happening::ChangesSet { object, set, is_insert });
        if !self.changed.contains(&id) {
            self.changed.push(id);
        }
        Ok(())
    }

    fn finish(&mut self, state: StateId, site: Site) {
        let unit = &self.running.units[self.unit];
        if let Some(program) = unit.program.as_ref().filter(|_| self.running.values.is_some()) {
            self.config[unit.first_parameter()..][program.frames[0].first_variable..program.variables].fill(0);
        }
        self.report(state, Some(site));
    }

    /// Any report ends a unit's being busy.
    fn report(&mut self, to: StateId, site: Option<Site>) {
        let (running, unit) = (self.running, self.unit);
        let from = running.state(self.config, unit);
        running.set_state(self.config, unit, to);
        running.set_place(self.config, unit, IDLE);
        self.log.changed_state |= from != to;
        self.log.note(unit, site, || Happening::Reports { from, to });
        self.go_on_with_queue();
        running.wake_after_report(self.config, unit, self.log);
    }
}
