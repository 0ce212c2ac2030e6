//! Who takes part in a running system, and who is linked to whom. Where a link leads from one domain to another, a
//! stand-in comes between its ends.

use crate::system::network::{Link, Network, NodeId, NodeKind};
use rustc_hash::FxHashMap;

/// In place of a selection, for a node that takes part though nobody names it.
pub const UNSELECTED: u32 = u32::MAX;

pub struct Participants<'a> {
    network: &'a Network,
    pub roots: Vec<NodeId>,
    /// The roots, and each other one after its first parent. Stand-ins have the numbers after the network's nodes.
    pub nodes: Vec<NodeId>,
    pub links: FxHashMap<NodeId, Vec<Link>>,
    pub stand_ins: Vec<StandIn>,
}

/// All that the nodes of one domain have of a node of another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct StandIn {
    pub real: NodeId,
    /// The control unit of the domain that holds it.
    pub held_by: Option<NodeId>,
}

impl<'a> Participants<'a> {
    /// All below the roots by the links that are kept. Each of `further` that is not among them joins below the first.
    pub fn new(
        network: &'a Network,
        roots: Vec<NodeId>,
        further: &[NodeId],
        keeps: impl Fn(NodeId, &Link) -> bool,
    ) -> Participants<'a> {
        let (nodes, links, stand_ins) = Default::default();
        let mut all = Participants { network, roots: roots.clone(), nodes, links, stand_ins };
        roots.iter().for_each(|&root| _ = all.add(root));
        let (mut ids, mut further, mut next) = (FxHashMap::default(), further.iter(), 0);
        loop {
            while let Some(&node) = all.nodes.get(next) {
                let links = match all.stand_in(node) {
                    Some(StandIn { real, .. }) => vec![Link { child: real, selection: UNSELECTED }],
                    None => {
                        let kept = network.nodes[node].links.iter().filter(|link| keeps(node, link));
                        kept.map(|&link| all.routed(node, link, &mut ids)).collect()
                    }
                };
                links.iter().for_each(|link| _ = all.add(link.child));
                all.links.insert(node, links);
                next += 1;
            }
            let Some(&child) = further.find(|&&it| all.add(it)) else { return all };
            all.links.entry(roots[0]).or_default().push(Link { child, selection: UNSELECTED });
        }
    }

    /// Says whether it is new.
    fn add(&mut self, node: NodeId) -> bool {
        let is_new = !self.links.contains_key(&node);
        if is_new {
            self.links.insert(node, Vec::new());
            self.nodes.push(node);
        }
        is_new
    }

    fn routed(&mut self, parent: NodeId, link: Link, ids: &mut FxHashMap<StandIn, NodeId>) -> Link {
        let network = self.network;
        if !network.is_remote(parent, link.child) || network.selections[link.selection as usize].is_empty() {
            return link;
        }
        let stand_in = StandIn { real: link.child, held_by: network.placement.control_unit_of(parent) };
        let child = *ids.entry(stand_in).or_insert_with(|| {
            self.stand_ins.push(stand_in);
            NodeId(network.nodes.len() + self.stand_ins.len() - 1)
        });
        Link { child, ..link }
    }

    pub fn stand_in(&self, node: NodeId) -> Option<StandIn> {
        node.index().checked_sub(self.network.nodes.len()).map(|index| self.stand_ins[index])
    }

    /// The node that it is, or stands for.
    pub fn real(&self, node: NodeId) -> NodeId {
        self.stand_in(node).map_or(node, |it| it.real)
    }

    pub fn kind(&self, node: NodeId) -> usize {
        self.network.nodes[self.real(node)].kind
    }

    pub fn kind_of(&self, node: NodeId) -> &'a NodeKind {
        &self.network.kinds[self.kind(node)]
    }
}
