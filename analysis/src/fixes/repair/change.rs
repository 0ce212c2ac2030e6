//! How much an edit changes a machine's behaviour, and for better or worse, measured on sample situations.

use super::candidate::Candidate;
use crate::model::{Body, Colour, Name, Response, Site, State, StateId, WithIds};
use crate::query::checks::MachineCheck;
use crate::query::joint::Version;
use crate::semantics::comparison::Answers;
use crate::semantics::scene::Scene;
use crate::semantics::situation::Situation;
use crate::source::declarations::vocabulary_at;
use crate::source::outline::Outline;
use crate::system::context::{Context, Group, Presence, Surroundings};
use crate::text::edits::Edit;
use smi_syntax::TextRange;

const SAMPLES: usize = 128;
/// Samples times states. A larger machine gets fewer samples.
const MOST_MOVES: usize = 8_000;

/// Smaller is better, and the earlier fields count for more.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Change {
    /// Somewhere the node went to an error state, and no longer does, though a child may be in error.
    pub weakens_error: bool,
    /// From how many states and samples it ends in a colour that its children's colours belie.
    wrong_colours: usize,
    /// It leaves a state in which it should not rest by way of another, whose colour the operator sees too.
    has_detour: bool,
    /// From how many states and samples it comes to rest elsewhere, or sends other commands.
    differences: usize,
}

pub struct Gauge<'a> {
    check: MachineCheck<'a>,
    is_error: Vec<bool>,
    /// The witness is the first.
    samples: Vec<Sample<'a>>,
    /// The state that the node should leave in the witness.
    stale: Option<StateId>,
}

struct Sample<'a> {
    context: &'a Context,
    situation: Situation,
    /// Those of the children that the clauses test, where they are known.
    colours: Vec<Option<Colour>>,
    /// For each state.
    before: Vec<NextMove>,
    ends_before: Vec<Option<StateId>>,
}

/// What the node does next: the state that it ends in, and the commands that it sends on the way.
type NextMove = (Option<StateId>, Vec<Name>);

impl<'a> Sample<'a> {
    fn new(check: MachineCheck, surroundings: &'a Surroundings, situation: Situation) -> Sample<'a> {
        let (body, context) = (&check.machine.body, &surroundings.context);
        let mut colours = Vec::new();
        for ((group, members), present) in context.groups.iter().zip(&surroundings.members).zip(&situation.groups) {
            let tests = || body.tests.iter().filter(|test| group.can_select(test.of.subject));
            let colour = |presence: &Presence| {
                let (class, state) = (vocabulary_at(check.file.db, members.class?)?, &group.states[presence.state?]);
                match class.states.iter().position(|it| it.is(state)) {
                    Some(own) => class.colours[own],
                    // `DEAD` is an error only to a machine that names it.
                    None => Some(Colour::Other).filter(|_| !tests().any(|test| test.lists(Some(state)))),
                }
            };
            colours.extend(present.iter().filter(|_| tests().next().is_some()).map(colour));
        }
        let in_state = |state| next_move(body, state, &situation.scene(body, context, state));
        let before: Vec<NextMove> = StateId::below(body.states.len()).map(in_state).collect();
        Sample { context, colours, ends_before: ends(&before), before, situation }
    }

    fn is_calm(&self) -> bool {
        self.colours.iter().all(|colour| colour.is_some_and(|it| it != Colour::Red))
    }

    fn belies(&self, shown: Option<Colour>) -> bool {
        match shown {
            None => false,
            Some(Colour::Red) => self.is_calm(),
            Some(Colour::Green) => self.colours.iter().flatten().any(|it| it.is_alarm()),
            Some(_) => self.colours.contains(&Some(Colour::Red)),
        }
    }
}

impl<'a> Gauge<'a> {
    pub fn new(
        check: MachineCheck<'a>,
        contexts: &'a [Surroundings],
        of_witness: &'a Surroundings,
        witness: &Situation,
    ) -> Self {
        let mut random = fastrand::Rng::with_seed(0);
        let states = &check.machine.body.states;
        let mut samples = vec![Sample::new(check, of_witness, witness.clone())];
        for surroundings in contexts.iter().cycle().take(SAMPLES.min(MOST_MOVES / states.len().max(1))) {
            let groups = surroundings.context.groups.iter().map(|group| sample(group, &mut random)).collect();
            let situation = Situation { groups, answers: Answers::default(), busy: Vec::new() };
            samples.push(Sample::new(check, surroundings, situation));
        }
        let is_error = |state: &State| state.name.name.sounds_alarming() || state.colour == Some(Colour::Red);
        Gauge { check, is_error: states.iter().map(is_error).collect(), samples, stale: None }
    }

