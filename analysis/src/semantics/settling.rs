//! Where a node's steps end while its children keep their states.

use super::scene::Scene;
use crate::model::{Body, ClauseId, Destination, Name, Response, StateId};
use smallvec::SmallVec;
use std::ops::ControlFlow;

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

/// The first true clause of a state, and the state that it leads to or else how things end there.
fn look(body: &Body, scene: &impl Scene, state: StateId) -> (Option<ClauseId>, ControlFlow<End, StateId>) {
    let declared = &body.states[state];
    let fired = scene.first_true(body, &declared.whens).map(|index| ClauseId { state, index });
    let response = fired.map(|clause| body.when(clause)).filter(|when| when.has_response()).map(|when| &when.response);
    let end = match (response, response.and_then(|_| scene.step(body, state))) {
        (_, Some(step)) => return (fired, ControlFlow::Continue(step.to)),
        (None, _) => End::Rests(declared.name.name.clone()),
        (Some(Response::Do { name, .. }), _) => End::Runs(name.name.clone()),
        (Some(Response::MoveTo(Destination::State { state: Some(_), .. })), _) => End::Spins,
        (Some(_), _) => End::Unknown,
    };
    (fired, ControlFlow::Break(end))
}

/// `scene_in` gives what the machine sees in each of its states.
pub fn end_from<S: Scene>(body: &Body, scene_in: impl Fn(StateId) -> S, mut state: StateId) -> End {
    let mut seen = SmallVec::<[StateId; 8]>::new();
    while !seen.contains(&state) {
        seen.push(state);
        match look(body, &scene_in(state), state).1 {
            ControlFlow::Continue(to) => state = to,
            ControlFlow::Break(end) => return end,
        }
    }
    End::Spins
}

/// The same for all states at once.
pub fn settle<S: Scene>(body: &Body, scene_in: impl Fn(StateId) -> S) -> Settling {
    let looks = StateId::below(body.states.len()).map(|state| look(body, &scene_in(state), state));
    let (fired, flows): (Vec<_>, Vec<_>) = looks.unzip();
    let next: Vec<Option<StateId>> = flows.iter().map(|flow| flow.clone().continue_value()).collect();
    let mut ends: Vec<Option<End>> = flows.into_iter().map(ControlFlow::break_value).collect();
    for start in StateId::below(ends.len()) {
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
