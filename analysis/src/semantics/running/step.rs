//! The steps of a running system.

use super::program::{LineCode, Program};
use super::values::Value;
use super::view::View;
use super::{ARGUMENTS, PARAMETERS, PLACE, QUEUE, Running, STATE, Selection, Slot, Unit, UnitId, Unsupported};
use crate::model::{ClauseId, Destination, Key, Op, Site, StateId};
use crate::semantics::condition::is_deleted;
use crate::semantics::scene::Scene;
use crate::system::domain::SetId;
use smallvec::SmallVec;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Move {
    /// A node does the next thing that it has to do.
    Step(UnitId),
    /// A device takes its command, and is then in this state.
    Answer(UnitId, StateId),
    /// A device goes on to a state by itself, as it must sooner or later.
    Proceed(UnitId, StateId),
    /// A device changes state though it need not.
    Drift(UnitId, StateId),
    /// An operator sends a command.
    Command(UnitId, Slot),
}

/// A unit, and whether it is the part of a device that goes on by itself.
pub type Agent = (UnitId, bool);

impl Move {
    pub fn unit(self) -> UnitId {
        let (Move::Step(unit)
        | Move::Answer(unit, _)
        | Move::Proceed(unit, _)
        | Move::Drift(unit, _)
        | Move::Command(unit, _)) = self;
        unit
    }

    /// Who is owed a turn by fairness. A device that answers commands all day must still go on by itself.
    pub fn agent(self) -> Agent {
        (self.unit(), matches!(self, Move::Proceed(..)))
    }

