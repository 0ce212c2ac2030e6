//! The nodes that a user can pick to simulate, or to write requirements for.

use crate::model::{Name, WithIds, is_framework_type};
use crate::query::database::Db;
use crate::source::inputs::{SourceFile, System};
use crate::system::generated::is_generated;
use crate::system::lookup::networks;
use crate::system::network::{Network, NodeId};

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FoundNode {
    pub name: Name,
    pub type_name: Name,
    /// Where its type is declared.
    pub file: Option<SourceFile>,
    /// The hand-written domain that it is an object of.
    pub domain: Option<SourceFile>,
    /// Of the shortest way down from a root.
    pub depth: usize,
}

/// Those with behaviour whose name or type has every word of the query.
pub fn search(db: &dyn Db, system: System, query: &str) -> Vec<FoundNode> {
    let words: Vec<String> = query.split_whitespace().map(str::to_ascii_lowercase).collect();
    let mut found = Vec::new();
    for network in networks(db, system, None).filter(|it| it.domain.is_none_or(|file| !is_generated(db, system, file)))
    {
        let depths = depths(network);
        for (id, node) in network.nodes.iter().with_ids::<NodeId>() {
            let kind = network.kind_of(id);
            let is_named = || {
                let names = format!("{} {}", node.name, kind.name).to_ascii_lowercase();
                words.iter().all(|word| names.contains(word))
            };
            // Where the file of its type is missing, a generated domain may have the code.
            let has_code = kind.logic().is_some() || (kind.source.is_none() && network.has_unlinked_children(id));
            if has_code && !is_framework_type(&kind.name) && is_named() {
                let file = kind.source.as_ref().map(|(declaration, _)| declaration.file);
                let (name, type_name) = (node.name.clone(), kind.name.clone());
                found.push(FoundNode { name, type_name, file, domain: network.domain, depth: depths[id] });
            }
        }
    }
    found
}

fn depths(network: &Network) -> Vec<usize> {
    let mut depths = vec![0; network.nodes.len()];
    network.nodes.iter().flat_map(|node| &node.links).for_each(|link| depths[link.child] = usize::MAX);
    let roots = Vec::from_iter(NodeId::below(depths.len()).filter(|&node| depths[node] == 0));
    for node in network.below_any(&roots, |_, _| true) {
        for link in &network.nodes[node].links {
            depths[link.child] = depths[link.child].min(depths[node] + 1);
        }
    }
    depths
}
