//! Which subtrees of a running system behave alike, and look alike to the requirements.

use crate::model::{SubjectId, WithIds, id_type};
use crate::semantics::engine::program::transition::{Operation, UnitId};
use crate::semantics::engine::state::system::{Selection, TransitionSystem};
use crate::semantics::engine::step::environment::Environment;
use crate::system::numbering::Numbering;
use crate::verify::machine::graph::StateGraph;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::sync::Arc;

id_type!(ShapeId(usize));

/// How a parent has a child.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Bond {
    /// Those that select it.
    pub subjects: Vec<SubjectId>,
    /// A stand-in comes between them.
    pub is_remote: bool,
    /// Another parent can send it commands.
    pub is_contested: bool,
}

pub struct Shape {
    /// One that has it.
    pub unit: UnitId,
    /// The subjects of the requirements that select its top.
    pub marks: Vec<SubjectId>,
    /// Its top has several parents.
    pub is_shared: bool,
    /// With how many such children there are.
    pub children: Vec<(ShapeId, Bond, usize)>,
}

pub struct Shapes {
    /// Children first.
    pub all: Vec<Shape>,
    /// A stand-in has that of its node.
    pub of_unit: Vec<ShapeId>,
    /// For each unit, its children with no stand-in between.
    pub children: Vec<Vec<(UnitId, Bond)>>,
}

impl Shapes {
    /// Equal children are counted up to `most`. `None` where objects watch each other in a circle, or where members or
    /// names change.
    pub fn of(system: &TransitionSystem, environment: &Environment, most: usize) -> Option<Shapes> {
        let units = &system.units;
        let mut marks = vec![Vec::new(); units.len()];
        for (subject, selected) in environment.selected.iter().with_ids::<SubjectId>() {
            selected.iter().for_each(|&unit| marks[unit].push(subject));
        }
        let is_shared = |unit: UnitId| system.real_parents(unit).nth(1).is_some();
        let senders = senders(system, is_shared);
        let (of_unit, children) = (vec![ShapeId(0); units.len()], vec![Vec::new(); units.len()]);
        let (mut shapes, mut numbering) = (Shapes { all: Vec::new(), of_unit, children }, Numbering::default());
        for unit in children_first(system)? {
            if let Some(real) = units[unit].stands_for {
                shapes.of_unit[unit] = shapes.of_unit[real];
                continue;
            }
            for (seen, subjects) in selecting(system, unit)? {
                let child = system.real(seen);
                let is_contested = senders.get(&child).is_some_and(|all| all.iter().any(|&it| it != unit));
                shapes.children[unit].push((child, Bond { subjects, is_remote: child != seen, is_contested }));
            }
            let (marks, is_shared) = (std::mem::take(&mut marks[unit]), is_shared(unit));
            let conduct = (Arc::as_ptr(&units[unit].intake), Arc::as_ptr(&environment.behaviours[unit]));
            let children = shapes.children[unit].iter().map(|(child, bond)| (shapes.of_unit[*child], bond.clone(), 1));
            let id = numbering.number_with_cap((conduct, marks.clone(), is_shared), children.collect(), |_| most);
            shapes.of_unit[unit] = id;
            if id.index() == shapes.all.len() {
                shapes.all.push(Shape { unit, marks, is_shared, children: numbering.forms[id].children.clone() });
            }
        }
        Some(shapes)
    }
}

fn children_first(system: &TransitionSystem) -> Option<impl Iterator<Item = UnitId>> {
    let units = &system.units;
    let links = UnitId::below(units.len()).flat_map(|id| units[id].children.iter().map(move |&child| (child, id)));
    let order = StateGraph::new(units.len(), links).components();
    let has_circle = order.len() < units.len() || UnitId::below(units.len()).any(|it| units[it].children.contains(&it));
    (system.sets.is_empty() && !has_circle).then(|| order.into_iter().flatten())
}

/// Each child of a unit, with the subjects that select it.
fn selecting(system: &TransitionSystem, unit: UnitId) -> Option<BTreeMap<UnitId, Vec<SubjectId>>> {
    let own = &system.units[unit];
    let mut selecting: BTreeMap<_, Vec<SubjectId>> = own.children.iter().map(|&child| (child, Vec::new())).collect();
    for (subject, selection) in own.selections.iter().with_ids::<SubjectId>() {
        match selection {
            Selection::Fixed(members) => members.iter().for_each(|&it| selecting.entry(it).or_default().push(subject)),
            Selection::Deleted => {}
            Selection::Sets(_) | Selection::Parameter => return None,
        }
    }
    Some(selecting)
}

/// For each shared unit, the parents that can send it a command.
fn senders(system: &TransitionSystem, is_shared: impl Fn(UnitId) -> bool) -> FxHashMap<UnitId, Vec<UnitId>> {
    let (mut senders, mut receivers) = (FxHashMap::<_, Vec<UnitId>>::default(), FxHashMap::default());
    for (id, unit) in system.units.iter().with_ids::<UnitId>() {
        let Some(program) = &unit.program else { continue };
        let subjects: &FxHashSet<SubjectId> = receivers.entry(Arc::as_ptr(program)).or_insert_with(|| {
            let receiver =
                |(it, _): (&Operation, _)| if let Operation::Send { to, .. } = it { Some(*to) } else { None };
            program.operations().filter_map(receiver).collect()
        });
        let children = subjects.iter().flat_map(|&subject| system.candidates(id, subject)).map(|it| system.real(it));
        children.filter(|&it| is_shared(it)).for_each(|child| senders.entry(child).or_default().push(id));
    }
    senders
}
