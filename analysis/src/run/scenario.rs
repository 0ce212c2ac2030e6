//! Which system to run.

use crate::error::{Error, ScenarioError};
use crate::model::{Name, Requirements, WithIds};
use crate::query::database::Db;
use crate::source::declarations::requirements_in;
use crate::source::inputs::{FileKind, SourceFile, System, file_name};
use crate::system::binding::Binding;
use crate::system::generated::is_generated;
use crate::system::lookup::{binding_of, networks, top_named};
use crate::system::network::NodeId;

/// A system to run, and what surrounds it.
#[derive(Debug, Clone, Copy)]
pub struct Scenario<'a> {
    pub system: System,
    /// A requirements file; or a domain, whose objects then come before other nodes of the same name.
    pub file: Option<SourceFile>,
    /// The top node, unless the requirements name it.
    pub node: Option<&'a str>,
}

/// A scenario whose top node has been found.
pub struct Bound<'a> {
    pub binding: Binding<'a>,
    pub requirements: Option<&'a Requirements>,
}

impl Scenario<'_> {
    pub(crate) fn resolve(self, db: &dyn Db) -> Result<Bound<'_>, Error> {
        let Some((file, requirements)) = self.file.and_then(|file| Some((file, requirements_in(db, file)?))) else {
            let top = top_named(db, self.system, self.file, self.node.ok_or(ScenarioError::NoNode)?)?;
            return Ok(Bound { binding: Binding::new(top), requirements: None });
        };
        let binding = binding_of(db, self.system, requirements)?;
        if let Some(node) = self.node.filter(|node| !binding.top.name().is(node)) {
            let (file, top) = (file_name(db, file).into(), binding.top.name().clone());
            return Err(ScenarioError::OtherNode { file, top, node: node.into() }.into());
        }
        Ok(Bound { binding, requirements: Some(requirements) })
    }
}

/// The nodes with behaviour that no other node commands or tests, each with its domain if it is an object.
pub fn roots(db: &dyn Db, system: System) -> Vec<(Name, Option<SourceFile>)> {
    let is_own = |file: SourceFile| file.kind(db) == FileKind::Domain && !is_generated(db, system, file);
    let mut roots = Vec::new();
    for network in networks(db, system, None).filter(|network| network.domain.is_none_or(is_own)) {
        let mut has_parent = vec![false; network.nodes.len()];
        network.nodes.iter().with_ids::<NodeId>().for_each(|(id, node)| {
            node.links.iter().filter(|it| it.child != id).for_each(|it| has_parent[it.child] = true)
        });
        // In a circle everybody has a parent, so the first that no root covers stands for it.
        let mut is_covered = vec![false; network.nodes.len()];
        for node in
            NodeId::below(has_parent.len()).filter(|&node| !has_parent[node]).chain(NodeId::below(has_parent.len()))
        {
            if !is_covered[node] && !network.kind_of(node).is_device {
                network.below(node, |_, _| true).into_iter().for_each(|below| is_covered[below] = true);
                roots.push((network.nodes[node].name.clone(), network.domain));
            }
        }
    }
    roots
}
