//! A transition system as classes of subtrees that behave alike, and look alike to the requirements. Each class is an
//! over-approximation: it can do all that its members can.

use super::paths::{DeviceMoves, Path, paths_from, responses};
use crate::model::{ClauseId, StateId, SubjectId, WithIds, id_type};
use crate::semantics::engine::program::Program;
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::system::{Selection, TransitionSystem, Unit};
use crate::semantics::engine::step::environment::Environment;
use crate::system::numbering::Numbering;
use crate::verify::machine::graph::StateGraph;
use std::collections::BTreeMap;
use std::sync::Arc;

id_type!(SubtreeId(usize));

/// Children of one class that the same subjects select.
pub struct ChildGroup {
    pub subtree: SubtreeId,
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
    /// Children first, so the top's is the last.
    pub subtrees: Vec<Subtree>,
    pub subtree_of: Vec<SubtreeId>,
    /// Some child has two parents. Each sees it as its own, which only adds possibilities.
    pub has_shared: bool,
}

impl<'r> Abstraction<'r> {
    /// `None` where objects watch each other in a circle, where members or names change, or where the text does not
    /// give every end of an action.
    pub fn of(system: &'r TransitionSystem, environment: &Environment) -> Option<Abstraction<'r>> {
        let units = &system.units;
        let links = units
            .iter()
            .with_ids::<UnitId>()
            .flat_map(|(id, unit)| unit.children.iter().map(move |&child| (child, id)));
        let order = StateGraph::new(units.len(), links).components();
        if !system.sets.is_empty()
            || order.len() < units.len()
            || UnitId::below(units.len()).any(|it| units[it].children.contains(&it))
        {
            return None;
        }
        let mut marks = vec![Vec::new(); units.len()];
        for (subject, selected) in environment.selected.iter().with_ids::<SubjectId>() {
            selected.iter().for_each(|&unit| marks[unit].push(subject));
        }
        let has_shared = units.iter().any(|unit| unit.parents.len() > 1);
        let mut abstraction =
            Abstraction { system, subtrees: Vec::new(), subtree_of: vec![SubtreeId(0); units.len()], has_shared };
        let mut numbering = Numbering::default();
        for unit in order.into_iter().flatten() {
            // A stand-in has its node's state, and passes on each command that the node would take at rest.
            if let Some(real) = units[unit].stands_for {
                abstraction.subtree_of[unit] = abstraction.subtree_of[real];
                continue;
            }
            let marks = std::mem::take(&mut marks[unit]);
            let label = (Arc::as_ptr(&units[unit].intake), Arc::as_ptr(&environment.behaviours[unit]), marks.clone());
            let id = numbering.number(label, abstraction.children(unit)?);
            abstraction.subtree_of[unit] = id;
            if id.index() == abstraction.subtrees.len() {
                let group = |(subtree, subjects, count)| ChildGroup { subtree, subjects, count };
                let child_groups = numbering.forms[id].children.iter().cloned().map(group).collect();
                let (conduct, reachable) = conduct(system, environment, unit)?;
                abstraction.subtrees.push(Subtree { unit, child_groups, marks, conduct, reachable });
            }
        }
        Some(abstraction)
    }

    fn children(&self, unit: UnitId) -> Option<Vec<(SubtreeId, Vec<SubjectId>, usize)>> {
        let own = &self.system.units[unit];
        let mut selecting: BTreeMap<UnitId, Vec<SubjectId>> =
            own.children.iter().map(|&child| (child, Vec::new())).collect();
        for (subject, selection) in own.selections.iter().with_ids::<SubjectId>() {
            match selection {
                Selection::Fixed(members) => {
                    members.iter().for_each(|&it| selecting.entry(it).or_default().push(subject))
                }
                Selection::Deleted => {}
                Selection::Sets(_) | Selection::Parameter => return None,
            }
        }
        Some(selecting.into_iter().map(|(child, subjects)| (self.subtree_of[child], subjects, 1)).collect())
    }

    pub fn top(&self) -> SubtreeId {
        self.subtree_of[0]
    }

    pub fn unit(&self, subtree: SubtreeId) -> &'r Unit {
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
