//! What the names in a requirements file mean below a node.

use super::catalog::base_types;
use super::domain::Domain;
use super::network::{Network, NodeId, NodeKind};
use super::shapes::structure;
use crate::model::{ALL_CHILDREN, Name, Requirements, Subject};
use crate::system::domain::SetId;
use rustc_hash::FxHashSet;
use std::cell::LazyCell;
use std::collections::BTreeSet;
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
    /// The top node and all below it, and then the same for each of `further`.
    pub nodes: Vec<NodeId>,
    /// What the requirements test, though no code leads to it from the top node.
    pub further: Vec<NodeId>,
    /// Objects of a tested class that do not count, since they take their commands from outside the tree.
    pub left_out: Vec<NodeId>,
}

impl<'a> Binding<'a> {
    pub fn new(top: Top<'a>) -> Binding<'a> {
        Binding { top, nodes: top.network.below(top.node, |_, _| true), further: Vec::new(), left_out: Vec::new() }
    }

    /// A test of a set or a type is about all its members, whether or not anybody names them.
    pub fn covering(top: Top<'a>, requirements: &Requirements) -> Binding<'a> {
        let (network, below) = (top.network, Binding::new(top));
        let inside: FxHashSet<NodeId> = below.nodes.iter().copied().collect();
        let others = match top.domain {
            Some(domain) => NodeId::below(domain.objects.len()).filter(|it| !inside.contains(it)).collect(),
            None => network.unnamed_below(&below.nodes),
        };
        let outside = Binding { nodes: others, top, further: Vec::new(), left_out: Vec::new() };
        let commanded = LazyCell::new(|| {
            let senders = outside.nodes.iter().filter(|_| top.domain.is_some());
            senders.flat_map(|&it| network.commanded_by(it)).collect::<FxHashSet<NodeId>>()
        });
        let (mut further, mut left_out) = (BTreeSet::new(), BTreeSet::new());
        for subject in requirements.tested_subjects().map(|it| &requirements.subjects[it]) {
            // A single node must be in the tree, and `FwCHILDREN` is.
            if matches!(subject, Subject::Object(_)) && top.domain.is_some() || subject.name().is(ALL_CHILDREN) {
                continue;
            }
            for node in outside.selected(subject) {
                let belongs_elsewhere = subject.is_type() && commanded.contains(&node);
                if belongs_elsewhere {
                    left_out.insert(node)
                } else {
                    further.insert(node)
                };
            }
        }
        let mut further: Vec<NodeId> = further.into_iter().collect();
        if further.len() > 1 {
            further.sort_by_key(|&node| std::cmp::Reverse(structure(network).height[node]));
        }
        let mut nodes = below.nodes;
        nodes.extend(network.below_any(&further, |_, link| !inside.contains(&link.child)));
        nodes.iter().for_each(|node| _ = left_out.remove(node));
        Binding { top, nodes, further, left_out: left_out.into_iter().collect() }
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
        let ids: BTreeSet<usize> = nodes.iter().map(|&node| self.top.network.nodes[node].kind).collect();
        ids.into_iter().map(|id| &self.top.network.kinds[id]).collect()
    }
}
