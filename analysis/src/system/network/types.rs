//! The network of a tree of types. Its nodes are many and rest on little, so they are built apart and outlive most
//! edits.

use super::build::placeholder_names;
use super::{Link, Network, Node, NodeKind, Nodes, Placement};
use crate::model::{Name, Subject, SubjectId, WithIds};
use crate::source::db::SourceDb;
use crate::source::declarations::machine_at;
use crate::source::inputs::System;
use crate::system::catalog::catalog;
use crate::system::context::template::TypeSubjects;
use crate::system::hierarchy::hierarchy;
use crate::system::network::NodeId;
use crate::system::sight::{SeenNode, Sight};
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Default)]
struct Skeleton {
    nodes: Arc<Nodes>,
    placement: Arc<Placement>,
    selections: Vec<Vec<SubjectId>>,
    /// The kinds that follow those of the types.
    placeholders: Vec<Name>,
    /// Each parent's kind, child's kind and selection once, in the order of the nodes.
    pairs: Vec<(usize, usize, u32)>,
}

fn kinds(db: &dyn SourceDb, system: System) -> Vec<NodeKind> {
    let catalog = catalog(db, system);
    let kind = |name: &Name| {
        let source =
            catalog.get(name).and_then(|entry| Some((entry.declaration, machine_at(db, entry.declaration)?.clone())));
        NodeKind::new(source.as_ref().map_or(name, |(_, machine)| &machine.name.name).clone(), source, false)
    };
    hierarchy(db, system).types.iter().map(kind).collect()
}

/// Those of each type that is no device.
#[salsa::tracked(returns(deref))]
fn subjects_of_types(db: &dyn SourceDb, system: System) -> Vec<Option<Vec<Subject>>> {
    let catalog = catalog(db, system);
    hierarchy(db, system)
        .types
        .iter()
        .map(|name| Some(catalog.heading(name).filter(|it| it.is_logical_type)?.subjects.clone()))
        .collect()
}

#[salsa::tracked(no_eq)]
fn skeleton(db: &dyn SourceDb, system: System) -> Skeleton {
    let (catalog, hierarchy, subjects) = (catalog(db, system), hierarchy(db, system), subjects_of_types(db, system));
    let (mut skeleton, mut nodes, sight) = (Skeleton::default(), Vec::new(), Sight::of(db, system));
    let mut selection_ids = FxHashMap::default();
    let mut select = |skeleton: &mut Skeleton, kind: usize, child_kind: usize, selected: Vec<SubjectId>| {
        let selection = *selection_ids.entry(selected).or_insert_with_key(|selected| {
            skeleton.selections.push(selected.clone());
            skeleton.selections.len() as u32 - 1
        });
        skeleton.pairs.push((kind, child_kind, selection));
        selection
    };
    let mut selections = FxHashMap::default();
    for (id, node) in hierarchy.nodes.iter().enumerate() {
        let (kind, mut links) = (node.type_id as usize, Vec::new());
        for (own, SeenNode { node: child, is_in_all }) in
            subjects[kind].iter().flat_map(|own| sight.from(id).map(move |it| (own, it)))
        {
            let child_kind = hierarchy.nodes[child].type_id as usize;
            let selection = *selections.entry((kind, child_kind, is_in_all)).or_insert_with(|| {
                select(
                    &mut skeleton,
                    kind,
                    child_kind,
                    TypeSubjects::of(own).selecting(catalog, &hierarchy.types[child_kind], is_in_all),
                )
            });
            links.push(Link { child: NodeId(child.index()), selection });
        }
        nodes.push(Node { name: node.name.clone(), kind, links });
    }
    let mut placeholders = FxHashMap::default();
    for node in 0..nodes.len() {
        let kind = nodes[node].kind;
        for (id, subject) in subjects[kind].iter().flatten().with_ids::<SubjectId>().filter(|(_, it)| !it.is_type()) {
            let (placeholder, selection) = *placeholders.entry((kind, id)).or_insert_with(|| {
                let placeholder = subjects.len() + skeleton.placeholders.len();
                skeleton.placeholders.push(subject.name().clone());
                (placeholder, select(&mut skeleton, kind, placeholder, vec![id]))
            });
            for name in placeholder_names(subject.name(), subject.is_plural()) {
                let child = NodeId(nodes.len());
                nodes.push(Node { name, kind: placeholder, links: Vec::new() });
                nodes[node].links.push(Link { child, selection });
            }
        }
    }
    let placement = Placement::of(hierarchy, |node| subjects[nodes[node].kind].is_some());
    Skeleton { nodes: Arc::new(nodes.into()), placement: Arc::new(placement), ..skeleton }
}

#[salsa::tracked(no_eq)]
pub fn network_of_types(db: &dyn SourceDb, system: System) -> Network {
    let Skeleton { nodes, placement, selections, placeholders, pairs } = skeleton(db, system);
    let mut kinds = kinds(db, system);
    kinds.extend(placeholders.iter().map(|name| NodeKind::new(name.clone(), None, true)));
    let mut network = Network {
        kinds,
        nodes: nodes.clone(),
        placement: placement.clone(),
        selections: selections.clone(),
        ..Network::default()
    };
    for &(kind, child_kind, selection) in pairs {
        if network.kinds[child_kind].source.is_none()
            && let Some(parent) = network.logic_of_kind(kind)
        {
            network.add_tested_states(&parent, child_kind, &selections[selection as usize]);
        }
    }
    network
}
