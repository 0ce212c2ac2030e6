//! What the names in a requirements file mean below a node.

use super::catalog::base_types;
use super::domain::Domain;
use super::network::{Network, NodeId, NodeKind};
use crate::model::{ALL_CHILDREN, Name, Subject};
use crate::system::domain::SetId;
use std::sync::Arc;

/// A node, with the network that it is in.
#[derive(Clone, Copy)]
pub struct Top<'a> {
    pub network: &'a Network,
    pub domain: Option<&'a Arc<Domain>>,
    pub node: NodeId,
}

impl<'a> Top<'a> {
    pub fn name(&self) -> &'a Name {
        &self.network.nodes[self.node].name
    }
}

/// The nodes that a requirements file can speak of.
pub struct Binding<'a> {
    pub top: Top<'a>,
    /// The top node and all below it.
    pub nodes: Vec<NodeId>,
}

impl<'a> Binding<'a> {
    pub fn new(top: Top<'a>) -> Binding<'a> {
        Binding { top, nodes: top.network.below(top.node, |_, _| true) }
    }

    /// A bare name is a node, or else a type or class.
    pub fn selected(&self, subject: &Subject) -> Vec<NodeId> {
        let (network, name) = (self.top.network, subject.name());
        let nodes = |is_wanted: &dyn Fn(NodeId) -> bool| {
            self.nodes.iter().copied().filter(|&node| is_wanted(node)).collect::<Vec<_>>()
        };
        let is_of_type = |node: NodeId| {
            name.is(&network.kind_of(node).name) || base_types(&network.kind_of(node).name).any(|it| name.is(it))
        };
        match (subject, self.top.domain) {
            (Subject::Object(_), _) => Some(nodes(&|node| network.nodes[node].name.is(name)))
                .filter(|it| !it.is_empty())
                .unwrap_or_else(|| nodes(&is_of_type)),
            (Subject::Type(_) | Subject::EachOfType(_), _) if name.is(ALL_CHILDREN) => {
                network.nodes[self.top.node].links.iter().map(|link| link.child).collect()
            }
            (Subject::Type(_) | Subject::EachOfType(_), _) => nodes(&is_of_type),
            (Subject::Set(_), Some(domain)) => {
                let parts: Vec<SetId> =
                    domain.set_id(name).into_iter().flat_map(|set| domain.simple_sets(set)).collect();
                nodes(&|node| parts.iter().any(|&part| domain.sets[part].members.contains(&node)))
            }
            _ => Vec::new(),
        }
    }

    /// Each kind once.
    pub fn kinds(&self, nodes: &[NodeId]) -> Vec<&'a NodeKind> {
        let ids: std::collections::BTreeSet<usize> =
            nodes.iter().map(|&node| self.top.network.nodes[node].kind).collect();
        ids.into_iter().map(|id| &self.top.network.kinds[id]).collect()
    }
}
