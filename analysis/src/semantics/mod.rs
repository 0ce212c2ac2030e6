//! What SML means: the one evaluator of conditions, actions and steps. Witness checks, the simulator and the explorer
//! differ only in the [`World`] that they give it.

pub mod running;
pub mod situation;

use crate::model::{
    Body, ClauseId, Comparison, Condition, Destination, Instruction, Op, Response, StateId, SubjectId, When, Word,
};

/// Bounds recursion and fan-out among functions.
pub const MAX_CALL_DEPTH: usize = 16;
pub const MAX_CALLS: usize = 1_000;

/// What one machine sees at one moment.
pub trait World {
    /// The state of each child that a subject selects. `None` is a state that the machine never names.
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>>;
    /// Whether fwFSM deletes every mention of the subject.
    fn is_deleted(&self, subject: SubjectId) -> bool;
    /// The value of a comparison, before its `negated` is applied.
    fn answer(&self, comparison: &Comparison) -> bool;

    fn is_empty(&self, subject: SubjectId) -> bool {
        self.states(subject).next().is_none()
    }
}

pub fn truth(body: &Body, condition: &Condition, world: &impl World) -> Option<bool> {
    let fold = |parts: &[Condition], join: fn(bool, bool) -> bool| {
        parts.iter().filter_map(|part| truth(body, part, world)).reduce(join)
    };
    match condition {
        Condition::Or(parts) => fold(parts, |a, b| a || b),
        Condition::And(parts) => fold(parts, |a, b| a && b),
        Condition::Not(inner) => truth(body, inner, world).map(|value| !value),
        Condition::Test(test) => {
            let test = &body.tests[*test];
            let mut matches = world.states(test.of.subject).map(|state| test.accepts(state)).peekable();
            matches.peek()?;
            Some(if test.any { matches.any(|it| it) } else { matches.all(|it| it) })
        }
        Condition::Empty { set, negated } => {
            (!world.is_deleted(set.subject)).then(|| world.is_empty(set.subject) != *negated)
        }
        Condition::Compare(comparison) => {
            let comparison = &body.comparisons[*comparison];
            Some(world.answer(comparison) != comparison.negated)
        }
        Condition::Missing => None,
    }
}

/// Whether nothing is left of a condition once fwFSM has deleted the types that the node lacks.
pub fn is_deleted(body: &Body, condition: &Condition, deletes: impl Fn(SubjectId) -> bool) -> bool {
    condition.leaves().all(|leaf| match leaf {
        Condition::Test(test) => deletes(body.tests[*test].of.subject),
        Condition::Empty { set, .. } => deletes(set.subject),
        _ => false,
    })
}

pub fn first_true(body: &Body, whens: &[When], world: &impl World) -> Option<usize> {
    whens.iter().position(|when| truth(body, &when.condition, world) == Some(true))
}

/// Which block of an `if` runs: a branch's index, one past the last for `else`, or `None` if it was deleted.
pub fn chosen_branch(body: &Body, branches: &[(Condition, Vec<Instruction>)], world: &impl World) -> Option<usize> {
    for (index, (condition, _)) in branches.iter().enumerate() {
        match truth(body, condition, world) {
            Some(true) => return Some(index),
            None if is_deleted(body, condition, |subject| world.is_deleted(subject)) => return None,
            _ => {}
        }
    }
    Some(branches.len())
}

/// What an action does while its children keep their states.
#[derive(Debug, Default)]
pub struct Outcome<'a> {
    /// `None` if it never ends, or ends in a state that the text does not give.
    pub end: Option<StateId>,
    /// The commands that reach somebody.
    pub sent: Vec<(&'a Word, SubjectId)>,
    /// It executed something other than `do`, `if`, `wait`, `report` and `move_to`.
    pub has_side_effects: bool,
    calls: usize,
}

pub fn run<'a>(body: &'a Body, state: StateId, action: usize, world: &impl World) -> Outcome<'a> {
    let mut outcome = Outcome::default();
    outcome.end = outcome.block(body, &body.states[state].actions[action].block, world, 0).unwrap_or(Some(state));
    outcome
}

impl<'a> Outcome<'a> {
    /// How the action ends, if it does so in this block.
    fn block(
        &mut self,
        body: &'a Body,
        block: &'a [Instruction],
        world: &impl World,
        depth: usize,
    ) -> Option<Option<StateId>> {
        block.iter().find_map(|instruction| {
            self.has_side_effects |= has_side_effects(&instruction.op);
            match &instruction.op {
                Op::Do { command, to, .. } => {
                    self.sent.extend((!world.is_empty(to.subject)).then_some((command, to.subject)));
                    None
                }
                Op::MoveTo(destination) => Some(destination.state()),
                Op::If { branches, otherwise } => {
                    let chosen = branches.get(chosen_branch(body, branches, world)?).map_or(otherwise, |it| &it.1);
                    self.block(body, chosen, world, depth)
                }
                Op::WaitFor(whens) => match first_true(body, whens, world) {
                    Some(index) => whens[index].response.destination().map(Destination::state),
                    None => Some(None),
                },
                Op::For(block) => self.block(body, block, world, depth),
                Op::Call { function: Some(function), .. } if depth < MAX_CALL_DEPTH && self.calls < MAX_CALLS => {
                    self.calls += 1;
                    self.block(body, &body.functions[*function].block, world, depth + 1)
                }
                Op::Call { .. } => Some(None),
                _ => None,
            }
        })
    }
}

/// Whether executing this instruction keeps an action from being a step of a local loop.
pub fn has_side_effects(op: &Op) -> bool {
    !matches!(op, Op::Do { .. } | Op::If { .. } | Op::Wait(_) | Op::Report(_) | Op::MoveTo(_))
}

/// A clause that fires and leads on without anything else happening.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Step {
    pub clause: ClauseId,
    pub to: StateId,
}

pub fn step(body: &Body, state: StateId, world: &impl World) -> Option<Step> {
    let clause = ClauseId { state, index: first_true(body, &body.states[state].whens, world)? };
    let to = match &body.when(clause).response {
        Response::MoveTo(destination) => destination.state().filter(|&to| to != state)?,
        Response::Do { action, .. } => {
            let outcome = run(body, state, (*action)?, world);
            outcome.end.filter(|_| outcome.sent.is_empty() && !outcome.has_side_effects)?
        }
        Response::Stay(_) | Response::Continue => return None,
    };
    Some(Step { clause, to })
}
