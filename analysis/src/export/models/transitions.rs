//! The engine's transitions for one unit, with its subjects spelled out as variables. A node runs without a pause until
//! it ends or must wait, so each way through those instructions becomes one transition.

use super::expr::{Expr, Expressions, ListEntry, Variable};
use super::reactions::Reactions;
use super::reading::{Symbolic, is_in};
use crate::model::{Destination, Site, StateId, WithIds};
use crate::run::sources::Sources;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::{Field, Reading, is_free};
use crate::semantics::engine::program::transition::{
    CommandId, Effect, IDLE, Label, LocationId, Operation, Transition, UnitId,
};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::system::Unit;
use crate::semantics::engine::step::moves::{Move, MoveKind};
use std::collections::BTreeMap;

/// For one node. A row of `if`s has a way for each choice of branches.
const MOST_WAYS: usize = 5_000;

#[derive(Clone)]
pub struct ModelTransition {
    pub kind: Move,
    pub guard: Expr,
    /// In order. Their conditions are read before any is made.
    pub updates: Vec<Update>,
    /// The reactions that follow.
    pub woken: Vec<usize>,
    /// The first command that it sends.
    pub sent: Option<CommandId>,
    /// Each command that it sends and that is dropped at once, with its receiver and when.
    pub dropped: Vec<(UnitId, CommandId, Expr)>,
    /// The state that a `move_to` or a device enters.
    pub entered: Option<StateId>,
    pub comment: String,
}

#[derive(Clone)]
pub struct Update {
    pub variable: Variable,
    pub change: Change,
    pub only_if: Expr,
}

#[derive(Clone, Copy)]
pub enum Change {
    Set(usize),
    Increase,
    Decrease,
    Push(ListEntry),
    /// What has just left this unit's queue.
    PushTaken(UnitId),
    Pop,
    Clear,
}

/// A transition in the making.
#[derive(Clone)]
struct Draft {
    transition: ModelTransition,
    location: Option<LocationId>,
    is_fresh: bool,
    commanded: Vec<UnitId>,
    /// What it has sent to each of those, until that is delivered as it stops.
    commands: Vec<CommandId>,
}

impl Draft {
    fn update(&mut self, variable: Variable, change: Change, only_if: Expr) {
        if only_if != Expr::FALSE {
            self.transition.updates.push(Update { variable, change, only_if });
        }
    }
}

pub struct Encoder<'m> {
    pub reading: Symbolic<'m>,
    pub sources: &'m Sources,
    pub reactions: &'m mut Reactions,
}

