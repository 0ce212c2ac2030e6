//! What is known of shapes, from one search to the next. An edit changes the shapes of its type and of those above it,
//! so only they are solved again.

use super::region::{Commands, Solution};
use crate::model::{ClauseId, Machine, Name, StateId, SubjectId};
use crate::system::network::{Network, NodeKind};
use crate::system::shapes::{Counts, Shape, Shapes};
use rustc_hash::FxHashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A search that gave up is no answer, and is not here.
#[derive(Default)]
pub struct Answers {
    pub rests: FxHashMap<(StateId, Commands), Option<Arc<Solution>>>,
    pub loops: FxHashMap<ClauseId, bool>,
}

pub struct KnownShape {
    serial: usize,
    identity: Arc<Identity>,
    /// Its address is part of the identity, so no other may get it.
    _machine: Option<Arc<Machine>>,
    answers: Mutex<Answers>,
}

/// All that the answers for a shape depend on.
#[derive(PartialEq, Eq, Hash)]
struct Identity {
    behaviour: Behaviour,
    /// Each child with its count and its subjects.
    children: Vec<usize>,
}

/// What a shape takes from its kind.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Behaviour {
    machine_address: usize,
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
            machine_address: machine.map_or(0, |it| Arc::as_ptr(it).addr()),
            is_device: kind.is_device,
            state_count: kind.states.len(),
            further_states: kind.states[machine.map_or(0, |it| it.vocabulary.states.len())..].to_vec(),
        }
    }
}

impl KnownShape {
    fn unsolved(kind: &NodeKind, identity: Arc<Identity>) -> Arc<KnownShape> {
        static SERIALS: AtomicUsize = AtomicUsize::new(0);
        Arc::new(KnownShape {
            serial: SERIALS.fetch_add(1, Ordering::Relaxed),
            identity,
            _machine: kind.source.as_ref().map(|(_, machine)| machine.clone()),
            answers: Mutex::default(),
        })
    }

    pub fn answers(&self) -> MutexGuard<'_, Answers> {
        self.answers.lock().unwrap_or_else(PoisonError::into_inner)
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
                next.take_by_position(self, network, &shapes);
                shapes
            }
            None => {
                let shapes = Shapes::new(network, Counts::UpToStates);
                next.take_by_identity(self, network, &shapes);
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

    fn take_by_position(&mut self, earlier: &Memory, network: &Network, shapes: &Shapes) {
        let is_same_kind: Vec<bool> = self.by_kind.iter().zip(&earlier.by_kind).map(|(new, old)| new == old).collect();
        for (shape, known) in shapes.all.iter().zip(&earlier.by_shape) {
            let is_kept = |child: usize| Arc::ptr_eq(&self.by_shape[child], &earlier.by_shape[child]);
            let known = if is_same_kind[shape.kind] && shape.children.iter().all(|&(child, ..)| is_kept(child)) {
                known.clone()
            } else {
                KnownShape::unsolved(&network.kinds[shape.kind], self.identity_of(shape))
            };
            self.by_shape.push(known);
        }
    }

    fn take_by_identity(&mut self, earlier: &Memory, network: &Network, shapes: &Shapes) {
        let mut known: FxHashMap<_, _> = earlier.by_shape.iter().map(|it| (it.identity.clone(), it.clone())).collect();
        for shape in &shapes.all {
            let unsolved =
                |identity: &Arc<Identity>| KnownShape::unsolved(&network.kinds[shape.kind], identity.clone());
            self.by_shape.push(known.entry(self.identity_of(shape)).or_insert_with_key(unsolved).clone());
        }
    }

    /// The shape's children must have been taken.
    fn identity_of(&self, shape: &Shape) -> Arc<Identity> {
        let mut children = Vec::with_capacity(4 * shape.children.len());
        for &(child, selection, count) in &shape.children {
            let subjects = &self.selections[selection as usize];
            children.extend([self.by_shape[child].serial, count, subjects.len()].iter().chain(subjects));
        }
        Arc::new(Identity { behaviour: self.by_kind[shape.kind].clone(), children })
    }
}
