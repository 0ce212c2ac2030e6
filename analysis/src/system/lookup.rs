//! Finds a node by name, in the tree of types or in a domain.

use super::binding::{Binding, Top};
use super::domain::domain;
use super::generated::is_generated;
use super::network::build::network_of_domain;
use super::network::types::network_of_types;
use super::network::{Network, NodeId};
use crate::model::{Name, Requirements};
use crate::source::db::SourceDb;
use crate::source::inputs::{FileKind, SourceFile, System, file_name};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Unbound {
    NoSystemLine,
    NoNodes(Name),
    UnknownNode {
        name: Name,
        near: Option<Name>,
    },
    /// With the file of each node of that name; `None` is the hierarchy.
    Ambiguous {
        name: Name,
        files: Vec<Option<String>>,
    },
}

/// The tree of types, then each domain. A domain that the user named comes first.
pub fn networks(db: &dyn SourceDb, system: System, named: Option<SourceFile>) -> impl Iterator<Item = &Network> {
    let is_domain = move |file: &SourceFile| file.kind(db) == FileKind::Domain;
    let named = named.filter(is_domain);
    let others = system.files(db).iter().copied().filter(is_domain).filter(move |file| Some(*file) != named);
    let files = named.map(Some).into_iter().chain([None]).chain(others.map(Some));
    files.map(move |file| file.map_or_else(|| network_of_types(db, system), |file| network_of_domain(db, file)))
}

pub fn network_of(db: &dyn SourceDb, system: System, file: SourceFile) -> &Network {
    if file.kind(db) == FileKind::Domain { network_of_domain(db, file) } else { network_of_types(db, system) }
}

pub fn top_at<'a>(db: &'a dyn SourceDb, network: &'a Network, node: NodeId) -> Top<'a> {
    Top { network, domain: network.domain.map(|file| domain(db, file)), node }
}

pub fn top_named<'a>(
    db: &'a dyn SourceDb,
    system: System,
    file: Option<SourceFile>,
    name: &str,
) -> Result<Top<'a>, Unbound> {
    let nodes_of = |network: &'a Network| {
        NodeId::below(network.nodes.len())
            .filter(move |&it| network.nodes[it].name.is(name))
            .map(move |it| top_at(db, network, it))
    };
    let mut found: Vec<Top> = networks(db, system, file).flat_map(nodes_of).collect();
    // A domain that the user named decides, and a generated one only repeats a node of the hierarchy.
    let rank = |top: &Top| {
        top.network
            .domain
            .map_or(1, |it| if Some(it) == file { 0 } else { 1 + usize::from(is_generated(db, system, it)) })
    };
    let best = found.iter().map(rank).min();
    found.retain(|top| Some(rank(top)) == best);
    if found.len() > 1 {
        let files = found.iter().map(|top| top.network.domain.map(|it| file_name(db, it).to_owned())).collect();
        return Err(Unbound::Ambiguous { name: Name::new(name), files });
    }
    found.pop().ok_or_else(|| {
        let names: Vec<&str> =
            networks(db, system, file).flat_map(|it| it.nodes.iter()).map(|node| &*node.name).collect();
        if names.is_empty() {
            return Unbound::NoNodes(Name::new(name));
        }
        Unbound::UnknownNode { name: Name::new(name), near: smi_syntax::nearest(name, names).map(Name::new) }
    })
}

pub fn binding_of<'a>(
    db: &'a dyn SourceDb,
    system: System,
    requirements: &Requirements,
) -> Result<Binding<'a>, Unbound> {
    let top = requirements.systems.first().ok_or(Unbound::NoSystemLine)?;
    Ok(Binding::covering(top_of_requirements(db, system, requirements.subjects[top.subject].name())?, requirements))
}

/// A requirements file names no domain. Where the file of a node's type is missing, a generated domain has its code.
pub fn top_of_requirements<'a>(db: &'a dyn SourceDb, system: System, name: &str) -> Result<Top<'a>, Unbound> {
    let top = top_named(db, system, None, name)?;
    if top.domain.is_some() || top.network.kind_of(top.node).source.is_some() {
        return Ok(top);
    }
    let in_domains = networks(db, system, None).filter(|it| it.domain.is_some());
    let in_domains = in_domains.filter_map(|network| Some(top_at(db, network, network.node_named(name)?)));
    match in_domains.collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        _ => Ok(top),
    }
}