impl<'m> Encoder<'m> {
    fn own(&self) -> &'m Unit {
        &self.reading.system.units[self.reading.unit]
    }

    /// Those of its queue, its program, its device and its operator, without any that can never fire.
    pub fn transitions(&mut self) -> Result<Vec<ModelTransition>, Unsupported> {
        let (own, Symbolic { environment, unit, .. }) = (self.own(), self.reading);
        let is_idle = !Expr::AtLeast((unit, Field::Location), own.first_response_location().index());
        let mut starts: Vec<(Expr, bool, &Transition)> = Vec::new();
        for (state, intake) in own.intake.iter().enumerate() {
            let from = Expr::all([is_in(self.reading.system, unit, StateId(state)), is_idle.clone()]);
            starts.extend(intake.transitions.iter().map(|it| (from.clone(), true, it)));
        }
        let locations = own.program.iter().flat_map(|program| program.locations.iter().enumerate());
        for (id, location) in locations.filter(|(_, it)| !matches!(it.stage, Stage::Instruction | Stage::Branching)) {
            starts.extend(
                location
                    .transitions
                    .iter()
                    .map(|it| (Expr::Is((unit, Field::Location), id), location.stage.is_fresh(), it)),
            );
        }
        let outside = environment.devices[unit].iter().chain(environment.orders[unit].iter().map(|(order, _)| order));
        starts.extend(outside.map(|it| (Expr::TRUE, false, it)));

        let mut pending: Vec<(Draft, &Transition)> =
            starts.into_iter().rev().map(|(from, is_fresh, it)| (self.start(from, is_fresh, it.label), it)).collect();
        let mut all = Vec::new();
        while let Some((draft, transition)) = pending.pop() {
            let Some(mut draft) = self.extend(draft, transition) else { continue };
            match draft.location.zip(own.program.as_ref()).map(|(location, program)| &program.locations[location]) {
                Some(next) if next.stage.is_passed() => {
                    pending.extend(next.transitions.iter().rev().map(|it| (draft.clone(), it)))
                }
                _ if all.len() == MOST_WAYS => {
                    return Err(Unsupported::TooManyInstructions { machine: own.kind.name.clone() });
                }
                next => {
                    self.deliver(&mut draft);
                    draft.location.into_iter().for_each(|location| {
                        draft.update((unit, Field::Location), Change::Set(location.index()), Expr::TRUE)
                    });
                    if let Some(Stage::Listening(clauses)) = next.map(|next| &next.stage) {
                        // Its clauses see the commands still queued. The first that fires is the last to be written.
                        let reading = Symbolic { is_running: true, ..self.reading };
                        for clause in clauses.iter().rev() {
                            let fires = clause.fires.value(Expressions, &reading);
                            draft.update((unit, Field::Location), Change::Set(clause.location.index()), fires);
                        }
                    }
                    all.push(draft.transition);
                }
            }
        }
        Ok(all)
    }

    fn start(&self, guard: Expr, is_fresh: bool, label: Label) -> Draft {
        let transition = ModelTransition {
            kind: MoveKind::of(label, StateId(0)).by(self.reading.unit),
            guard,
            updates: Vec::new(),
            woken: Vec::new(),
            sent: None,
            dropped: Vec::new(),
            entered: None,
            comment: self.comment(label),
        };
        Draft { transition, location: None, is_fresh, commanded: Vec::new(), commands: Vec::new() }
    }

    fn reading<'w>(&self, draft: &'w Draft) -> Symbolic<'w>
    where
        'm: 'w,
    {
        Symbolic { is_fresh: draft.is_fresh, commanded: &draft.commanded, ..self.reading }
    }

    /// `None` if it can never be gone.
    fn extend(&mut self, mut draft: Draft, Transition { guard, effects, .. }: &Transition) -> Option<Draft> {
        draft.transition.guard =
            Expr::all([draft.transition.guard.clone(), guard.value(Expressions, &self.reading(&draft))]);
        (draft.transition.guard != Expr::FALSE).then(|| {
            effects.iter().for_each(|effect| self.add_effect(&mut draft, effect));
            draft
        })
    }

    fn add_effect(&mut self, draft: &mut Draft, effect: &Effect) {
        let (unit, own) = (self.reading.unit, self.own());
        let mut change = |field: Field, change: Change| draft.update((unit, field), change, Expr::TRUE);
        match *effect {
            Effect::Begin(location) => {
                change(Field::Queue, Change::Pop);
                passed_on_to(own, unit)
                    .into_iter()
                    .for_each(|list| draft.update(list, Change::PushTaken(unit), Expr::TRUE));
                draft.location = Some(location);
            }
            Effect::Discard => {
                change(Field::Queue, Change::Pop);
                self.tell_stand_ins(draft);
            }
            Effect::Grant => {
                change(Field::Queue, Change::Pop);
                change(Field::Locks, Change::Increase);
            }
            Effect::Request(ref subjects) => {
                self.deliver(draft);
                for target in self.reading.selected(subjects) {
                    let is_free =
                        if target == unit { Expr::FALSE } else { is_free(Expressions, &self.reading(draft), target) };
                    draft.update((target, Field::Locks), Change::Increase, is_free.clone());
                    draft.update((target, Field::Queue), Change::Push(ListEntry::LockOf(unit)), !is_free);
                }
            }
            Effect::Release(ref subjects) => self
                .reading
                .selected(subjects)
                .for_each(|it| draft.update((it, Field::Locks), Change::Decrease, Expr::TRUE)),
            Effect::Pay => change(Field::Owed, Change::Pop),
            Effect::Lapse if own.is_unconstrained => change(Field::Owed, Change::Clear),
            Effect::Receive(command) => change(Field::Queue, Change::Push(ListEntry::Command(command))),
            Effect::Enter(location) | Effect::GoTo(location) => draft.location = Some(location),
            Effect::Report(state) => self.report(draft, state),
            Effect::Execute { operation: Operation::Finish(ref to), .. } => {
                self.report(draft, to.as_ref().and_then(Destination::state))
            }
            Effect::Execute { operation: Operation::Send { command, to, .. }, .. } => {
                for receiver in self.reading.selected(&[to]) {
                    draft.transition.sent.get_or_insert(command);
                    draft.commanded.push(receiver);
                    draft.commands.push(command);
                }
            }
            // The rest changes nothing, is refused, or is about parameters, which nothing in a model reads.
            Effect::Glance(_) | Effect::Lapse | Effect::Execute { .. } => {}
        }
    }

    /// Each command is queued, or taken at once as `step/taking.rs` says.
    fn deliver(&self, draft: &mut Draft) {
        let (Symbolic { system, unit, .. }, mut still_free) = (self.reading, BTreeMap::new());
        for (id, command) in draft.commanded.clone().into_iter().zip(std::mem::take(&mut draft.commands)) {
            let receiver = &system.units[id];
            let mut entries: BTreeMap<LocationId, Vec<Expr>> = BTreeMap::new();
            for (state, intake) in receiver.intake.iter().with_ids::<StateId>() {
                intake
                    .location_for(command)
                    .into_iter()
                    .for_each(|it| entries.entry(it).or_default().push(is_in(system, id, state)));
            }
            let takes = Expr::any(entries.values().flatten().cloned());
            let is_free = still_free.remove(&id).unwrap_or_else(|| {
                let is_fresh = draft.is_fresh && id != unit;
                Expr::all([is_free(Expressions, &self.reading, id), Expr::Is((id, Field::Locks), 0), is_fresh.into()])
            });
            let [may_take, may_drop] = [false, true].map(|is_dropped| match system.must_queue(id, is_dropped) {
                false if system.has_onlooker(id, unit, is_dropped) => !self.another_is_about_to_run(draft, id),
                must_queue => (!must_queue).into(),
            });
            let is_at_once = match may_take == may_drop {
                true => Expr::all([is_free.clone(), may_take.clone()]),
                false => Expr::all([is_free.clone(), may_take.clone(), Expr::any([takes.clone(), may_drop])]),
            };
            for (location, states) in entries {
                let is_begun = Expr::all([is_free.clone(), may_take.clone(), Expr::any(states)]);
                draft.update((id, Field::Location), Change::Set(location.index()), is_begun);
            }
            let push = Change::Push(ListEntry::Command(command));
            if let Some(list) = passed_on_to(receiver, id) {
                draft.update(list, push, Expr::all([is_free, may_take, takes.clone()]));
            }
            draft.update((id, Field::Queue), push, !is_at_once.clone());
            let is_dropped = Expr::all([is_at_once, !takes]);
            draft.transition.dropped.push((system.real(id), command, is_dropped.clone()));
            still_free.insert(id, is_dropped);
        }
    }

    fn another_is_about_to_run(&self, draft: &Draft, receiver: UnitId) -> Expr {
        let Symbolic { system, unit, .. } = self.reading;
        let others = system.units.iter().with_ids::<UnitId>().filter(|(id, _)| *id != unit && *id != receiver);
        let is_about_to_run = |(id, other): (UnitId, &Unit)| {
            let locations = other.program.as_ref()?.locations.iter().enumerate();
            let starts = locations.filter(|(_, it)| matches!(it.stage, Stage::Decided(_) | Stage::Begun));
            let has_queue = Expr::any([Expr::Longer((id, Field::Queue), 0), draft.commanded.contains(&id).into()]);
            let is_due = Expr::all([self.reading.is_idle(id), has_queue]);
            Some(Expr::any(starts.map(|(location, _)| Expr::Is((id, Field::Location), location)).chain([is_due])))
        };
        Expr::any(others.filter_map(is_about_to_run))
    }

    fn report(&mut self, draft: &mut Draft, state: Option<StateId>) {
        let unit = self.reading.unit;
        state.into_iter().for_each(|state| draft.update((unit, Field::State), Change::Set(state.index()), Expr::TRUE));
        (draft.location, draft.transition.entered) = (Some(IDLE), state);
        draft.transition.woken.extend(self.reactions.id(self.reading, None));
        self.wake_listeners(draft, unit);
        self.tell_stand_ins(draft);
    }

    fn tell_stand_ins(&mut self, draft: &mut Draft) {
        for &stand_in in &self.own().stand_ins {
            draft.update((stand_in, Field::Location), Change::Set(IDLE.index()), Expr::TRUE);
            self.wake_listeners(draft, stand_in);
        }
    }

    fn wake_listeners(&mut self, draft: &mut Draft, reporter: UnitId) {
        for (listener, _) in self.reading.system.hearers(reporter) {
            draft
                .transition
                .woken
                .extend(self.reactions.id(Symbolic { unit: listener, ..self.reading }, Some(reporter)));
        }
    }

    fn comment(&self, label: Label) -> String {
        let (name, system) = (&self.own().name, self.reading.system);
        match label {
            Label::Code(site) => quote(self.sources, self.own(), site),
            Label::Take => format!("{name} takes a command"),
            Label::Drop => format!("{name} drops a command that its state lacks"),
            Label::Grant => format!("{name} is locked"),
            Label::Keep => format!("{name} answers, and keeps its state"),
            Label::Obey(command, _) => format!("{name} obeys {}", system.command_name(command)),
            Label::Proceed(_) => format!("{name} goes on by itself"),
            Label::Drift(_) => format!("{name} may change by itself"),
            Label::Order(command) => format!("the operator sends {} to {name}", system.command_name(command)),
        }
    }
}

/// Where a command goes that a unit takes: a device owes its answer, and a stand-in sends it to its node.
fn passed_on_to(unit: &Unit, id: UnitId) -> Option<Variable> {
    unit.stands_for.map(|real| (real, Field::Queue)).or(unit.is_device().then_some((id, Field::Owed)))
}

pub fn quote(sources: &Sources, unit: &Unit, site: Site) -> String {
    sources.excerpt(unit, site).map(|it| format!("{} {}", it.place(), it.head())).unwrap_or_default()
}
