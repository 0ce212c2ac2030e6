//! A transition system as classes of subtrees that behave alike, and look alike to the requirements. Each class is an
//! over-approximation: it can do all that its members can.

use super::paths::{DeviceMoves, Path, paths_from, responses};
use super::shapes::{Bond, Shape, ShapeId, Shapes};
use crate::model::{ClauseId, StateId, SubjectId, WithIds};
use crate::semantics::engine::program::Program;
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::system::{TransitionSystem, Unit};
use crate::semantics::engine::step::environment::Environment;
use crate::verify::machine::graph::StateGraph;
use std::sync::Arc;

/// Children of one class that the same subjects select.
pub struct ChildGroup {
    pub subtree: ShapeId,
    pub subjects: Vec<SubjectId>,
    pub count: usize,
}

pub struct Subtree {
    /// One that has it.
    pub unit: UnitId,
    pub child_groups: Vec<ChildGroup>,
    /// The subjects of the requirements that select its top.
    pub marks: Vec<SubjectId>,
    pub conduct: Conduct,
    /// The states that its top can ever be in, and maybe more.
    pub reachable: Vec<bool>,
}

pub enum Conduct {
    Device(DeviceMoves),
    Node { program: Arc<Program>, responses: Vec<(ClauseId, Path)> },
}

pub struct Abstraction<'r> {
    pub system: &'r TransitionSystem,
    /// By shape. A stand-in has its node's state, so it counts as that node.
    pub subtrees: Vec<Subtree>,
    pub subtree_of: Vec<ShapeId>,
    /// Some child has two parents. Each sees it as its own, which only adds possibilities.
    pub has_shared: bool,
}

impl<'r> Abstraction<'r> {
    /// `None` where objects watch each other in a circle, where members or names change, or where the text does not
    /// give every end of an action.
    pub fn of(system: &'r TransitionSystem, environment: &Environment) -> Option<Abstraction<'r>> {
        let Shapes { all, of_unit, .. } = Shapes::of(system, environment, usize::MAX)?;
        let has_shared = all.iter().any(|shape| shape.is_shared);
        let subtree = |Shape { unit, marks, children, .. }: Shape| {
            let group = |(subtree, Bond { subjects, .. }, count)| ChildGroup { subtree, subjects, count };
            let (conduct, reachable) = conduct(system, environment, unit)?;
            Some(Subtree { unit, child_groups: children.into_iter().map(group).collect(), marks, conduct, reachable })
        };
        let subtrees = all.into_iter().map(subtree).collect::<Option<_>>()?;
        Some(Abstraction { system, subtrees, subtree_of: of_unit, has_shared })
    }

    pub fn top(&self) -> ShapeId {
        self.subtree_of[0]
    }

    pub fn unit(&self, subtree: ShapeId) -> &'r Unit {
        &self.system.units[self.subtrees[subtree].unit]
    }
}

impl Subtree {
    pub fn has_receiver(&self, subject: SubjectId) -> bool {
        self.child_groups.iter().any(|group| group.subjects.contains(&subject))
    }

    /// Whether a path sends a command that reaches somebody.
    pub fn sends(&self, path: &Path) -> bool {
        path.sends.iter().any(|&(to, _)| self.has_receiver(to))
    }
}

fn conduct(system: &TransitionSystem, environment: &Environment, unit: UnitId) -> Option<(Conduct, Vec<bool>)> {
    let Some(program) = system.units[unit].program.clone() else {
        let moves = DeviceMoves::of(system, environment, unit);
        let reachable = moves.reachable.clone();
        return Some((Conduct::Device(moves), reachable));
    };
    let responses = responses(&program)?;
    let mut edges: Vec<(StateId, StateId)> = responses.iter().map(|(clause, path)| (clause.state, path.end)).collect();
    for (state, rules) in program.states.iter().with_ids::<StateId>() {
        for &(_, entry) in &rules.entries {
            edges.extend(paths_from(&program, state, entry)?.into_iter().map(|path| (state, path.end)));
        }
    }
    let reachable =
        StateGraph::new(system.units[unit].kind.states.len(), edges).reachable_from(program.machine.body.initial);
    Some((Conduct::Node { program, responses }, reachable))
}
