//! Where a node's steps end while its children keep their states.

use super::scene::Scene;
use crate::model::{Body, ClauseId, Destination, Name, Response, StateId};

#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum End {
    Rests(Name),
    Spins,
    /// A clause runs this action, which does more than move.
    Runs(Name),
    /// A clause moves to a state that is not declared, or that a parameter names.
    Unknown,
}

impl End {
    /// Names ignore case.
    pub fn is(&self, other: &End) -> bool {
        match (self, other) {
            (End::Rests(a), End::Rests(b)) | (End::Runs(a), End::Runs(b)) => a.is(b),
            _ => self == other,
        }
    }
}

impl std::fmt::Display for End {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            End::Rests(state) => state.fmt(out),
            End::Spins => out.write_str("spins"),
            End::Runs(action) => write!(out, "runs {action}"),
            End::Unknown => out.write_str("an unknown state"),
        }
    }
}

pub struct Settling {
    /// For each state, where the steps from it end.
    pub ends: Vec<End>,
    /// For each state, its first true clause.
    pub fired: Vec<Option<ClauseId>>,
}

/// `scene_in` gives what the machine sees in each of its states.
pub fn settle<S: Scene>(body: &Body, scene_in: impl Fn(StateId) -> S) -> Settling {
    let count = body.states.len();
    let (mut fired, mut next, mut ends) = (vec![None; count], vec![None; count], vec![None; count]);
    for state in StateId::below(count) {
        let (scene, declared) = (scene_in(state), &body.states[state]);
        fired[state] = scene.first_true(body, &declared.whens).map(|index| ClauseId { state, index });
        let response = fired[state].map(|clause| body.when(clause)).filter(|when| when.has_response());
        next[state] = response.and_then(|_| scene.step(body, state)).map(|step| step.to);
        ends[state] = match response.map(|when| &when.response) {
            None => Some(End::Rests(declared.name.name.clone())),
            _ if next[state].is_some() => None,
            Some(Response::Do { name, .. }) => Some(End::Runs(name.name.clone())),
            Some(Response::MoveTo(Destination::State { state: Some(_), .. })) => Some(End::Spins),
            Some(_) => Some(End::Unknown),
        };
    }
    for start in StateId::below(count) {
        let (mut state, mut path) = (start, Vec::new());
        // A walk that meets itself finds the mark that it left.
        while let (None, Some(to)) = (&ends[state], next[state]) {
            ends[state] = Some(End::Spins);
            path.push(state);
            state = to;
        }
        let end = ends[state].clone();
        path.into_iter().for_each(|state| ends[state] = end.clone());
    }
    Settling { ends: ends.into_iter().map(|end| end.unwrap_or(End::Spins)).collect(), fired }
}
