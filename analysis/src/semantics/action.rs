//! The one walk of actions: the order in which instructions run. A [`Visitor`] says what it wants to know of each.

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

pub trait Visitor<'a>: Sized {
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

pub fn follow<'a, F: Visitor<'a>>(visitor: &mut F, body: &'a Body, action: &'a Action, start: F::Path) {
    let falls_off = Walk { body, calls: 0, depth: 0 }.block(visitor, &action.block, start);
    visitor.end(falls_off, None, action.site);
}

struct Walk<'a> {
    body: &'a Body,
    calls: usize,
    depth: usize,
}

impl<'a> Walk<'a> {
    /// Returns where execution goes on after the block.
    fn block<F: Visitor<'a>>(&mut self, visitor: &mut F, block: &'a [Instruction], mut path: F::Path) -> F::Path {
        for instruction in block {
            if F::is_never(&path) {
                break;
            }
            path = visitor.execute(path, instruction);
            path = self.instruction(visitor, instruction, path);
        }
        path
    }

    fn instruction<F: Visitor<'a>>(&mut self, visitor: &mut F, instruction: &'a Instruction, path: F::Path) -> F::Path {
        let site = instruction.site;
        match &instruction.op {
            Op::MoveTo(destination) => {
                visitor.end(path, Some(destination), site);
                F::never()
            }
            Op::If { branches, otherwise } => self.branches(visitor, branches, otherwise, path),
            Op::WaitFor(whens) => {
                let mut continued = Vec::new();
                for (when, fires) in whens.iter().zip(visitor.split_by_clauses(path, whens)) {
                    match when.response.destination() {
                        Some(destination) => visitor.end(fires, Some(destination), when.site),
                        None => continued.push(fires),
                    }
                }
                visitor.join(continued)
            }
            Op::For(block) => {
                let skipped = visitor.guess(path.clone(), Unknown::Repetitions, site);
                let once = self.block(visitor, block, path);
                visitor.join(vec![skipped, once])
            }
            Op::Call { .. } if self.depth == MAX_CALL_DEPTH || self.calls == MAX_CALLS => {
                visitor.guess(path, Unknown::TooManyCalls, site)
            }
            Op::Call { function: None, .. } => visitor.guess(path, Unknown::MissingFunction, site),
            &Op::Call { function: Some(function), ref arguments, .. } => {
                visitor.call(path, Call { function, arguments }, |visitor, path| {
                    (self.calls, self.depth) = (self.calls + 1, self.depth + 1);
                    let returns = self.block(visitor, &self.body.functions[function].block, path);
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
    fn branches<F: Visitor<'a>>(
        &mut self,
        visitor: &mut F,
        branches: &'a [(Condition, Vec<Instruction>)],
        mut otherwise: &'a [Instruction],
        mut untaken: F::Path,
    ) -> F::Path {
        let mut exits = Vec::with_capacity(branches.len() + 1);
        for (condition, block) in branches {
            if F::is_never(&untaken) || is_deleted(self.body, condition, |subject| visitor.is_deleted(subject)) {
                otherwise = &[];
                break;
            }
            let taken;
            (taken, untaken) = visitor.split(untaken, condition);
            exits.push(self.block(visitor, block, taken));
        }
        exits.push(self.block(visitor, otherwise, untaken));
        visitor.join(exits)
    }
}
