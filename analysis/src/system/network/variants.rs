//! Networks made from another, to try out an edit.

use super::{Link, Network, Node, NodeId, NodeKind};
use crate::model::{Machine, SubjectId};
use crate::source::outline::Home;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Arc;

impl Network {
    /// Some nodes, with all below them. A domain's sets name objects by their number, so there all stay, without links.
    pub fn part(&self, nodes: &[NodeId]) -> Network {
        let kept: Vec<NodeId> = if self.domain.is_some() { (0..self.nodes.len()).collect() } else { nodes.into() };
        let mut ids = vec![None; self.nodes.len()];
        nodes
            .iter()
            .enumerate()
            .for_each(|(id, &node)| ids[node] = Some(if self.domain.is_some() { node } else { id }));
        let node = |old: NodeId| {
            let Node { name, kind, links } = &self.nodes[old];
            let links = links
                .iter()
                .filter(|_| ids[old].is_some())
                .filter_map(|link| Some(Link { child: ids[link.child]?, ..*link }));
            Node { name: name.clone(), kind: *kind, links: links.collect() }
        };
        Network {
            kinds: self.kinds.clone(),
            nodes: kept.into_iter().map(node).collect(),
            selections: self.selections.clone(),
            domain: self.domain,
            name: self.name.clone(),
            selection_ids: FxHashMap::default(),
        }
    }

    /// The machine must have the states of the one that it replaces, and no other subjects. Their order may differ.
    pub fn with_machine(&self, home: Home, machine: &Arc<Machine>) -> Network {
        let mut network = self.clone();
        let Some(old) = self.kinds.iter().find(|kind| kind.is_at(home)).and_then(NodeKind::machine) else {
            return network;
        };
        let new_id = |&subject: &SubjectId| machine.subjects.iter().position(|it| it.is_like(&old.subjects[subject]));
        let mut renumbered = FxHashMap::default();
        for link in
            network.nodes.iter_mut().filter(|node| self.kinds[node.kind].is_at(home)).flat_map(|node| &mut node.links)
        {
            link.selection = *renumbered.entry(link.selection).or_insert_with(|| {
                let subjects: BTreeSet<SubjectId> =
                    self.selections[link.selection as usize].iter().filter_map(new_id).collect();
                network.selections.push(subjects.into_iter().collect());
                network.selections.len() as u32 - 1
            });
        }
        for kind in network.kinds.iter_mut().filter(|kind| kind.is_at(home)) {
            kind.source = Some((home, machine.clone()));
        }
        network
    }
}
