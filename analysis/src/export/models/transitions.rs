//! The engine's transitions for one unit, with its subjects spelled out as variables. A node runs without a pause until
//! it ends or must wait, so each way through those instructions becomes one transition.

use super::expr::{Expr, Expressions, ListEntry, Variable};
use super::reactions::Reactions;
use super::reading::Symbolic;
use crate::model::{Destination, Site, StateId};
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
    /// What has just left the unit's queue.
    PushTaken,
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
    /// For each of those, that it took that command at once.
    taken: Vec<Expr>,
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
            let from = Expr::all([Expr::Is((unit, Field::State), state), is_idle.clone()]);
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
                    draft.location.into_iter().for_each(|location| {
                        draft.update((unit, Field::Location), Change::Set(location.index()), Expr::TRUE)
                    });
                    if next.is_some_and(|next| matches!(next.stage, Stage::Listening(_))) {
                        draft.transition.woken.extend(self.reactions.id(self.reading, None));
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
            entered: None,
            comment: self.comment(label),
        };
        Draft { transition, location: None, is_fresh, commanded: Vec::new(), taken: Vec::new() }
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
                if own.program.is_none() {
                    change(Field::Owed, Change::PushTaken);
                }
                draft.location = Some(location);
            }
            Effect::Discard => change(Field::Queue, Change::Pop),
            Effect::Grant => {
                change(Field::Queue, Change::Pop);
                change(Field::Locks, Change::Increase);
            }
            Effect::Request(ref subjects) => {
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
                self.reading.selected(&[to]).for_each(|receiver| self.send(draft, receiver, command))
            }
            // The rest changes nothing, is refused, or is about parameters, which nothing in a model reads.
            Effect::Glance(_) | Effect::Lapse | Effect::Execute { .. } => {}
        }
    }

    /// A free receiver takes the command at once, unless the action has waited or has made it busy already.
    fn send(&self, draft: &mut Draft, id: UnitId, command: CommandId) {
        let receiver = &self.reading.system.units[id];
        let taken_before =
            draft.commanded.iter().zip(&draft.taken).filter(|(it, _)| **it == id).map(|(_, taken)| !taken.clone());
        let is_free = [is_free(Expressions, &self.reading, id), Expr::Is((id, Field::Locks), 0), draft.is_fresh.into()];
        let is_at_once = Expr::all(is_free.into_iter().chain(taken_before));
        let mut entries: BTreeMap<LocationId, Vec<Expr>> = BTreeMap::new();
        for (state, intake) in receiver.intake.iter().enumerate() {
            if let Some(location) = intake.location_for(command) {
                entries.entry(location).or_default().push(Expr::Is((id, Field::State), state));
            }
        }
        let takes = Expr::any(entries.values().flatten().cloned());
        for (location, states) in entries {
            draft.update(
                (id, Field::Location),
                Change::Set(location.index()),
                Expr::all([is_at_once.clone(), Expr::any(states)]),
            );
        }
        if receiver.program.is_none() {
            draft.update(
                (id, Field::Owed),
                Change::Push(ListEntry::Command(command)),
                Expr::all([is_at_once.clone(), takes.clone()]),
            );
        }
        draft.update((id, Field::Queue), Change::Push(ListEntry::Command(command)), !is_at_once);
        draft.transition.sent.get_or_insert(command);
        draft.commanded.push(id);
        draft.taken.push(takes);
    }

    fn report(&mut self, draft: &mut Draft, state: Option<StateId>) {
        let unit = self.reading.unit;
        state.into_iter().for_each(|state| draft.update((unit, Field::State), Change::Set(state.index()), Expr::TRUE));
        (draft.location, draft.transition.entered) = (Some(IDLE), state);
        draft.transition.woken.extend(self.reactions.id(self.reading, None));
        for &listener in self.own().listeners.iter().filter(|&&it| it != unit) {
            draft.transition.woken.extend(self.reactions.id(Symbolic { unit: listener, ..self.reading }, Some(unit)));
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

pub fn quote(sources: &Sources, unit: &Unit, site: Site) -> String {
    sources.excerpt(unit, site).map(|it| format!("{} {}", it.place(), it.head())).unwrap_or_default()
}
