//! Finds a node by name, and what the names in a requirements file mean below it.

use super::catalog::base_types;
use super::domain::{Domain, domain};
use super::network::{Kind, Network, NodeId, network_of_domain, network_of_types};
use crate::db::{Db, FileKind, SourceFile, System};
use crate::model::*;
use crate::source::declarations;
use std::sync::Arc;

/// A node, with the network that it is in.
#[derive(Clone, Copy)]
pub struct Top<'a> {
    pub network: &'a Network,
    pub domain: Option<&'a Domain>,
    pub node: NodeId,
}

/// The tree of types, then each domain. A domain that the user named comes first.
pub fn networks(db: &dyn Db, system: System, named: Option<SourceFile>) -> impl Iterator<Item = &Network> {
    let is_domain = move |file: &SourceFile| file.kind(db) == FileKind::Domain;
    let named = named.filter(is_domain);
    let others = system.files(db).iter().copied().filter(is_domain).filter(move |file| Some(*file) != named);
    let files = named.map(Some).into_iter().chain([None]).chain(others.map(Some));
    files.map(move |file| file.map_or_else(|| network_of_types(db, system), |file| network_of_domain(db, file)))
}

impl<'a> Top<'a> {
    pub fn new(db: &'a dyn Db, network: &'a Network, node: NodeId) -> Top<'a> {
        Top { network, domain: network.domain.map(|file| domain(db, file)), node }
    }

    pub fn named(db: &'a dyn Db, system: System, file: Option<SourceFile>, name: &str) -> Result<Top<'a>, String> {
        let found =
            networks(db, system, file).find_map(|network| Some(Top::new(db, network, network.node_named(name)?)));
        found.ok_or_else(|| {
            let names: Vec<&str> =
                networks(db, system, file).flat_map(|it| &it.nodes).map(|node| &*node.name).collect();
            let hint = if names.is_empty() { "; templates need a hierarchy to have nodes" } else { "" };
            format!(
                "this system has no node `{name}`{hint}{}",
                crate::wording::did_you_mean(smi_syntax::nearest(name, names))
            )
        })
    }

    pub fn name(&self) -> &'a Name {
        &self.network.nodes[self.node].name
    }
}

pub fn requirements_in(db: &dyn Db, file: SourceFile) -> Option<&Arc<Requirements>> {
    match declarations(db, file).first()? {
        Declaration::Requirements(requirements) => Some(requirements),
        _ => None,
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

    pub fn of_file(db: &'a dyn Db, system: System, requirements: &Requirements) -> Result<Binding<'a>, String> {
        let top = requirements.systems.first().ok_or("this file names no system: begin it with `system TOP_NODE`")?;
        Top::named(db, system, None, requirements.subjects[top.subject].name()).map(Binding::new)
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
            (Subject::Type(_), _) if name.is(ALL_CHILDREN) => {
                network.nodes[self.top.node].links.iter().map(|link| link.child).collect()
            }
            (Subject::Type(_), _) => nodes(&is_of_type),
            (Subject::Set(_), Some(domain)) => {
                let parts: Vec<usize> =
                    domain.set_id(name).into_iter().flat_map(|set| domain.simple_sets(set)).collect();
                nodes(&|node| parts.iter().any(|&part| domain.sets[part].members.contains(&node)))
            }
            _ => Vec::new(),
        }
    }

    /// Each kind once.
    pub fn kinds(&self, nodes: &[NodeId]) -> Vec<&'a Kind> {
        let ids: std::collections::BTreeSet<usize> =
            nodes.iter().map(|&node| self.top.network.nodes[node].kind).collect();
        ids.into_iter().map(|id| &self.top.network.kinds[id]).collect()
    }
}
