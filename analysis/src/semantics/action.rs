//! The one walk of actions: the order in which instructions run. A [`Follower`] says what it wants to know of each.

use super::condition::is_deleted;
use crate::model::{Action, Argument, Body, Condition, Destination, Instruction, Op, Site, SubjectId, When};

/// Bounds recursion and fan-out among functions.
const MAX_CALL_DEPTH: usize = 16;
const MAX_CALLS: usize = 1_000;

/// A place where the text does not say how execution goes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    /// A `for` may run its block no times.
    Repetitions,
    MissingFunction,
    TooManyCalls,
}

pub trait Follower<'a>: Sized {
    /// The ways in which execution gets to some point.
    type Path: Clone;

    fn never() -> Self::Path;
    fn is_never(path: &Self::Path) -> bool;
    fn join(&mut self, paths: Vec<Self::Path>) -> Self::Path;
    /// Whether fwFSM deletes every mention of the subject.
    fn is_deleted(&self, subject: SubjectId) -> bool;

    /// Hears of every instruction that is reached, before the walk follows any branch of it.
    fn execute(&mut self, path: Self::Path, instruction: &'a Instruction) -> Self::Path;
    /// Where a branch of an `if` is taken, and where it is not.
    fn split(&mut self, path: Self::Path, condition: &'a Condition) -> (Self::Path, Self::Path);
    /// Where each clause of a `wait_for` fires.
    fn split_by_clauses(&mut self, path: Self::Path, whens: &'a [When]) -> Vec<Self::Path>;
    /// The action ends. With no destination, the state stays.
    fn end(&mut self, path: Self::Path, destination: Option<&'a Destination>, site: Site);
    /// What is taken to go on past something unknown.
    fn guess(&mut self, path: Self::Path, unknown: Unknown, site: Site) -> Self::Path;

    /// `inside` follows the function, and returns where it returns.
    fn call(
        &mut self,
        path: Self::Path,
        _call: Call<'a>,
        inside: impl FnOnce(&mut Self, Self::Path) -> Self::Path,
    ) -> Self::Path {
        inside(self, path)
    }
}

#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub function: usize,
    pub arguments: &'a [Argument],
}

pub fn follow<'a, F: Follower<'a>>(follower: &mut F, body: &'a Body, action: &'a Action, start: F::Path) {
    let falls_off = Walk { body, calls: 0, depth: 0 }.block(follower, &action.block, start);
    follower.end(falls_off, None, action.site);
}

struct Walk<'a> {
    body: &'a Body,
    calls: usize,
    depth: usize,
}

impl<'a> Walk<'a> {
    /// Returns where execution goes on after the block.
    fn block<F: Follower<'a>>(&mut self, follower: &mut F, block: &'a [Instruction], mut path: F::Path) -> F::Path {
        for instruction in block {
            if F::is_never(&path) {
                break;
            }
            path = follower.execute(path, instruction);
            path = self.instruction(follower, instruction, path);
        }
        path
    }

    fn instruction<F: Follower<'a>>(
        &mut self,
        follower: &mut F,
        instruction: &'a Instruction,
        path: F::Path,
    ) -> F::Path {
        let site = instruction.site;
        match &instruction.op {
            Op::MoveTo(destination) => {
                follower.end(path, Some(destination), site);
                F::never()
            }
            Op::If { branches, otherwise } => self.branches(follower, branches, otherwise, path),
            Op::WaitFor(whens) => {
                let mut continued = Vec::new();
                for (when, fires) in whens.iter().zip(follower.split_by_clauses(path, whens)) {
                    match when.response.destination() {
                        Some(destination) => follower.end(fires, Some(destination), when.site),
                        None => continued.push(fires),
                    }
                }
                follower.join(continued)
            }
            Op::For(block) => {
                let skipped = follower.guess(path.clone(), Unknown::Repetitions, site);
                let once = self.block(follower, block, path);
                follower.join(vec![skipped, once])
            }
            Op::Call { .. } if self.depth == MAX_CALL_DEPTH || self.calls == MAX_CALLS => {
                follower.guess(path, Unknown::TooManyCalls, site)
            }
            Op::Call { function: None, .. } => follower.guess(path, Unknown::MissingFunction, site),
            &Op::Call { function: Some(function), ref arguments, .. } => {
                follower.call(path, Call { function, arguments }, |follower, path| {
                    (self.calls, self.depth) = (self.calls + 1, self.depth + 1);
                    let returns = self.block(follower, &self.body.functions[function].block, path);
                    self.depth -= 1;
                    returns
                })
            }
            Op::Do { .. }
            | Op::Wait(_)
            | Op::Sleep(_)
            | Op::Set { .. }
            | Op::Report(_)
            | Op::Insert { .. }
            | Op::Remove { .. }
            | Op::Create { .. }
            | Op::Destroy(_) => path,
        }
    }

    /// fwFSM deletes an `if` with nothing left of its condition up to its `endif`, `else` and all.
    fn branches<F: Follower<'a>>(
        &mut self,
        follower: &mut F,
        branches: &'a [(Condition, Vec<Instruction>)],
        mut otherwise: &'a [Instruction],
        mut untaken: F::Path,
    ) -> F::Path {
        let mut exits = Vec::with_capacity(branches.len() + 1);
        for (condition, block) in branches {
            if F::is_never(&untaken) || is_deleted(self.body, condition, |subject| follower.is_deleted(subject)) {
                otherwise = &[];
                break;
            }
            let taken;
            (taken, untaken) = follower.split(untaken, condition);
            exits.push(self.block(follower, block, taken));
        }
        exits.push(self.block(follower, otherwise, untaken));
        follower.join(exits)
    }
}
