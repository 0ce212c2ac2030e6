//! How much an edit changes a machine's behaviour, measured on sample situations.

use super::candidates::Candidate;
use crate::model::{Body, Comparison, Machine, Name, Response, Site, State, StateId, Subject, SubjectId, WithIds};
use crate::query::checks::MachineCheck;
use crate::semantics::comparison::Answers;
use crate::semantics::scene::Scene;
use crate::semantics::situation::Situation;
use crate::source::outline::Outline;
use crate::system::context::{Context, Group, Presence, Surroundings};
use crate::text::edits::Edit;
use rustc_hash::FxHashMap;
use smi_syntax::TextRange;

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
    check: MachineCheck<'a>,
    /// For each state that a candidate has edited, what the node did there in each sample.
    before: FxHashMap<StateId, Vec<NextMove>>,
    is_error: Vec<bool>,
    samples: Vec<(&'a Context, Situation)>,
}

/// What the node does next: the state that it ends in, and the commands that it sends on the way.
type NextMove = (Option<StateId>, Vec<Name>);

impl<'a> Gauge<'a> {
    pub fn new(
        check: MachineCheck<'a>,
        contexts: &'a [Surroundings],
        of_witness: &'a Surroundings,
        witness: &Situation,
    ) -> Self {
        let mut random = fastrand::Rng::with_seed(0);
        let body = &check.machine.body;
        let mut samples = vec![(&of_witness.context, witness.clone())];
        for Surroundings { context, .. } in contexts.iter().cycle().take(SAMPLES) {
            let groups = context.groups.iter().map(|group| sample(group, &mut random)).collect();
            samples.push((context, Situation { groups, answers: Answers::default(), busy: Vec::new() }));
        }
        let is_red = |state: &State| check.colour(state).is_some_and(|colour| colour.ends_with("Attention3"));
        let is_error = body.states.iter().map(|state| state.name.name.sounds_alarming() || is_red(state)).collect();
        Gauge { check, before: FxHashMap::default(), is_error, samples }
    }

    /// `None` if the edit leaves no machine.
    pub fn measure(&mut self, candidate: &Candidate) -> Option<Change> {
        let (old, state) = (self.check.machine, candidate.clause.state);
        let outline = self.edited_state(candidate);
        let edited = outline.items[0].machine().filter(|it| it.body.states.len() == old.body.states.len())?;
        let moves = |machine: &Machine| {
            let old_id =
                |subject: &Subject| old.subjects.iter().position_id(|it| it.is_like(subject)).unwrap_or_default();
            let ids: Vec<SubjectId> = machine.subjects.iter().map(old_id).collect();
            let in_sample = |(context, situation): &(&Context, Situation)| {
                let scene = &situation.scene(&old.body, context, state);
                next_move(&machine.body, state, &Renumbered { scene, ids: &ids, state: old.state_name(state) })
            };
            self.samples.iter().map(in_sample).collect::<Vec<_>>()
        };
        let mut change = Change::default();
        for (before, after) in self.before.entry(state).or_insert_with(|| moves(old)).iter().zip(&moves(edited)) {
            let reaches_error = |(end, _): &NextMove| end.is_some_and(|end| self.is_error[end]);
            change.weakens_error |= before.0 != Some(state) && reaches_error(before) && !reaches_error(after);
            change.differences += usize::from(before != after);
        }
        Some(change)
    }

    /// The machine after the edit, with nothing in its other states. Most candidates are never tried, so parsing all of
    /// each would take longer than the rest of the search.
    fn edited_state(&self, candidate: &Candidate) -> Outline {
        let range = |site: Site| self.check.item.range_of(site);
        let emptying = |(_, state): (StateId, &State)| {
            let parts = state.whens.iter().map(|it| it.site).chain(state.actions.iter().map(|it| it.site));
            Some(Edit { range: parts.map(range).reduce(TextRange::cover)?, text: String::new() })
        };
        let others =
            self.check.machine.body.states.iter().with_ids::<StateId>().filter(|(id, _)| *id != candidate.clause.state);
        let mut edits: Vec<Edit> = others.filter_map(emptying).chain(candidate.fix.edits.clone()).collect();
        edits.sort_by_key(|edit| edit.range.start());
        self.check.edited(&edits)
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

/// The old machine's scene for an edited one, whose subjects may come in another order. Its questions have other
/// numbers too, so they have no answers.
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
