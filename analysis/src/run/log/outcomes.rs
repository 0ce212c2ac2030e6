//! Where an action, or the response to a clause, can end, whatever its conditions are.

use crate::model::{Destination, Site, StateId};
use crate::semantics::engine::program::transition::{Effect, LocationId, Operation};
use crate::semantics::engine::program::{Program, Stage};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy)]
enum Target {
    Stays,
    State(StateId),
    Any,
}

#[derive(Default)]
pub struct Outcomes {
    /// With no site where the code cannot be followed.
    ends: Vec<(Option<Site>, Target)>,
    /// It may end in a later round than it began.
    pub can_wait: bool,
}

impl Outcomes {
    pub fn from(program: &Program, start: LocationId) -> Outcomes {
        let (mut outcomes, mut pending, mut seen) = (Outcomes::default(), vec![start], FxHashSet::from_iter([start]));
        while let Some(next) = pending.pop() {
            let location = &program.locations[next];
            outcomes.can_wait |= location.stage.is_waiting() || matches!(location.stage, Stage::Sleeping(_));
            let mut reach = |it: LocationId| pending.extend(seen.insert(it).then_some(it));
            if let Stage::Listening(clauses) = &location.stage {
                clauses.iter().for_each(|it| reach(it.location));
            }
            for effect in location.transitions.iter().flat_map(|it| &it.effects) {
                match effect {
                    Effect::GoTo(to) | Effect::Enter(to) => reach(*to),
                    Effect::Execute { operation: Operation::Finish(destination), .. } => {
                        let named = |it: &Destination| it.state().map_or(Target::Any, Target::State);
                        outcomes.ends.push((Some(location.site), destination.as_ref().map_or(Target::Stays, named)));
                    }
                    Effect::Execute { operation: Operation::Refuse(_), .. } => outcomes.ends.push((None, Target::Any)),
                    _ => {}
                }
            }
        }
        outcomes
    }

    /// The places at which it can end so.
    pub fn leading(&self, from: StateId, to: StateId) -> impl Iterator<Item = Option<Site>> {
        let fits = move |target: Target| match target {
            Target::Stays => from == to,
            Target::State(state) => state == to,
            Target::Any => true,
        };
        self.ends.iter().filter(move |it| fits(it.1)).map(|it| it.0)
    }
}
