//! Whether a wait can last for ever, by who can lock whom.

use super::abstraction::{Abstraction, Conduct};
use super::shapes::ShapeId;
use crate::model::WithIds;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::system::TransitionSystem;
use petgraph::algo::toposort;
use petgraph::graphmap::DiGraphMap;
use petgraph::unionfind::UnionFind;
use std::collections::BTreeSet;

/// Each unit that can be locked, with each node that can lock it.
pub struct Locks(BTreeSet<(UnitId, UnitId)>);

impl Locks {
    /// `None` if some node has a `wait_for`, or code that cannot be run: that too can keep a wait from ending.
    pub fn of(system: &TransitionSystem) -> Option<Locks> {
        if system.programs().any(|program| program.has_wait_for() || program.has_refusal()) {
            return None;
        }
        let mut locks = BTreeSet::new();
        for (id, unit) in system.units.iter().with_ids::<UnitId>() {
            let mut locked = BTreeSet::new();
            for location in unit.program.iter().flat_map(|program| &program.locations) {
                if let Stage::Locking(subjects) = &location.stage {
                    locked.extend(subjects.iter().copied());
                }
            }
            locks.extend(locked.into_iter().flat_map(|it| system.candidates(id, it)).map(|target| (target, id)));
        }
        Some(Locks(locks))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn targets(&self) -> BTreeSet<UnitId> {
        self.0.iter().map(|&(target, _)| target).collect()
    }

    /// Whether no nodes can wait for each other. A node asks for all its locks at once, and queues keep their order. So
    /// of rivals for one target only the later waits for the earlier, and a circle needs a target that waits itself.
    /// A stand-in is free at its node's next report, which comes unless that node is locked.
    pub fn have_no_circle(&self, system: &TransitionSystem) -> bool {
        let (targets, mut rivals) = (self.targets(), UnionFind::new(system.units.len()));
        for (a, b) in self.0.iter().zip(self.0.iter().skip(1)).filter(|(a, b)| a.0 == b.0) {
            rivals.union(a.1.index(), b.1.index());
        }
        let group = |unit: UnitId| rivals.find(system.real(unit).index());
        let waits =
            DiGraphMap::<_, ()>::from_edges(self.0.iter().map(|&(target, holder)| (group(holder), group(target))));
        let is_locked_behind =
            |&target: &UnitId| system.units[target].stands_for.is_some_and(|it| targets.contains(&it));
        !targets.iter().any(is_locked_behind) && toposort(&waits, None).is_ok()
    }

    /// With no circle, a request is served unless clauses keep overtaking it.
    pub fn are_served(&self, abstraction: &Abstraction, rests: impl Fn(ShapeId) -> bool) -> bool {
        self.targets().into_iter().all(|target| match &abstraction.subtrees[abstraction.subtree_of[target]].conduct {
            _ if abstraction.system.units[target].stands_for.is_some() => true,
            // While its only parent waits, a subtree is left alone.
            Conduct::Node { responses, .. } if !responses.is_empty() => {
                rests(if abstraction.has_shared { abstraction.top() } else { abstraction.subtree_of[target] })
            }
            _ => true,
        })
    }
}
