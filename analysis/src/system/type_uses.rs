//! How the known nodes use each type.

use super::catalog::{base_types, type_names};
use super::hierarchy::{Hierarchy, hierarchy};
use super::sight::Sight;
use crate::model::{Key, Name, is_framework_type};
use crate::source::db::SourceDb;
use crate::source::inputs::{FileKind, System};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The nodes of one type that have equally many children of each type.
#[derive(Debug, PartialEq, Eq)]
pub struct Combination {
    pub children: Vec<ChildrenOfType>,
    pub nodes: Vec<Name>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct ChildrenOfType {
    pub type_name: Name,
    pub count: u32,
    /// Whether `FwCHILDREN` selects them.
    pub is_in_all: bool,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct TypeUse {
    pub nodes: Vec<Name>,
    /// Only of nodes that have children.
    pub combinations: Vec<Combination>,
    /// The types of the nodes that see one of these.
    pub parents: Vec<Name>,
}

/// One for each type, so that a new row of the hierarchy concerns only the types that it names.
#[salsa::tracked(returns(as_deref))]
pub fn type_use(db: &dyn SourceDb, system: System, name: Key) -> Option<Arc<TypeUse>> {
    type_uses(db, system).get(&name).cloned()
}

#[salsa::tracked(returns(copy))]
pub fn has_nodes(db: &dyn SourceDb, system: System) -> bool {
    !hierarchy(db, system).nodes.is_empty()
}

/// How each type is used.
#[salsa::tracked]
pub fn type_uses(db: &dyn SourceDb, system: System) -> FxHashMap<Key, Arc<TypeUse>> {
    let Hierarchy { nodes, types, .. } = hierarchy(db, system);
    let mut uses: Vec<TypeUse> = types.iter().map(|_| TypeUse::default()).collect();
    let mut combination_ids = FxHashMap::default();
    let sight = Sight::of(db, system);
    for (id, node) in nodes.iter().enumerate() {
        let used = &mut uses[node.type_id as usize];
        used.nodes.push(node.name.clone());
        let mut child_types: Vec<_> = sight.from(id).map(|it| (nodes[it.node].type_id, it.is_in_all)).collect();
        if child_types.is_empty() {
            continue;
        }
        child_types.sort_unstable();
        let counts: Vec<_> = child_types.chunk_by(PartialEq::eq).map(|run| (run[0], run.len() as u32)).collect();
        let id = *combination_ids.entry((node.type_id, counts)).or_insert_with_key(|(_, counts)| {
            let children = counts
                .iter()
                .map(|&((id, is_in_all), count)| ChildrenOfType {
                    type_name: types[id as usize].clone(),
                    count,
                    is_in_all,
                })
                .collect();
            used.combinations.push(Combination { children, nodes: Vec::new() });
            used.combinations.len() - 1
        });
        used.combinations[id].nodes.push(node.name.clone());
    }
    let links = combination_ids
        .into_keys()
        .flat_map(|(parent, counts)| counts.into_iter().map(move |((child, _), _)| (child, parent)));
    for (child, parent) in links.collect::<BTreeSet<_>>() {
        uses[child as usize].parents.push(types[parent as usize].clone());
    }
    types.iter().map(Name::key).zip(uses.into_iter().map(Arc::new)).collect()
}

/// The types of the known nodes, and the base types of those and of the catalog's.
#[salsa::tracked]
pub fn types_in_use(db: &dyn SourceDb, system: System) -> FxHashSet<Key> {
    let names = hierarchy(db, system).types.iter().chain(type_names(db, system).values());
    names.flat_map(|name| base_types(name).map(Name::new).chain([name.clone()])).map(Key).collect()
}

/// Generated domains have their own copies of their types, so only exports and tables count.
pub fn undefined_types(db: &dyn SourceDb, system: System) -> Vec<Name> {
    if !system.files(db).iter().any(|file| matches!(file.kind(db), FileKind::Export | FileKind::Hierarchy)) {
        return Vec::new();
    }
    let is_undefined = |name: &&Name| !type_names(db, system).contains_key(&name.key()) && !is_framework_type(name);
    hierarchy(db, system).types.iter().filter(is_undefined).cloned().collect()
}
