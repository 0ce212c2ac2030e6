//! The engine's transitions for one unit, with its subjects spelled out as variables. A node runs without a pause until
//! it ends or must wait, so each way through those instructions becomes one transition.

use super::expr::{Expr, Expressions, Item, Variable};
use super::reactions::Reactions;
use super::reading::Symbolic;
use crate::model::{Destination, Site, StateId};
use crate::run::sources::Sources;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::{Field, Reading, is_free};
use crate::semantics::engine::program::transition::{
    CommandId, Effect, IDLE, Label, Operation, PlaceId, Transition, UnitId,
};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::system::Unit;
use crate::semantics::engine::step::moves::{Deed, Move};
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
    Push(Item),
    /// What has just left the unit's queue.
    PushTaken,
    Pop,
    Clear,
}

/// A transition in the making.
#[derive(Clone)]
struct Way {
    transition: ModelTransition,
    place: Option<PlaceId>,
    is_fresh: bool,
    commanded: Vec<UnitId>,
    /// For each of those, that it took that command at once.
    taken: Vec<Expr>,
}

impl Way {
    fn update(&mut self, variable: Variable, change: Change, only_if: Expr) {
        if only_if != Expr::FALSE {
            self.transition.updates.push(Update { variable, change, only_if });
        }
    }
}

pub struct Speller<'m> {
    pub reading: Symbolic<'m>,
    pub sources: &'m Sources,
    pub reactions: &'m mut Reactions,
}

