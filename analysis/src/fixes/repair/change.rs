//! How much an edit changes a machine's behaviour, measured on sample situations.

use super::candidates::Candidate;
use crate::model::{Body, Comparison, Machine, Name, Response, State, StateId, Subject, SubjectId};
use crate::query::checks::MachineCheck;
use crate::semantics::comparison::Answers;
use crate::semantics::scene::Scene;
use crate::semantics::situation::Situation;
use crate::system::context::{Context, Group, Presence, Surroundings};

const SAMPLES: usize = 128;

/// Smaller is better.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Change {
    /// Somewhere the node went to an error state, and no longer does.
    pub weakens_error: bool,
    /// In how many samples the node does something else.
    differences: usize,
}

pub struct Gauge<'a> {
    machine: &'a Machine,
    is_error: Vec<bool>,
    samples: Vec<(&'a Context, Situation)>,
}

/// What the node does next: the state that it ends in, and the commands that it sends on the way.
type NextMove = (Option<StateId>, Vec<Name>);

impl<'a> Gauge<'a> {
    pub fn new(
        check: MachineCheck<'a>,
        contexts: &'a [Surroundings],
        declaration: &'a Surroundings,
        witness: &Situation,
    ) -> Self {
        let mut random = fastrand::Rng::with_seed(0);
        let body = &check.machine.body;
        let mut samples = vec![(&declaration.context, witness.clone())];
        for Surroundings { context, .. } in contexts.iter().cycle().take(SAMPLES) {
            let groups = context.groups.iter().map(|group| sample(group, &mut random)).collect();
            samples.push((context, Situation { groups, answers: Answers::default(), busy: Vec::new() }));
        }
        let is_red = |state: &State| check.colour(state).is_some_and(|colour| colour.ends_with("Attention3"));
        let is_error = body.states.iter().map(|state| state.name.name.sounds_alarming() || is_red(state)).collect();
        Gauge { machine: check.machine, is_error, samples }
    }

    pub fn measure(&self, edited: &Machine, candidate: &Candidate) -> Change {
        let (state, name) = (candidate.clause.state, self.machine.state_name(candidate.clause.state));
        let old_id = |subject: &Subject| self.machine.subjects.iter().position(|old| old.is_like(subject)).unwrap_or(0);
        let old_ids: Vec<SubjectId> = edited.subjects.iter().map(old_id).collect();
        let same_ids: Vec<SubjectId> = (0..self.machine.subjects.len()).collect();
        let mut change = Change::default();
        for (context, situation) in &self.samples {
            let scene = situation.scene(&self.machine.body, context, state);
            let before =
                next_move(&self.machine.body, state, &Renumbered { scene: &scene, ids: &same_ids, state: name });
            let after = next_move(&edited.body, state, &Renumbered { scene: &scene, ids: &old_ids, state: name });
            let reaches_error = |(end, _): &NextMove| end.is_some_and(|end| self.is_error[end]);
            change.weakens_error |= before.0 != Some(state) && reaches_error(&before) && !reaches_error(&after);
            change.differences += usize::from(before != after);
        }
        change
    }
}

fn sample(group: &Group, random: &mut fastrand::Rng) -> Vec<Presence> {
    let choices = (group.states.len() + usize::from(group.has_other_state)).max(1);
    let distinct = random.usize(1..=group.count.map_or(2, |count| count.clamp(1, 2) as usize));
    (0..distinct)
        .map(|_| Presence {
            excluded: false,
            state: Some(random.usize(..choices)).filter(|&it| it < group.states.len()),
        })
        .collect()
}

fn next_move(body: &Body, state: StateId, scene: &impl Scene) -> NextMove {
    let whens = &body.states[state].whens;
    match scene.first_true(body, whens).map(|index| &whens[index].response) {
        Some(Response::MoveTo(destination)) => (destination.state(), Vec::new()),
        Some(Response::Do { action: Some(action), .. }) => {
            let outcome = scene.run(body, state, *action);
            (outcome.end(), outcome.sends.iter().map(|(command, ..)| command.name.clone()).collect())
        }
        _ => (Some(state), Vec::new()),
    }
}

/// The old machine's scene for an edited one, whose subjects may come in another order. Its questions have other numbers
/// too, so they have no answers.
struct Renumbered<'a, W> {
    scene: &'a W,
    ids: &'a [SubjectId],
    state: &'a str,
}

impl<W: Scene> Scene for Renumbered<'_, W> {
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>> {
        self.scene.states(self.ids[subject])
    }

    fn lacks(&self, subject: SubjectId) -> bool {
        self.scene.lacks(self.ids[subject])
    }

    fn compare(&self, comparison: &Comparison) -> bool {
        Answers::default().of(comparison, self.state)
    }
}
