//! Where a node can rest in a state that misleads: one that only its past explains, or any but a red one over a child
//! in a red state that nothing tests for.

use super::by_tests::excludes_two_rests;
use super::graph::{Cause, Edge, written_edges};
use super::reach::Reach;
use super::samples::Samples;
use super::space::{Doubt, Space, SpaceInState};
use super::witness;
use crate::model::{Body, Colour, Comparison, Destination, StateId, StateTest, SubjectId, When};
use crate::semantics::comparison::decided_by_state;
use crate::semantics::condition::{Evaluator, Truth, World};
use crate::semantics::logic::{Booleans, Logic};
use crate::semantics::scene::Scene;
use crate::semantics::situation::Situation;
use crate::system::context::{Context, Group, Presence};
use crate::verify::budget::{Budget, GaveUp};
use crate::verify::sat::circuit::{Bit, Circuit};
use std::sync::Arc;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Resting {
    /// The worst for each state, and for each state of a child.
    pub found: Vec<Misleading>,
    pub gave_up: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Misleading {
    pub fault: Fault,
    /// Where the node rests.
    pub state: StateId,
    /// For a stale state, the others in which it could rest as well.
    pub others: Vec<StateId>,
    /// Confirmed by the evaluator.
    pub witness: Situation,
}

/// Of two faults in one place, the earlier is the worse.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// The state is stale, and green over a child in alarm, or red over none that is red.
    WrongColour,
    /// The same, if comparisons go a certain way.
    WrongColourByComparison,
    /// The state is stale, and no other leads to it.
    LeftOver,
    /// A child of this group is in this state, which is red and which no test of it names.
    Unhandled { group: usize, state: usize },
}

impl Fault {
    /// Whether the operator is sure to be misled.
    pub fn is_serious(self) -> bool {
        matches!(self, Fault::WrongColour | Fault::Unhandled { .. })
    }
}

/// Whether the node can rest in a state with a fault.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Question {
    fault: Fault,
    state: StateId,
}

impl Question {
    /// Whether the two would make one finding.
    fn is_rival_of(self, other: Question) -> bool {
        match (self.fault, other.fault) {
            (Fault::Unhandled { .. }, _) | (_, Fault::Unhandled { .. }) => self.fault == other.fault,
            _ => self.state == other.state,
        }
    }
}

/// For each state, that one of these `move_to` clauses leads into it, and that one leads out of it.
pub fn following(body: &Body, edges: &[Edge]) -> Vec<bool> {
    let mut ways = vec![[false; 2]; body.states.len()];
    for edge in edges.iter().filter(|edge| matches!(edge.cause, Cause::Clause(_))) {
        (ways[edge.to][0], ways[edge.from][1]) = (true, true);
    }
    ways.into_iter().map(|ways| ways == [true; 2]).collect()
}

/// `reach` gives that of the same context. Most types are cleared without it.
pub fn search(budget: &Budget, body: &Body, context: &Context, reach: impl FnOnce() -> Arc<Reach>) -> Resting {
    let search = |reachable: Vec<StateId>, edges: &[Edge]| {
        let is_following = following(body, edges);
        let following = reachable.iter().copied().filter(|&state| is_following[state]).collect();
        Search { body, context, reachable, following }
    };
    // A parameter may name any state, which the written edges leave out.
    let is_written_out =
        |(_, when): (_, &When)| !matches!(when.response.destination(), Some(Destination::Parameter(_)));
    let as_written = || search(StateId::below(body.states.len()).collect(), &written_edges(body));
    if body.clauses().all(is_written_out) && as_written().has_nothing() {
        return Resting::default();
    }
    let (reach, mut found) = (reach(), Vec::new());
    let exact = search(reach.graph().states_reached_from(body.initial).collect(), &reach.edges);
    let gave_up = reach.gave_up || exact.list(budget, &mut found).is_err();
    Resting { found, gave_up }
}

struct Search<'a> {
    body: &'a Body,
    context: &'a Context,
    reachable: Vec<StateId>,
    /// Those of them that follow the children.
    following: Vec<StateId>,
}

