//! The engine's transitions for one unit, with its subjects spelled out as variables.

use super::expr::{Expr, Expressions, Variable};
use super::reading::Symbolic;
use crate::model::{ClauseId, Destination, Site, StateId, When};
use crate::run::sources::Sources;
use crate::semantics::engine::guards::Field;
use crate::semantics::engine::program::Reaction;
use crate::semantics::engine::running::Unit;
use crate::semantics::engine::transition::{
    CommandId, Effect, IDLE, Label, Move, NO_COMMAND, Operation, PlaceId, Transition, UnitId,
};

pub struct ModelTransition {
    pub kind: Move,
    pub guard: Expr,
    pub sets: Vec<(Variable, usize)>,
    /// Who looks at their clauses afterwards.
    pub woken: Vec<UnitId>,
    pub sent: Option<CommandId>,
    /// The state that a `move_to` or a device enters.
    pub entered: Option<StateId>,
    pub comment: String,
}

/// If a free node looks at its clauses and `guard` is the first to hold, it goes to `place`.
pub struct ModelReaction {
    pub guard: Expr,
    pub place: PlaceId,
    pub comment: String,
}

pub struct Speller<'m> {
    pub reading: Symbolic<'m>,
    pub sources: &'m Sources,
}

impl Speller<'_> {
    fn own(&self) -> &Unit {
        &self.reading.running.units[self.reading.unit]
    }

    fn is(&self, field: Field, value: usize) -> Expr {
        Expr::Is((self.reading.unit, field), value)
    }

    pub fn reactions(&self) -> Vec<ModelReaction> {
        let Some(program) = &self.own().program else { return Vec::new() };
        let reaction = |(ClauseId { state, index }, when): (ClauseId, &When)| {
            let Reaction { is_true, is_ready, place } = &program.states[state].clauses[index];
            let [is_true, is_ready] = [is_true, is_ready].map(|guard| guard.value(Expressions, &self.reading));
            let guard = Expr::all([self.is(Field::State, state), is_true, is_ready]);
            ModelReaction { guard, place: *place, comment: self.quote(when.site) }
        };
        program.machine.body.clauses().map(reaction).filter(|reaction| reaction.guard != Expr::FALSE).collect()
    }

    /// Those of its program, of its device and of its operator, without any that can never fire.
    pub fn transitions(&self) -> Vec<ModelTransition> {
        let mut all = Vec::new();
        let mut add = |from: Expr, transitions: &[Transition]| {
            all.extend(transitions.iter().map(|it| self.spell(from.clone(), it)))
        };
        if let Some(program) = &self.own().program {
            for (state, rules) in program.states.iter().enumerate() {
                add(Expr::all([self.is(Field::State, state), self.is(Field::Place, IDLE)]), &rules.commands);
            }
            for (id, place) in program.places.iter().enumerate() {
                add(self.is(Field::Place, id), &place.transitions);
            }
        }
        add(Expr::TRUE, &self.reading.environment.devices[self.reading.unit]);
        add(Expr::TRUE, &self.reading.environment.orders[self.reading.unit]);
        all.retain(|transition| transition.guard != Expr::FALSE);
        all
    }

    fn spell(&self, from: Expr, Transition { label, guard, effects }: &Transition) -> ModelTransition {
        let unit = self.reading.unit;
        let mut spelled = ModelTransition {
            kind: if *label == Label::Keep { Move::Step(unit) } else { label.made_by(unit, 0) },
            guard: Expr::all([from, guard.value(Expressions, &self.reading)]),
            sets: Vec::new(),
            woken: Vec::new(),
            sent: None,
            entered: None,
            comment: self.comment(*label),
        };
        effects.iter().for_each(|effect| self.add_effect(&mut spelled, effect));
        spelled
    }

    fn add_effect(&self, transition: &mut ModelTransition, effect: &Effect) {
        let (unit, parents) = (self.reading.unit, &self.own().parents);
        let ModelTransition { sets, woken, sent, entered, .. } = transition;
        match *effect {
            Effect::Begin(_) | Effect::Dequeue => sets.push(((unit, Field::Queue), NO_COMMAND.into())),
            Effect::Receive(command) => sets.push(((unit, Field::Queue), command.into())),
            Effect::GoTo(place) => sets.push(((unit, Field::Place), place)),
            Effect::Report(state) => {
                sets.splice(..0, state.map(|state| ((unit, Field::State), state)));
                (*entered, *woken) = (state, parents.clone());
            }
            Effect::Execute { operation: Operation::Send { command, to, .. }, .. } => {
                for &receiver in self.reading.members(to).unwrap_or_default() {
                    sets.push(((receiver, Field::Queue), command.into()));
                    *sent = Some(command);
                }
            }
            Effect::Execute { operation: Operation::Finish(ref destination), .. } => {
                *entered = destination.as_ref().and_then(Destination::state);
                sets.push(((unit, Field::Place), IDLE));
                sets.extend(entered.map(|state| ((unit, Field::State), state)));
                *woken = [unit].into_iter().chain(parents.iter().copied().filter(|&parent| parent != unit)).collect();
            }
            // The rest is refused, or is about parameters, which nothing in a model reads.
            Effect::Execute { .. } => {}
        }
    }

    fn quote(&self, site: Site) -> String {
        self.sources.excerpt(self.own(), site).map(|it| format!("{} {}", it.place(), it.head())).unwrap_or_default()
    }

    fn comment(&self, label: Label) -> String {
        let (Unit { name, kind, .. }, running) = (self.own(), self.reading.running);
        match label {
            Label::Code(site) => self.quote(site),
            Label::Otherwise(site) => format!("{} (otherwise)", self.quote(site)),
            Label::Drop(state) => format!("state {} drops any other command", kind.states[state]),
            Label::Keep => "takes a command and keeps its state".into(),
            Label::Obey(command, _) => format!("obeys {}", running.command_name(command)),
            Label::Proceed(_) => "goes on by itself".into(),
            Label::Drift(_) => format!("{name} may change by itself"),
            Label::Order(command) => format!("the operator sends {} to {name}", running.command_name(command)),
        }
    }
}