    pub fn for_rest_in(self, state: StateId) -> Self {
        Gauge { stale: Some(state), ..self }
    }

    /// `None` if the samples alone show that it will not do: it changes nothing in the witness, or brings a loop.
    pub fn measure(&self, candidate: &Candidate) -> Option<Change> {
        let (outline, states) = (self.edited_states(candidate), &self.check.machine.body.states);
        let file = self.check.with_outline(&outline);
        let edited = file.machine(self.check.index).filter(|it| it.machine.body.states.len() == states.len())?;
        let (version, mut change) = (Version::of(edited, self.check)?, Change::default());
        let is_error = |end: Option<StateId>| end.is_some_and(|end| self.is_error[end]);
        for (index, sample) in self.samples.iter().enumerate() {
            let mut moves = sample.before.clone();
            for &state in &candidate.states {
                let before = &sample.before[state];
                moves[state] =
                    next_move(&edited.machine.body, state, &version.scene(sample.context, &sample.situation, state));
                change.weakens_error |=
                    before.0 != Some(state) && is_error(before.0) && !is_error(moves[state].0) && !sample.is_calm();
                change.differences += usize::from(before.1 != moves[state].1);
            }
            let is_same = candidate.states.iter().all(|&state| moves[state] == sample.before[state]);
            let ends = if is_same { sample.ends_before.clone() } else { ends(&moves) };
            let is_silent = || moves.iter().all(|(to, sent)| to.is_some() && sent.is_empty());
            if (index == 0 && is_same) || (ends.contains(&None) && !sample.ends_before.contains(&None) && is_silent()) {
                return None;
            }
            for (state, (&before, &after)) in sample.ends_before.iter().zip(&ends).with_ids::<StateId>() {
                change.weakens_error |=
                    before != Some(state) && is_error(before) && !is_error(after) && !sample.is_calm();
                change.differences += usize::from(before.is_some() && before != after);
                change.wrong_colours += usize::from(after.is_some_and(|end| sample.belies(states[end].colour)));
            }
            change.has_detour |= index == 0 && self.stale.is_some_and(|state| moves[state].0 != ends[state]);
        }
        Some(change)
    }

    /// The machine after the edit, with nothing in the states that it leaves alone. Most candidates are never tried, so
    /// parsing all of each would take longer than the rest of the search.
    fn edited_states(&self, candidate: &Candidate) -> Outline {
        let range = |site: Site| self.check.item.range_of(site);
        let emptying = |(_, state): (StateId, &State)| {
            let parts = state.whens.iter().map(|it| it.site).chain(state.actions.iter().map(|it| it.site));
            Some(Edit { range: parts.map(range).reduce(TextRange::cover)?, text: String::new() })
        };
        let others = self
            .check
            .machine
            .body
            .states
            .iter()
            .with_ids::<StateId>()
            .filter(|(id, _)| !candidate.states.contains(id));
        let mut edits: Vec<Edit> = others.filter_map(emptying).chain(candidate.fix.edits.clone()).collect();
        edits.sort_by_key(|edit| edit.range.start());
        self.check.edited(&edits)
    }
}

/// For each state, where the moves from it stop. `None` if they never do.
fn ends(moves: &[NextMove]) -> Vec<Option<StateId>> {
    let mut ends: Vec<Option<StateId>> = moves.iter().map(|(to, _)| *to).collect();
    // Each round doubles the length of the walks.
    for _ in 0..=moves.len().max(1).ilog2() {
        ends = ends.iter().map(|end| ends[(*end)?]).collect();
    }
    ends.into_iter().map(|end| end.filter(|&end| moves[end].0 == Some(end))).collect()
}

fn sample(group: &Group, random: &mut fastrand::Rng) -> Vec<Presence> {
    let choices = (group.states.len() + usize::from(group.has_other_state)).max(1);
    let distinct = random.usize(1..=group.count.map_or(2, |count| count.clamp(1, 2) as usize));
    (0..distinct)
        .map(|_| Presence::member(Some(random.usize(..choices)).filter(|&it| it < group.states.len())))
        .collect()
}

fn next_move(body: &Body, state: StateId, scene: &impl Scene) -> NextMove {
    let whens = &body.states[state].whens;
    match scene.first_true(body, whens).map(|index| &whens[index].response) {
        Some(Response::MoveTo(destination)) => (destination.state(), Vec::new()),
        Some(Response::Do { action: Some(action), .. }) => {
            let outcome = scene.run(body, state, *action);
            // An action that changes nothing is run again at once, which is no rest.
            let end = outcome.end().filter(|&end| end != state || !outcome.sends.is_empty());
            (end, outcome.sends.iter().map(|(command, ..)| command.name.clone()).collect())
        }
        _ => (Some(state), Vec::new()),
    }
}
