//! What is known of shapes, from one search to the next. An edit changes the shapes of its type and of those above it,
//! so only they are solved again.

use super::region::{Commands, Solution};
use crate::model::{ClauseId, Machine, Name, StateId};
use crate::system::network::Network;
use crate::system::shapes::Shapes;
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
    /// Its address is part of the identity, so no other may get it.
    _machine: Option<Arc<Machine>>,
    answers: Mutex<Answers>,
}

/// All that the answers for a shape depend on.
#[derive(PartialEq, Eq, Hash)]
struct Identity {
    /// The machine, and then each child with its count and its subjects.
    numbers: Vec<usize>,
    /// Those that the machine does not give.
    further_states: Vec<Name>,
}

#[derive(Default)]
pub struct Memory {
    by_identity: FxHashMap<Identity, Arc<KnownShape>>,
    pub(super) by_shape: Vec<Arc<KnownShape>>,
}

impl KnownShape {
    pub fn answers(&self) -> MutexGuard<'_, Answers> {
        self.answers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Memory {
    /// For these shapes and no others. Those that this memory has share their answers with it.
    pub(super) fn carried_to(&self, network: &Network, shapes: &Shapes) -> Memory {
        static SERIALS: AtomicUsize = AtomicUsize::new(0);
        let mut next = Memory::default();
        next.by_identity.reserve(shapes.all.len());
        for shape in &shapes.all {
            let kind = &network.kinds[shape.kind];
            let machine = kind.source.as_ref().map(|(_, machine)| machine);
            let mut numbers = vec![machine.map_or(0, |it| Arc::as_ptr(it).addr()), usize::from(kind.is_device)];
            for &(child, selection, count) in &shape.children {
                let subjects = &network.selections[selection as usize];
                numbers.extend([next.by_shape[child].serial, count, subjects.len()].iter().chain(subjects));
            }
            let further_states = kind.states[machine.map_or(0, |it| it.vocabulary.states.len())..].to_vec();
            let identity = Identity { numbers, further_states };
            let known = self.by_identity.get(&identity).cloned().unwrap_or_else(|| {
                let serial = SERIALS.fetch_add(1, Ordering::Relaxed);
                Arc::new(KnownShape { serial, _machine: machine.cloned(), answers: Mutex::default() })
            });
            next.by_shape.push(next.by_identity.entry(identity).or_insert(known).clone());
        }
        next
    }
}
