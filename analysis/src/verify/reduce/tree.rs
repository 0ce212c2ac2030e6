//! A running system as shapes: subtrees that behave alike, and look alike to the requirements.

use super::paths::{DeviceMoves, Way, responses, ways_from};
use crate::model::{ClauseId, StateId, SubjectId};
use crate::semantics::engine::program::Program;
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::system::{Running, Selection, Unit};
use crate::semantics::engine::step::environment::Environment;
use crate::verify::machine::graph::StateGraph;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

pub type ShapeId = usize;

/// Children of one shape that the same subjects select.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Brood {
    pub shape: ShapeId,
    pub subjects: Vec<SubjectId>,
    pub count: usize,
}

pub struct Shape {
    /// One that has it.
    pub unit: UnitId,
    pub broods: Vec<Brood>,
    /// The subjects of the requirements that select its top.
    pub marks: Vec<SubjectId>,
    pub conduct: Conduct,
    /// The states that its top can ever be in, and maybe more.
    pub reachable: Vec<bool>,
}

pub enum Conduct {
    Device(DeviceMoves),
    Node { program: Arc<Program>, responses: Vec<(ClauseId, Way)> },
}

pub struct Tree<'r> {
    pub running: &'r Running,
    /// Children first, so the top's is the last.
    pub shapes: Vec<Shape>,
    pub shape_of: Vec<ShapeId>,
    /// Some child has two parents. Each sees it as its own, which only adds possibilities.
    pub has_shared: bool,
}

impl<'r> Tree<'r> {
    /// `None` where objects watch each other in a circle, where members or names change, or where the text does not
    /// give every end of an action.
    pub fn of(running: &'r Running, environment: &Environment) -> Option<Tree<'r>> {
        let units = &running.units;
        let links = units.iter().enumerate().flat_map(|(id, unit)| unit.children.iter().map(move |&child| (child, id)));
        let order = StateGraph::new(units.len(), links).components();
        if !running.sets.is_empty()
            || order.len() < units.len()
            || (0..units.len()).any(|it| units[it].children.contains(&it))
        {
            return None;
        }
        let mut marks = vec![Vec::new(); units.len()];
        for (subject, selected) in environment.selected.iter().enumerate() {
            selected.iter().for_each(|&unit| marks[unit].push(subject));
        }
        let has_shared = units.iter().any(|unit| unit.parents.len() > 1);
        let mut tree = Tree { running, shapes: Vec::new(), shape_of: vec![0; units.len()], has_shared };
        let mut known = FxHashMap::default();
        for unit in order.into_iter().flatten() {
            let (broods, marks) = (tree.broods(unit)?, std::mem::take(&mut marks[unit]));
            let likeness = (
                Arc::as_ptr(&units[unit].intake),
                Arc::as_ptr(&environment.behaviours[unit]),
                broods.clone(),
                marks.clone(),
            );
            tree.shape_of[unit] = *known.entry(likeness).or_insert(tree.shapes.len());
            if tree.shape_of[unit] == tree.shapes.len() {
                let (conduct, reachable) = conduct(running, environment, unit)?;
                tree.shapes.push(Shape { unit, broods, marks, conduct, reachable });
            }
        }
        Some(tree)
    }

    fn broods(&self, unit: UnitId) -> Option<Vec<Brood>> {
        let own = &self.running.units[unit];
        let mut selecting: BTreeMap<UnitId, Vec<SubjectId>> =
            own.children.iter().map(|&child| (child, Vec::new())).collect();
        for (subject, selection) in own.selections.iter().enumerate() {
            match selection {
                Selection::Fixed(members) => {
                    members.iter().for_each(|&it| selecting.entry(it).or_default().push(subject))
                }
                Selection::Deleted => {}
                Selection::Sets(_) | Selection::Parameter => return None,
            }
        }
        let mut counts: BTreeMap<(ShapeId, Vec<SubjectId>), usize> = BTreeMap::new();
        selecting
            .into_iter()
            .for_each(|(child, subjects)| *counts.entry((self.shape_of[child], subjects)).or_default() += 1);
        Some(counts.into_iter().map(|((shape, subjects), count)| Brood { shape, subjects, count }).collect())
    }

    pub fn top(&self) -> ShapeId {
        self.shape_of[0]
    }

    pub fn unit(&self, shape: ShapeId) -> &'r Unit {
        &self.running.units[self.shapes[shape].unit]
    }
}

impl Shape {
    pub fn has_receiver(&self, subject: SubjectId) -> bool {
        self.broods.iter().any(|brood| brood.subjects.contains(&subject))
    }

    /// Whether a way sends a command that reaches somebody.
    pub fn sends(&self, way: &Way) -> bool {
        way.sends.iter().any(|&(to, _)| self.has_receiver(to))
    }
}

fn conduct(running: &Running, environment: &Environment, unit: UnitId) -> Option<(Conduct, Vec<bool>)> {
    let Some(program) = running.units[unit].program.clone() else {
        let moves = DeviceMoves::of(running, environment, unit);
        let reachable = moves.reachable.clone();
        return Some((Conduct::Device(moves), reachable));
    };
    let responses = responses(&program)?;
    let mut edges: Vec<(StateId, StateId)> = responses.iter().map(|(clause, way)| (clause.state, way.end)).collect();
    for (state, rules) in program.states.iter().enumerate() {
        for &(_, entry) in &rules.entries {
            edges.extend(ways_from(&program, state, entry)?.into_iter().map(|way| (state, way.end)));
        }
    }
    let reachable =
        StateGraph::new(running.units[unit].kind.states.len(), edges).reachable_from(program.machine.body.initial);
    Some((Conduct::Node { program, responses }, reachable))
}