impl Search<'_> {
    /// The worst first.
    fn questions(&self) -> Vec<Question> {
        let colour = |state: StateId| self.body.states[state].colour;
        let has_colours = self.context.groups.iter().flat_map(|group| &group.colours).any(Option::is_some);
        let mut questions = Vec::new();
        for &state in self.following.iter().filter(|_| self.following.len() > 1) {
            let is_telling = has_colours && matches!(colour(state), Some(Colour::Green | Colour::Red));
            let faults = [
                (Fault::WrongColour, is_telling),
                (Fault::WrongColourByComparison, is_telling && !self.body.comparisons.is_empty()),
                (Fault::LeftOver, true),
            ];
            questions.extend(faults.into_iter().filter(|it| it.1).map(|(fault, _)| Question { fault, state }));
        }
        let mut not_red = self.reachable.clone();
        not_red.retain(|&state| colour(state).is_some_and(|it| it != Colour::Red));
        not_red.sort_by_key(|&state| (colour(state) != Some(Colour::Green), !self.following.contains(&state)));
        let tests = std::cell::LazyCell::new(|| self.body.deciding_tests().collect::<Vec<_>>());
        for (id, group) in self.context.groups.iter().enumerate() {
            for (state, _) in group.colours.iter().enumerate().filter(|(_, it)| **it == Some(Colour::Red)) {
                let names =
                    |test: &&StateTest| group.can_select(test.of.subject) && test.lists(Some(&group.states[state]));
                if !tests.iter().any(names) {
                    let fault = Fault::Unhandled { group: id, state };
                    questions.extend(not_red.iter().map(|&state| Question { fault, state }));
                }
            }
        }
        questions.sort_by_key(|question| question.fault);
        questions
    }

    /// Whether it is plain that every red state of a child is named, and the node can never rest in two states.
    fn has_nothing(&self) -> bool {
        let questions = self.questions();
        if questions.is_empty() || questions.iter().any(|it| matches!(it.fault, Fault::Unhandled { .. })) {
            return questions.is_empty();
        }
        excludes_two_rests(self.body, self.context, &self.following)
    }

    fn list(&self, budget: &Budget, found: &mut Vec<Misleading>) -> Result<(), GaveUp> {
        let questions = self.questions();
        if questions.is_empty() {
            return Ok(());
        }
        let mut circuit = Circuit::new();
        let mut space = Space::new(&mut circuit, self.body, self.context);
        let bits = self.encode(&mut circuit, &mut space, &questions);
        let mut open: Vec<(Question, Bit)> = questions.into_iter().zip(bits).collect();
        let mut samples = Samples::new(&circuit, &space);
        let mut answers: Vec<(Question, Situation)> = Vec::new();
        // The solver is asked for any of those that the samples leave.
        while !open.is_empty() {
            budget.require_time()?;
            let model = match open.iter().find_map(|&(_, bit)| samples.example(&circuit, bit)) {
                Some(model) => model,
                None => {
                    let any = circuit.any(open.iter().map(|(_, bit)| *bit));
                    let Some(model) = circuit.solve(budget, &[space.is_possible, any])? else { break };
                    model
                }
            };
            let situation = space.situation(&model);
            let at = open.iter().position(|(question, _)| self.holds(*question, &situation)).ok_or(GaveUp)?;
            let question = open[at].0;
            let lesser = open.split_off(at);
            open.extend(lesser.into_iter().filter(|(other, _)| !other.is_rival_of(question)));
            answers.retain(|(other, _)| !other.is_rival_of(question));
            answers.push((question, situation));
        }
        answers.sort_by_key(|(question, _)| (question.fault, question.state));
        for (question @ Question { fault, state }, situation) in answers {
            // States that can share a witness are one thing to mend.
            let is_stale = !matches!(fault, Fault::Unhandled { .. });
            let witness = match found.iter().find(|earlier| is_stale && self.holds(question, &earlier.witness)) {
                Some(earlier) => earlier.witness.clone(),
                None => witness::simplify(&space, situation, |it| self.holds(question, it)).ok_or(GaveUp)?,
            };
            let rivals = self.following.iter().copied().filter(|&other| is_stale && other != state);
            let others = rivals.filter(|&other| self.rests(&witness, other, fault)).collect();
            found.push(Misleading { fault, state, others, witness });
        }
        Ok(())
    }

    fn encode(&self, circuit: &mut Circuit, space: &mut Space, questions: &[Question]) -> Vec<Bit> {
        let (body, count) = (self.body, self.body.states.len());
        let (mut rests, mut ways_in) = (vec![Bit::FALSE; count], vec![Vec::new(); count]);
        for &state in &self.reachable {
            let mut evaluator = Evaluator { logic: &mut *circuit, world: &SpaceInState { space, state }, body };
            rests[state] = evaluator.rests(&body.states[state].whens);
            evaluator.steps(state).into_iter().for_each(|(step, taken)| ways_in[step.to].push(taken));
        }
        let mut surely_rests = rests.clone();
        space.set_doubt(Doubt::Assumptions);
        for &state in self.following.iter().filter(|_| !body.comparisons.is_empty()) {
            surely_rests[state] = Evaluator { logic: &mut *circuit, world: &SpaceInState { space, state }, body }
                .surely_rests(&body.states[state].whens);
        }
        let [in_two, surely_in_two] =
            [&rests, &surely_rests].map(|rests| circuit.at_least_two(self.following.iter().map(|&it| rests[it])));
        let (no_alarm, no_red) = (space.none(circuit, is_in_alarm), space.none(circuit, may_be_red));
        let encode = |&Question { fault, state }: &Question| {
            let is_wrong = if body.states[state].colour == Some(Colour::Green) { !no_alarm } else { no_red };
            let parts = match fault {
                Fault::WrongColour => [surely_rests[state], surely_in_two, is_wrong],
                Fault::WrongColourByComparison => [rests[state], in_two, is_wrong],
                Fault::LeftOver => [rests[state], in_two, !circuit.any(ways_in[state].iter().copied())],
                Fault::Unhandled { group, state: wanted } => {
                    let cell = space.cells[group].iter().find(|cell| cell.presence.state == Some(wanted));
                    [rests[state], cell.map_or(Bit::FALSE, |cell| cell.bit), Bit::TRUE]
                }
            };
            circuit.all(parts)
        };
        questions.iter().map(encode).collect()
    }

    /// The same question, put to the evaluator.
    fn holds(&self, Question { fault, state }: Question, situation: &Situation) -> bool {
        let Search { body, context, .. } = *self;
        let has = |is_like: fn(&Group, Presence) -> bool| {
            let mut groups = context.groups.iter().zip(&situation.groups);
            groups.any(|(group, present)| present.iter().any(|&it| is_like(group, it)))
        };
        let is_stale = || self.following.iter().any(|&other| other != state && self.rests(situation, other, fault));
        let leads_here = |&from: &StateId| situation.step(body, context, from).is_some_and(|step| step.to == state);
        self.rests(situation, state, fault)
            && match fault {
                Fault::Unhandled { group, state } => situation.groups[group].iter().any(|it| it.state == Some(state)),
                Fault::LeftOver => is_stale() && !self.reachable.iter().any(leads_here),
                _ if body.states[state].colour == Some(Colour::Green) => has(is_in_alarm) && is_stale(),
                _ => !has(may_be_red) && is_stale(),
            }
    }

    fn rests(&self, situation: &Situation, state: StateId, fault: Fault) -> bool {
        let (body, declared) = (self.body, &self.body.states[state]);
        let scene = situation.scene(body, self.context, state);
        scene.rests(body, state)
            && (fault != Fault::WrongColour
                || body.comparisons.is_empty()
                || Evaluator { logic: &mut Booleans, world: &Doubting { scene, state: &declared.name.name }, body }
                    .surely_rests(&declared.whens))
    }
}

fn is_in_alarm(group: &Group, presence: Presence) -> bool {
    group.colour(presence).is_some_and(Colour::is_alarm)
}

/// A state with no colour may mean anything.
fn may_be_red(group: &Group, presence: Presence) -> bool {
    !group.colours.is_empty() && group.colour(presence).is_none_or(|colour| colour == Colour::Red)
}

/// A scene in which the comparisons may go either way.
struct Doubting<'a, S> {
    scene: S,
    state: &'a str,
}

impl<S: Scene> World<Booleans> for Doubting<'_, S> {
    fn test(&self, logic: &mut Booleans, id: usize, test: &StateTest) -> Truth<bool> {
        self.scene.test(logic, id, test)
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<bool> {
        self.scene.is_empty(subject)
    }

    fn answer(&self, comparison: &Comparison) -> Truth<bool> {
        decided_by_state(comparison, self.state).map_or(Truth::in_doubt(), Truth::exactly)
    }

    fn has_receiver(&self, subject: SubjectId) -> bool {
        self.scene.has_receiver(subject)
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        self.scene.is_deleted(subject)
    }
}
