//! What a node does when it hears a report, as a function from the variables to its next location.

use super::expr::{Expr, Expressions};
use super::reading::Symbolic;
use crate::model::{Site, StateId, WithIds};
use crate::semantics::engine::program::guards::{Field, Reading};
use crate::semantics::engine::program::transition::{LocationId, UnitId};
use crate::semantics::engine::program::{Program, Reaction, Stage};
use rustc_hash::FxHashMap;

/// The first case that holds gives the location. With none, it stays.
pub struct ModelReaction {
    pub unit: UnitId,
    pub cases: Vec<Case>,
}

pub struct Case {
    pub guard: Expr,
    pub location: LocationId,
    pub site: Option<Site>,
}

/// Each is made once, for all the reporters that the same clauses name.
#[derive(Default)]
pub struct Reactions {
    pub all: Vec<ModelReaction>,
    ids: FxHashMap<(UnitId, Vec<bool>), usize>,
}

impl Reactions {
    /// With no reporter it tries all its clauses. `None` if it never moves.
    pub fn id(&mut self, listener: Symbolic, reporter: Option<UnitId>) -> Option<usize> {
        let program = listener.system.units[listener.unit].program.as_ref()?;
        let is_named =
            |clause: &Reaction| reporter.is_none_or(|it| listener.selected(&clause.names).any(|unit| unit == it));
        let id = *self.ids.entry((listener.unit, program.reactions().map(is_named).collect())).or_insert_with(|| {
            self.all.push(ModelReaction { unit: listener.unit, cases: cases(listener, program, is_named) });
            self.all.len() - 1
        });
        (!self.all[id].cases.is_empty()).then_some(id)
    }
}

fn cases(listener: Symbolic, program: &Program, is_named: impl Fn(&Reaction) -> bool + Copy) -> Vec<Case> {
    let is = |field: Field, value: usize| Expr::Is((listener.unit, field), value);
    let mut cases = Vec::new();
    for (location, at) in program.locations.iter().with_ids::<LocationId>() {
        let states: Vec<(StateId, Expr)> = match at.stage {
            Stage::Idle(None) => {
                StateId::below(program.states.len()).map(|state| (state, is(Field::State, state.index()))).collect()
            }
            Stage::Idle(Some(staying)) => vec![(staying.state, Expr::TRUE)],
            Stage::Listening(_) => vec![(StateId(0), Expr::TRUE)],
            _ => continue,
        };
        for (state, is_in_state) in states {
            let is_there = Expr::all([is(Field::Location, location.index()), is_in_state]);
            let (tried, otherwise) = program.tried(state, location, is_named);
            cases.extend(tried.map(|clause| Case {
                guard: Expr::all([is_there.clone(), clause.fires.value(Expressions, &listener)]),
                location: clause.location,
                site: Some(clause.site),
            }));
            cases.extend((otherwise != location).then_some(Case { guard: is_there, location: otherwise, site: None }));
        }
    }
    cases.retain(|case| case.guard != Expr::FALSE);
    cases
}
