//! Which process runs each node, and who stands below one that names nobody.

use super::{Network, NodeId, Placement};
use crate::system::hierarchy::Hierarchy;
use rustc_hash::{FxHashMap, FxHashSet};

impl Placement {
    pub fn of(hierarchy: &Hierarchy, has_links: impl Fn(NodeId) -> bool) -> Placement {
        let nodes = &hierarchy.nodes;
        let mut placement = Placement {
            control_units: vec![None; nodes.len()],
            is_stated: nodes.iter().map(|node| node.is_control_unit.is_some()).collect(),
            unlinked: FxHashMap::default(),
        };
        for &known in hierarchy.children_first.iter().rev() {
            let (id, node) = (NodeId(known.index()), &nodes[known]);
            placement.control_units[id] = match node.is_control_unit {
                Some(true) => Some(id),
                _ => node.home.and_then(|home| placement.control_units[home]),
            };
            if !node.children.is_empty() && !has_links(id) {
                placement.unlinked.insert(id, node.children.iter().map(|it| NodeId(it.index())).collect());
            }
        }
        placement
    }

    pub fn control_unit_of(&self, node: NodeId) -> Option<NodeId> {
        *self.control_units.get(node.index())?
    }

    pub fn is_control_unit(&self, node: NodeId) -> Option<bool> {
        self.is_stated.get(node.index())?.then(|| self.control_units[node] == Some(node))
    }
}

impl Network {
    pub fn has_unlinked_children(&self, node: NodeId) -> bool {
        self.placement.unlinked.contains_key(&node)
    }

    /// All in the hierarchy below some nodes that their links do not lead to.
    pub fn unnamed_below(&self, nodes: &[NodeId]) -> Vec<NodeId> {
        let unlinked = |node: &NodeId| self.placement.unlinked.get(node).into_iter().flatten().copied();
        let mut pending: Vec<NodeId> = nodes.iter().flat_map(unlinked).collect();
        let mut seen: FxHashSet<NodeId> = nodes.iter().copied().filter(|_| !pending.is_empty()).collect();
        let mut found = Vec::new();
        while let Some(node) = pending.pop() {
            if seen.insert(node) {
                found.push(node);
                pending.extend(unlinked(&node).chain(self.nodes[node].links.iter().map(|link| link.child)));
            }
        }
        found
    }

    /// Whether a node sees another through a stand-in. A control unit with no logic is a device to its parent anyway.
    pub fn is_remote(&self, parent: NodeId, child: NodeId) -> bool {
        self.placement.control_units.get(child.index()).is_some_and(|&own| {
            own != self.placement.control_unit_of(parent) && !(own == Some(child) && self.kind_of(child).is_device)
        })
    }
}
