//! What a node or a device can do at all, whatever its conditions say.

use crate::model::{ClauseId, Destination, StateId, SubjectId, WithIds};
use crate::semantics::engine::program::transition::{CommandId, Effect, LocationId, Operation, UnitId};
use crate::semantics::engine::program::{Program, Stage};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::{Behaviour, Environment};
use crate::verify::machine::graph::StateGraph;
use std::collections::BTreeSet;

/// For one action. A row of `if`s has a path for each choice of branches.
const MOST_PATHS: usize = 4_000;

/// One path from a location to the end of its action.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Default)]
pub struct Path {
    pub sends: Vec<(SubjectId, CommandId)>,
    pub has_side_effects: bool,
    pub end: StateId,
}

/// `None` where there are too many, or where the text does not say how one ends.
pub fn paths_from(program: &Program, state: StateId, location: LocationId) -> Option<BTreeSet<Path>> {
    let (mut pending, mut seen, mut paths) = (vec![(location, Path::default())], BTreeSet::new(), BTreeSet::new());
    while let Some((location, before)) = pending.pop() {
        let at = &program.locations[location];
        if !seen.insert((location, before.clone())) {
            continue;
        } else if seen.len() > MOST_PATHS || matches!(at.stage, Stage::Listening(_)) {
            return None;
        }
        for transition in &at.transitions {
            let mut path =
                Path { has_side_effects: before.has_side_effects || transition.has_side_effects, ..before.clone() };
            for effect in &transition.effects {
                match effect {
                    Effect::Enter(next) | Effect::GoTo(next) => pending.push((*next, path.clone())),
                    Effect::Execute { operation: Operation::Finish(to), .. } => {
                        paths
                            .insert(Path { end: to.as_ref().map_or(Some(state), Destination::state)?, ..path.clone() });
                    }
                    Effect::Execute { operation: Operation::Refuse(_), .. } => return None,
                    Effect::Execute { operation: Operation::Send { command, to, .. }, .. } => {
                        path.sends.push((*to, *command))
                    }
                    _ => {}
                }
            }
        }
    }
    Some(paths)
}

/// The paths of each clause that has a response.
pub fn responses(program: &Program) -> Option<Vec<(ClauseId, Path)>> {
    let mut found = Vec::new();
    for (location, at) in program.locations.iter().with_ids::<LocationId>() {
        if let Stage::Decided(clause) = at.stage {
            found.extend(paths_from(program, clause.state, location)?.into_iter().map(|path| (clause, path)));
        }
    }
    Some(found)
}

pub struct DeviceMoves {
    pub proceeds: Vec<(StateId, StateId)>,
    is_tied: bool,
    /// The states that it can ever be in.
    pub reachable: Vec<bool>,
}

impl DeviceMoves {
    pub fn of(system: &TransitionSystem, environment: &Environment, unit: UnitId) -> DeviceMoves {
        let own = &system.units[unit];
        let Behaviour { answers, proceeds, drifts, ties } = &*environment.behaviours[unit];
        let states = StateId::below(own.kind.states.len());
        let answering = states.clone().flat_map(|from| {
            answers
                .iter()
                .filter(move |(command, _)| own.intake[from].location_for(*command).is_some())
                .map(move |&(_, to)| (from, to))
        });
        let initial = own.kind.machine().map_or(StateId(0), |machine| machine.body.initial);
        let tied = ties.iter().map(|tie| (initial, tie.to));
        let drifting = drifts.iter().map(|&(from, to)| (from.unwrap_or(initial), to)).chain(tied);
        let graph = StateGraph::new(states.len(), answering.chain(drifting).chain(proceeds.iter().copied()));
        DeviceMoves { proceeds: proceeds.clone(), is_tied: !ties.is_empty(), reachable: graph.reachable_from(initial) }
    }

    pub fn is_passing(&self, state: StateId) -> bool {
        self.proceeds.iter().any(|&(from, _)| from == state)
    }

    /// Left alone, it comes to rest, whatever its siblings do.
    pub fn rests(&self) -> bool {
        !self.is_tied
            && StateGraph::new(self.reachable.len(), self.proceeds.iter().copied())
                .components()
                .iter()
                .all(|states| states.len() == 1)
    }
}
