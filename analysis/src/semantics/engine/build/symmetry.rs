//! Symmetry reduction (Ip and Dill, "Better verification through symmetry", 1996) needs the units in an order: depth
//! first, with siblings that can be swapped next to each other.

use super::participants::Participants;
use crate::model::SubjectId;
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::system::SymmetricSiblings;
use crate::system::network::{Link, NodeId};
use crate::system::numbering::Numbering;
use rustc_hash::FxHashMap;

/// Nodes with different marks are never taken for each other.
pub type Marks = FxHashMap<NodeId, Vec<SubjectId>>;
/// Equal for subtrees that may be swapped. A subtree with a shared node has none.
pub type Signatures = FxHashMap<NodeId, usize>;

/// Equal for symmetric siblings: the child's signature, and what selects it.
fn likeness(signatures: &Signatures, link: &Link) -> Option<(usize, u32)> {
    signatures.get(&link.child).map(|&signature| (signature, link.selection))
}

/// Signs subtrees from the bottom up, and sorts each node's links so that symmetric siblings are neighbours. With
/// `counter_abstraction`, no more equal devices stay than they have states.
pub fn sign(all: &mut Participants, marks: Option<&Marks>, counter_abstraction: bool) -> Signatures {
    let mut parent_counts: FxHashMap<NodeId, usize> = FxHashMap::default();
    for child in all.links.values().flatten().map(|link| link.child).chain(all.roots.iter().copied()) {
        *parent_counts.entry(child).or_default() += 1;
    }
    let (mut signatures, mut numbering) = (Signatures::default(), Numbering::default());
    for index in (0..all.nodes.len()).rev() {
        let node = all.nodes[index];
        let mut links = all.links.remove(&node).unwrap_or_default();
        links.sort_by_key(|link| likeness(&signatures, link));
        if counter_abstraction {
            links = without_spare_devices(all, &signatures, &links);
        }
        let children: Option<Vec<_>> =
            links.iter().map(|link| Some((*signatures.get(&link.child)?, link.selection, 1))).collect();
        if let (Some(children), Some(1)) = (children, parent_counts.get(&node)) {
            let label = (all.kind(node), all.stand_in(node).is_some(), marks.and_then(|marks| marks.get(&node)));
            signatures.insert(node, numbering.number(label, children));
        }
        all.links.insert(node, links);
    }
    signatures
}

fn symmetric_runs<'l>(signatures: &Signatures, links: &'l [Link]) -> impl Iterator<Item = &'l [Link]> {
    links.chunk_by(|a, b| likeness(signatures, a).is_some() && likeness(signatures, a) == likeness(signatures, b))
}

fn without_spare_devices(all: &Participants, signatures: &Signatures, links: &[Link]) -> Vec<Link> {
    let mut kept = Vec::new();
    for run in symmetric_runs(signatures, links) {
        let kind = all.kind_of(run[0].child);
        kept.extend(run.iter().take(if kind.is_device { kind.states.len() } else { usize::MAX }));
    }
    kept
}

#[derive(Default)]
pub struct Order {
    /// By unit.
    pub nodes: Vec<NodeId>,
    pub units: FxHashMap<NodeId, UnitId>,
    /// Inner ones first. Their widths are not known yet.
    pub symmetries: Vec<SymmetricSiblings>,
}

impl Order {
    /// Numbers a node, and then all below it that has no number yet.
    pub fn visit(&mut self, node: NodeId, all: &Participants, signatures: &Signatures) {
        if self.units.contains_key(&node) {
            return;
        }
        self.units.insert(node, UnitId(self.nodes.len()));
        self.nodes.push(node);
        for run in symmetric_runs(signatures, &all.links[&node]) {
            let (first, count) = (self.nodes.len(), run.len());
            for link in run {
                stacker::maybe_grow(64 << 10, 1 << 20, || self.visit(link.child, all, signatures));
            }
            if count > 1 {
                self.symmetries.push(SymmetricSiblings {
                    first: UnitId(first),
                    count,
                    size: (self.nodes.len() - first) / count,
                    width: 0,
                });
            }
        }
    }
}
