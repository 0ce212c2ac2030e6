//! What is known of shapes, from one search to the next. An edit changes the shapes of its type and of those above it,
//! so only they are solved again.

use super::region::{Commands, Solution};
use crate::model::{ClauseId, Machine, Name, StateId, SubjectId};
use crate::system::network::{Network, NodeId, NodeKind, Placement};
use crate::system::numbering::Numbering;
use crate::system::shapes::{Counts, ShapeId, Shapes};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

/// A child's position, since solutions list the children in order, and what selects it.
type Edge = (usize, SmallVec<[SubjectId; 2]>);

/// A search that gave up is no answer, and is not here.
#[derive(Default)]
pub struct Solved {
    pub rests: FxHashMap<(StateId, Commands), Option<Arc<Solution>>>,
    pub loops: FxHashMap<ClauseId, Option<Arc<Solution>>>,
    /// Whether a node's loop showed when it was run. A shape does not say who is a control unit, so the answer counts
    /// only for that very placement.
    pub replays: FxHashMap<(NodeId, ClauseId), (Weak<Placement>, bool)>,
}

#[derive(Default)]
pub struct KnownShape {
    solved: Mutex<Solved>,
}

/// What a shape takes from its kind.
#[derive(Clone, PartialEq, Eq)]
struct Behaviour {
    machine: Option<Arc<Machine>>,
    is_device: bool,
    state_count: usize,
    /// Those that the machine does not give.
    further_states: Vec<Name>,
}

#[derive(Default)]
pub struct Memory {
    shapes: Option<Arc<Shapes>>,
    selections: Vec<Vec<SubjectId>>,
    by_kind: Vec<Behaviour>,
    pub(super) by_shape: Vec<Arc<KnownShape>>,
}

impl Behaviour {
    fn of(kind: &NodeKind) -> Behaviour {
        let machine = kind.source.as_ref().map(|(_, machine)| machine);
        Behaviour {
            machine: machine.cloned(),
            is_device: kind.is_device,
            state_count: kind.states.len(),
            further_states: kind.states[machine.map_or(0, |it| it.vocabulary.states.len())..].to_vec(),
        }
    }
}

/// A whole machine would take long to hash.
impl Hash for Behaviour {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.machine.as_ref().map(|it| &it.name.name), &self.further_states).hash(hasher);
    }
}

impl KnownShape {
    pub fn solved(&self) -> MutexGuard<'_, Solved> {
        self.solved.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Memory {
    /// A network's shapes, and a memory of them and no others. Those that this memory has share their answers with it.
    pub(super) fn carried_to(&self, network: &Network) -> (Arc<Shapes>, Memory) {
        let by_kind = network.kinds.iter().map(Behaviour::of).collect();
        let mut next = Memory { by_kind, selections: network.selections.clone(), ..Memory::default() };
        let kept = self.shapes.clone().filter(|it| it.has_structure_of(network));
        let shapes = match kept.filter(|_| self.counts_and_selects_as(&next)) {
            Some(shapes) => {
                next.take_by_position(self, &shapes);
                shapes
            }
            None => {
                let shapes = Shapes::new(network, Counts::UpToStates);
                next.take_equal(self, &shapes);
                Arc::new(shapes)
            }
        };
        (shapes.clone(), Memory { shapes: Some(shapes), ..next })
    }

    /// If so, the same links give the same shapes in the same order. That is so after most edits, and for most fixes.
    fn counts_and_selects_as(&self, other: &Memory) -> bool {
        let counted = |it: &Behaviour| (it.is_device, it.state_count);
        self.selections == other.selections && self.by_kind.iter().map(counted).eq(other.by_kind.iter().map(counted))
    }

    fn take_by_position(&mut self, earlier: &Memory, shapes: &Shapes) {
        let is_same_kind: Vec<bool> = self.by_kind.iter().zip(&earlier.by_kind).map(|(new, old)| new == old).collect();
        for (shape, known) in shapes.all.iter().zip(&earlier.by_shape) {
            let is_kept = |child: ShapeId| Arc::ptr_eq(&self.by_shape[child], &earlier.by_shape[child]);
            let known = if is_same_kind[shape.label] && shape.children.iter().all(|&(child, ..)| is_kept(child)) {
                known.clone()
            } else {
                Arc::default()
            };
            self.by_shape.push(known);
        }
    }

    fn take_equal(&mut self, earlier: &Memory, shapes: &Shapes) {
        let mut numbering = Numbering::default();
        let old = earlier.shapes.iter().flat_map(|shapes| earlier.numbers(shapes, &mut numbering));
        let mut known: FxHashMap<usize, Arc<KnownShape>> = old.zip(earlier.by_shape.iter().cloned()).collect();
        for number in self.numbers(shapes, &mut numbering) {
            self.by_shape.push(known.entry(number).or_default().clone());
        }
    }

    /// Each shape's number by all that its answers depend on, and so by nothing that only one network has.
    fn numbers(&self, shapes: &Shapes, numbering: &mut Numbering<Behaviour, Edge>) -> Vec<usize> {
        let mut numbers = Vec::with_capacity(shapes.all.len());
        for shape in &shapes.all {
            let child = |(position, &(child, selection, count)): (usize, &(ShapeId, u32, usize))| {
                (numbers[child], (position, self.selections[selection as usize][..].into()), count)
            };
            let children = shape.children.iter().enumerate().map(child).collect();
            numbers.push(numbering.number(self.by_kind[shape.label].clone(), children));
        }
        numbers
    }
}