    /// It comes from outside, and need never happen.
    pub fn is_disturbance(self) -> bool {
        matches!(self, Move::Drift(..) | Move::Command(..))
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Event {
    pub unit: UnitId,
    /// In the unit's machine.
    pub site: Option<Site>,
    pub what: Happening,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Happening {
    Fires(ClauseId),
    Takes(Slot),
    /// Its state has no such action.
    Drops(Slot),
    Sends(Slot, Vec<UnitId>),
    IsSent(Slot),
    Moves {
        from: StateId,
        to: StateId,
    },
    /// A `set`, `report`, `insert` or `remove`, in words.
    Does(String),
}

/// What happened in some steps. The explorer needs only the flags.
#[derive(Default)]
pub struct Log {
    pub events: Option<Vec<Event>>,
    pub changed_state: bool,
    pub top_sent: bool,
    pub top_ran_own_action: bool,
}

impl Log {
    pub fn detailed() -> Log {
        Log { events: Some(Vec::new()), ..Log::default() }
    }

    fn note(&mut self, unit: UnitId, site: Option<Site>, what: impl FnOnce() -> Happening) {
        if let Some(events) = &mut self.events {
            events.push(Event { unit, site, what: what() });
        }
    }
}

/// The units that are to look at their clauses once a step is over.
type Woken = SmallVec<[UnitId; 4]>;

impl<'a> Running<'a> {
    fn view<'r>(&'r self, config: &'r [Slot], unit: UnitId) -> View<'r, 'a> {
        let frame =
            self.units[unit].program.as_ref().map_or(0, |program| program.lines[self.place(config, unit)].frame);
        View { running: self, config, unit, frame }
    }

    /// Whom a unit with work to do is waiting for: a node, or `None` for a `wait_for` to come true.
    pub fn blocker(&self, config: &[Slot], unit: UnitId) -> Option<Option<UnitId>> {
        let (program, view) = (self.units[unit].program.as_ref()?, self.view(config, unit));
        match &program.lines[self.place(config, unit)].code {
            LineCode::Send { to, .. } => {
                view.members(*to).iter().copied().find(|&it| self.queued(config, it).is_some()).map(Some)
            }
            LineCode::Branch { named, .. } | LineCode::Wait(named) => view.first_busy(named).map(Some),
            LineCode::WaitFor(whens, named) => {
                view.first_firing(&program.machine.body, whens, named).is_none().then_some(None)
            }
            _ => None,
        }
    }

    pub fn can_step(&self, config: &[Slot], unit: UnitId) -> bool {
        match self.place(config, unit) {
            0 => self.queued(config, unit).is_some(),
            _ => self.blocker(config, unit).is_none(),
        }
    }

    /// The move must be possible: see [`Running::can_step`] and [`Environment::moves`].
    pub fn apply(&self, config: &mut [Slot], chosen: Move, log: &mut Log) -> Result<(), Unsupported> {
        let mut woken = Woken::new();
        match chosen {
            Move::Step(unit) => match &self.units[unit].program {
                Some(program) => self.advance(config, unit, program, &mut woken, log)?,
                None => return self.apply(config, Move::Answer(unit, self.state(config, unit)), log),
            },
            Move::Answer(unit, state) => {
                let (command, _) = self.dequeue(config, unit);
                let is_taken = self.accepts(config, unit, command);
                log.note(unit, None, || if is_taken { Happening::Takes(command) } else { Happening::Drops(command) });
                self.report(config, unit, state, None, &mut woken, log);
            }
            Move::Proceed(unit, state) | Move::Drift(unit, state) => {
                woken.push(unit);
                self.report(config, unit, state, None, &mut woken, log);
            }
            Move::Command(unit, command) => self.send_from_outside(config, unit, command, Vec::new(), log),
        }
        self.wake(config, &woken, log);
        self.check_values()
    }

    /// Whether the unit's present state has an action for the command. A device of unknown class takes any.
    pub fn accepts(&self, config: &[Slot], unit: UnitId, command: Slot) -> bool {
        self.units[unit].kind.takes(self.state(config, unit), self.command_name(command))
    }

    pub fn send_from_outside(
        &self,
        config: &mut [Slot],
        unit: UnitId,
        command: Slot,
        arguments: Vec<(Key, Value)>,
        log: &mut Log,
    ) {
        log.note(unit, None, || Happening::IsSent(command));
        self.enqueue(config, unit, command, &arguments);
    }

    fn enqueue(&self, config: &mut [Slot], unit: UnitId, command: Slot, arguments: &[(Key, Value)]) {
        let base = self.units[unit].base;
        config[base + QUEUE] = command;
        if !arguments.is_empty() && self.values.is_some() {
            config[base + ARGUMENTS] = self.slot_of(Value::Arguments(arguments.into()));
        }
    }

    fn dequeue(&self, config: &mut [Slot], unit: UnitId) -> (Slot, Vec<(Key, Value)>) {
        let base = self.units[unit].base;
        let arguments = self.values.as_ref().and_then(|_| self.value(std::mem::take(&mut config[base + ARGUMENTS])));
        (
            std::mem::take(&mut config[base + QUEUE]),
            if let Some(Value::Arguments(list)) = arguments { list } else { Vec::new() },
        )
    }

    fn enter(&self, config: &mut [Slot], unit: UnitId, program: &Program, line: usize, arguments: &[(Key, Value)]) {
        config[self.units[unit].base + PLACE] = line as Slot;
        let frame = &program.frames[program.lines[line].frame];
        self.bind(config, unit, frame.first_variable, frame.routine.map_or(&[], |it| &it.parameters), arguments);
    }

    fn advance(
        &self,
        config: &mut [Slot],
        unit: UnitId,
        program: &Program,
        woken: &mut Woken,
        log: &mut Log,
    ) -> Result<(), Unsupported> {
        let mut is_first = true;
        if self.place(config, unit) == 0 {
            let (command, arguments) = self.dequeue(config, unit);
            let state = self.state(config, unit);
            let Some(line) = program.entry(state, command) else {
                log.note(unit, None, || Happening::Drops(command));
                self.report(config, unit, state, None, woken, log);
                return Ok(());
            };
            log.note(unit, program.frames[program.lines[line].frame].routine.map(|it| it.site), || {
                Happening::Takes(command)
            });
            self.enter(config, unit, program, line, &arguments);
            is_first = false;
        }
        while std::mem::take(&mut is_first) || !program.lines[self.place(config, unit)].code.may_wait() {
            match self.execute(config, unit, program, woken, log)? {
                0 => break,
                next => config[self.units[unit].base + PLACE] = next as Slot,
            }
        }
        Ok(())
    }

    /// Executes the unit's present line and returns the next, or 0 at the end of the action.
    fn execute(
        &self,
        config: &mut [Slot],
        unit: UnitId,
        program: &Program,
        woken: &mut Woken,
        log: &mut Log,
    ) -> Result<usize, Unsupported> {
        let (place, view, body) = (self.place(config, unit), self.view(config, unit), &*program.machine.body);
        let line = &program.lines[place];
        match &line.code {
            LineCode::Send { command, arguments, to } => {
                let (receivers, arguments): (SmallVec<[UnitId; 16]>, _) =
                    (view.members(*to)[..].into(), view.arguments(arguments));
                receivers.iter().for_each(|&receiver| self.enqueue(config, receiver, *command, &arguments));
                if !receivers.is_empty() {
                    log.top_sent |= unit == 0;
                    log.note(unit, Some(line.site), || Happening::Sends(*command, receivers.to_vec()));
                }
            }
            LineCode::Branch { branches, starts, .. } => {
                let kept =
                    branches.iter().take_while(|(it, _)| !is_deleted(body, it, |subject| view.lacks(subject))).count();
                let taken = branches[..kept].iter().position(|(condition, _)| view.holds(body, condition));
                return Ok(starts[taken.unwrap_or(branches.len() + usize::from(kept < branches.len()))]);
            }
            LineCode::WaitFor(whens, named) => {
                let fired = view.first_firing(body, whens, named).map(|index| &whens[index]);
                if let Some((site, destination)) =
                    fired.and_then(|when| Some((when.site, when.response.destination()?)))
                {
                    return self.finish(config, unit, Some(destination), site, woken, log);
                }
            }
            LineCode::Wait(_) | LineCode::Sleep => {}
            LineCode::Jump(target) => return Ok(*target),
            LineCode::Bind(frame, arguments) => {
                let (frame, arguments) = (&program.frames[*frame], view.arguments(arguments));
                self.bind(
                    config,
                    unit,
                    frame.first_variable,
                    frame.routine.map_or(&[], |it| &it.parameters),
                    &arguments,
                );
            }
            LineCode::Effect(op) => self.effect(config, unit, op, line.site, woken, log)?,
            LineCode::End(destination) => return self.finish(config, unit, *destination, line.site, woken, log),
            LineCode::Unsupported(what) => {
                return Err(self.unsupported(unit, &format!("uses {what}, which cannot be run here")));
            }
        }
        Ok(place + 1)
    }

    fn unsupported(&self, unit: UnitId, what: &str) -> Unsupported {
        Unsupported(format!("`{}` {what}", self.units[unit].name))
    }

    fn finish(
        &self,
        config: &mut [Slot],
        unit: UnitId,
        to: Option<&Destination>,
        site: Site,
        woken: &mut Woken,
        log: &mut Log,
    ) -> Result<usize, Unsupported> {
        let Unit { base, kind, program, .. } = &self.units[unit];
        let lacking =
            |name: &str| self.unsupported(unit, &format!("moves to `{name}`, which is not one of its states"));
        let state = match to {
            None => self.state(config, unit),
            Some(Destination::State { name, state }) => state.ok_or_else(|| lacking(&name.name))?,
            Some(Destination::Parameter(word)) => {
                let name =
                    self.view(config, unit).parameter(&word.name).map(|value| value.to_string()).unwrap_or_default();
                kind.state_named(&name).ok_or_else(|| lacking(&name))?
            }
        };
        config[base + PLACE] = 0;
        if let Some(program) = program.as_ref().filter(|_| self.values.is_some()) {
            config[base + PARAMETERS..][program.frames[0].first_variable..program.variables].fill(0);
        }
        woken.push(unit);
        self.report(config, unit, state, Some(site), woken, log);
        Ok(0)
    }

    /// A unit's parents learn its state at once.
    fn report(
        &self,
        config: &mut [Slot],
        unit: UnitId,
        to: StateId,
        site: Option<Site>,
        woken: &mut Woken,
        log: &mut Log,
    ) {
        let from = usize::from(std::mem::replace(&mut config[self.units[unit].base + STATE], to as Slot));
        if from != to {
            log.changed_state = true;
            log.note(unit, site, || Happening::Moves { from, to });
        }
        woken.extend_from_slice(&self.units[unit].parents);
        if !self.sets.is_empty() {
            let holds_it = |sets: &[SetId]| {
                sets.iter()
                    .flat_map(|set| &self.sets[set])
                    .any(|&(it, slot)| it == unit && slot.is_none_or(|it| config[it] != 0))
            };
            woken.extend(self.watchers(holds_it));
        }
    }

    fn watchers(&self, is_watched: impl Fn(&[SetId]) -> bool) -> impl Iterator<Item = UnitId> {
        let watches = move |selection: &Selection| matches!(selection, Selection::Sets(sets) if is_watched(sets));
        (0..self.units.len()).filter(move |&unit| self.units[unit].selections.iter().any(&watches))
    }

    fn effect(
        &self,
        config: &mut [Slot],
        unit: UnitId,
        op: &Op,
        site: Site,
        woken: &mut Woken,
        log: &mut Log,
    ) -> Result<(), Unsupported> {
        let view = self.view(config, unit);
        let (object, set, is_insert) = match op {
            Op::Insert { object, set } => (Some(object), set, true),
            Op::Remove { object, set } => (object.as_ref(), set, false),
            Op::Report(parts) => {
                let text = || {
                    parts
                        .iter()
                        .filter_map(|part| view.operand(part))
                        .map(|value| value.to_string())
                        .collect::<String>()
                };
                log.note(unit, Some(site), || Happening::Does(format!("reports \"{}\"", text())));
                return Ok(());
            }
            _ => {
                if let Some((slot, value)) = view.assignment(op) {
                    config[slot] = self.slot_of(value);
                    log.note(unit, Some(site), || {
                        Happening::Does(format!("now has {}", Value::Arguments(self.parameters(config, unit))))
                    });
                }
                return Ok(());
            }
        };
        let (object, set_name) = (object.map(|object| view.name_of(object.subject)), view.name_of(set.subject));
        let id = self.top.domain.and_then(|domain| domain.set_id(&set_name)).filter(|id| self.sets.contains_key(id));
        let id = id.ok_or_else(|| {
            self.unsupported(unit, &format!("changes `{set_name}`, which is not a simple set of its domain"))
        })?;
        let is_meant = |member: UnitId| object.as_ref().is_none_or(|name| self.units[member].name.is(name));
        self.sets[&id]
            .iter()
            .filter(|(member, _)| is_meant(*member))
            .filter_map(|(_, slot)| *slot)
            .for_each(|slot| config[slot] = is_insert.into());
        let object = object.as_deref().unwrap_or("all");
        let words = if is_insert { ["inserts", "in"] } else { ["removes", "from"] };
        log.note(unit, Some(site), || Happening::Does(format!("{} {object} {} {set_name}", words[0], words[1])));
        woken.extend(self.watchers(|sets| sets.contains(&id)));
        Ok(())
    }

    pub fn wake_all(&self, config: &mut [Slot], log: &mut Log) {
        self.wake(config, &(0..self.units.len()).collect::<Vec<_>>(), log);
    }

    /// Each of these units that is free looks at its clauses, all at the same moment, and is bound by the first that fires.
    pub fn wake(&self, config: &mut [Slot], units: &[UnitId], log: &mut Log) {
        let decide = |&unit: &UnitId| {
            let program = self.units[unit].program.as_deref().filter(|_| self.place(config, unit) == 0)?;
            let (state, body) = (self.state(config, unit), &program.machine.body);
            let index = self.view(config, unit).first_firing(body, &body.states[state].whens, &program.named[state])?;
            Some((unit, program, ClauseId { state, index }, program.responses[state][index])).filter(|it| it.3 != 0)
        };
        for (unit, program, clause, line) in units.iter().filter_map(decide).collect::<SmallVec<[_; 4]>>() {
            if self.place(config, unit) == 0 {
                log.top_ran_own_action |= unit == 0 && line >= program.first_action_line;
                log.note(unit, Some(program.machine.body.when(clause).site), || Happening::Fires(clause));
                self.enter(config, unit, program, line, &[]);
            }
        }
    }
}