impl<'m> Speller<'m> {
    fn own(&self) -> &'m Unit {
        &self.reading.running.units[self.reading.unit]
    }

    /// Those of its queue, its program, its device and its operator, without any that can never fire.
    pub fn transitions(&mut self) -> Result<Vec<ModelTransition>, Unsupported> {
        let (own, Symbolic { environment, unit, .. }) = (self.own(), self.reading);
        let is_idle = !Expr::AtLeast((unit, Field::Place), own.first_response_place());
        let mut starts: Vec<(Expr, bool, &Transition)> = Vec::new();
        for (state, intake) in own.intake.iter().enumerate() {
            let from = Expr::all([Expr::Is((unit, Field::State), state), is_idle.clone()]);
            starts.extend(intake.transitions.iter().map(|it| (from.clone(), true, it)));
        }
        let places = own.program.iter().flat_map(|program| program.places.iter().enumerate());
        for (id, place) in places.filter(|(_, it)| !matches!(it.stage, Stage::Instruction | Stage::Branching)) {
            starts.extend(
                place.transitions.iter().map(|it| (Expr::Is((unit, Field::Place), id), place.stage.is_fresh(), it)),
            );
        }
        let outside = environment.devices[unit].iter().chain(environment.orders[unit].iter().map(|(order, _)| order));
        starts.extend(outside.map(|it| (Expr::TRUE, false, it)));

        let mut pending: Vec<(Way, &Transition)> =
            starts.into_iter().rev().map(|(from, is_fresh, it)| (self.start(from, is_fresh, it.label), it)).collect();
        let mut all = Vec::new();
        while let Some((way, transition)) = pending.pop() {
            let Some(mut way) = self.extend(way, transition) else { continue };
            match way.place.zip(own.program.as_ref()).map(|(place, program)| &program.places[place]) {
                Some(next) if next.stage.is_passed() => {
                    pending.extend(next.transitions.iter().rev().map(|it| (way.clone(), it)))
                }
                _ if all.len() == MOST_WAYS => {
                    return Err(Unsupported::TooManyInstructions { machine: own.kind.name.clone() });
                }
                next => {
                    way.place
                        .into_iter()
                        .for_each(|place| way.update((unit, Field::Place), Change::Set(place), Expr::TRUE));
                    if next.is_some_and(|next| matches!(next.stage, Stage::Listening(_))) {
                        way.transition.woken.extend(self.reactions.id(self.reading, None));
                    }
                    all.push(way.transition);
                }
            }
        }
        Ok(all)
    }

    fn start(&self, guard: Expr, is_fresh: bool, label: Label) -> Way {
        let transition = ModelTransition {
            kind: Deed::of(label, 0).by(self.reading.unit),
            guard,
            updates: Vec::new(),
            woken: Vec::new(),
            sent: None,
            entered: None,
            comment: self.comment(label),
        };
        Way { transition, place: None, is_fresh, commanded: Vec::new(), taken: Vec::new() }
    }

    fn reading<'w>(&self, way: &'w Way) -> Symbolic<'w>
    where
        'm: 'w,
    {
        Symbolic { is_fresh: way.is_fresh, commanded: &way.commanded, ..self.reading }
    }

    /// `None` if it can never be gone.
    fn extend(&mut self, mut way: Way, Transition { guard, effects, .. }: &Transition) -> Option<Way> {
        way.transition.guard = Expr::all([way.transition.guard.clone(), guard.value(Expressions, &self.reading(&way))]);
        (way.transition.guard != Expr::FALSE).then(|| {
            effects.iter().for_each(|effect| self.add_effect(&mut way, effect));
            way
        })
    }

    fn add_effect(&mut self, way: &mut Way, effect: &Effect) {
        let (unit, own) = (self.reading.unit, self.own());
        let mut change = |field: Field, change: Change| way.update((unit, field), change, Expr::TRUE);
        match *effect {
            Effect::Begin(place) => {
                change(Field::Queue, Change::Pop);
                if own.program.is_none() {
                    change(Field::Owed, Change::PushTaken);
                }
                way.place = Some(place);
            }
            Effect::Discard => change(Field::Queue, Change::Pop),
            Effect::Grant => {
                change(Field::Queue, Change::Pop);
                change(Field::Locks, Change::Increase);
            }
            Effect::Request(ref subjects) => {
                for target in self.reading.selected(subjects) {
                    let is_free =
                        if target == unit { Expr::FALSE } else { is_free(Expressions, &self.reading(way), target) };
                    way.update((target, Field::Locks), Change::Increase, is_free.clone());
                    way.update((target, Field::Queue), Change::Push(Item::LockOf(unit)), !is_free);
                }
            }
            Effect::Release(ref subjects) => self
                .reading
                .selected(subjects)
                .for_each(|it| way.update((it, Field::Locks), Change::Decrease, Expr::TRUE)),
            Effect::Pay => change(Field::Owed, Change::Pop),
            Effect::Lapse if own.is_unruly => change(Field::Owed, Change::Clear),
            Effect::Receive(command) => change(Field::Queue, Change::Push(Item::Command(command))),
            Effect::Enter(place) | Effect::GoTo(place) => way.place = Some(place),
            Effect::Report(state) => self.report(way, state),
            Effect::Execute { operation: Operation::Finish(ref to), .. } => {
                self.report(way, to.as_ref().and_then(Destination::state))
            }
            Effect::Execute { operation: Operation::Send { command, to, .. }, .. } => {
                self.reading.selected(&[to]).for_each(|receiver| self.send(way, receiver, command))
            }
            // The rest changes nothing, is refused, or is about parameters, which nothing in a model reads.
            Effect::Glance(_) | Effect::Lapse | Effect::Execute { .. } => {}
        }
    }

    /// A free receiver takes the command at once, unless the action has waited or has made it busy already.
    fn send(&self, way: &mut Way, id: UnitId, command: CommandId) {
        let receiver = &self.reading.running.units[id];
        let taken_before =
            way.commanded.iter().zip(&way.taken).filter(|(it, _)| **it == id).map(|(_, taken)| !taken.clone());
        let is_free = [is_free(Expressions, &self.reading, id), Expr::Is((id, Field::Locks), 0), way.is_fresh.into()];
        let is_at_once = Expr::all(is_free.into_iter().chain(taken_before));
        let mut entries: BTreeMap<PlaceId, Vec<Expr>> = BTreeMap::new();
        for (state, intake) in receiver.intake.iter().enumerate() {
            if let Some(place) = intake.place_for(command) {
                entries.entry(place).or_default().push(Expr::Is((id, Field::State), state));
            }
        }
        let takes = Expr::any(entries.values().flatten().cloned());
        for (place, states) in entries {
            way.update((id, Field::Place), Change::Set(place), Expr::all([is_at_once.clone(), Expr::any(states)]));
        }
        if receiver.program.is_none() {
            way.update(
                (id, Field::Owed),
                Change::Push(Item::Command(command)),
                Expr::all([is_at_once.clone(), takes.clone()]),
            );
        }
        way.update((id, Field::Queue), Change::Push(Item::Command(command)), !is_at_once);
        way.transition.sent.get_or_insert(command);
        way.commanded.push(id);
        way.taken.push(takes);
    }

    fn report(&mut self, way: &mut Way, state: Option<StateId>) {
        let unit = self.reading.unit;
        state.into_iter().for_each(|state| way.update((unit, Field::State), Change::Set(state), Expr::TRUE));
        (way.place, way.transition.entered) = (Some(IDLE), state);
        way.transition.woken.extend(self.reactions.id(self.reading, None));
        for &listener in self.own().listeners.iter().filter(|&&it| it != unit) {
            way.transition.woken.extend(self.reactions.id(Symbolic { unit: listener, ..self.reading }, Some(unit)));
        }
    }

    fn comment(&self, label: Label) -> String {
        let (name, running) = (&self.own().name, self.reading.running);
        match label {
            Label::Code(site) => quote(self.sources, self.own(), site),
            Label::Take => format!("{name} takes a command"),
            Label::Drop => format!("{name} drops a command that its state lacks"),
            Label::Grant => format!("{name} is locked"),
            Label::Keep => format!("{name} answers, and keeps its state"),
            Label::Obey(command, _) => format!("{name} obeys {}", running.command_name(command)),
            Label::Proceed(_) => format!("{name} goes on by itself"),
            Label::Drift(_) => format!("{name} may change by itself"),
            Label::Order(command) => format!("the operator sends {} to {name}", running.command_name(command)),
        }
    }
}

pub fn quote(sources: &Sources, unit: &Unit, site: Site) -> String {
    sources.excerpt(unit, site).map(|it| format!("{} {}", it.place(), it.head())).unwrap_or_default()
}
