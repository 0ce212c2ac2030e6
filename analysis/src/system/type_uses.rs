//! How the known nodes use each type.

use super::catalog::{base_types, type_names};
use super::hierarchy::{Hierarchy, hierarchy};
use crate::model::{Key, Name};
use crate::source::db::SourceDb;
use crate::source::inputs::System;
use rustc_hash::{FxHashMap, FxHashSet};

/// The nodes of one type that have equally many children of each type.
#[derive(Debug, PartialEq, Eq)]
pub struct Combination {
    pub children: Vec<(Name, u32)>,
    pub nodes: Vec<Name>,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct TypeUse {
    pub nodes: Vec<Name>,
    /// Only of nodes that have children.
    pub combinations: Vec<Combination>,
}

/// How each type is used.
#[salsa::tracked]
pub fn type_uses(db: &dyn SourceDb, system: System) -> FxHashMap<Key, TypeUse> {
    let Hierarchy { nodes, types, .. } = hierarchy(db, system);
    let mut uses: Vec<TypeUse> = types.iter().map(|_| TypeUse::default()).collect();
    let mut combination_ids = FxHashMap::default();
    for node in nodes {
        let used = &mut uses[node.type_id as usize];
        used.nodes.push(node.name.clone());
        if node.children.is_empty() {
            continue;
        }
        let mut child_types: Vec<u32> = node.children.iter().map(|&child| nodes[child as usize].type_id).collect();
        child_types.sort_unstable();
        let counts: Vec<(u32, u32)> = child_types.chunk_by(u32::eq).map(|run| (run[0], run.len() as u32)).collect();
        let id = *combination_ids.entry((node.type_id, counts)).or_insert_with_key(|(_, counts)| {
            let children = counts.iter().map(|&(id, count)| (types[id as usize].clone(), count)).collect();
            used.combinations.push(Combination { children, nodes: Vec::new() });
            used.combinations.len() - 1
        });
        used.combinations[id].nodes.push(node.name.clone());
    }
    types.iter().map(Name::key).zip(uses).collect()
}

/// The types of the known nodes, and the base types of those and of the catalog's.
#[salsa::tracked]
pub fn types_in_use(db: &dyn SourceDb, system: System) -> FxHashSet<Key> {
    let names = hierarchy(db, system).types.iter().chain(type_names(db, system).values());
    names.flat_map(|name| base_types(name).map(Name::new).chain([name.clone()])).map(Key).collect()
}
