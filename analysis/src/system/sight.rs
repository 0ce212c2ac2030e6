//! Whom a node's `$` terms can name. Mostly that is its children, and `FwCHILDREN` is all of them.

use super::catalog::{base_types, catalog};
use super::hierarchy::{Hierarchy, KnownId, hierarchy};
use crate::model::{ALL_CHILDREN, MachineHeading, Name};
use crate::source::db::SourceDb;
use crate::source::inputs::System;
use rustc_hash::{FxHashMap, FxHashSet};

const MAJORITY: &str = "FwDevMajority";

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SeenNode {
    pub node: KnownId,
    /// Whether `FwCHILDREN` selects it.
    pub is_in_all: bool,
}

pub struct Sight<'a> {
    hierarchy: &'a Hierarchy,
    siblings: &'a FxHashMap<KnownId, Vec<SeenNode>>,
    majority: Option<u32>,
}

pub fn is_majority(type_name: &Name) -> bool {
    type_name.is(MAJORITY)
}

/// With one other type, fwFSM takes that type's set for `FwCHILDREN`. With more, it joins all the sets.
pub fn majority_is_in_all<'a>(types: impl Iterator<Item = &'a Name>) -> bool {
    let mut others = types.filter(|name| !is_majority(name)).map(|name| base_types(name).next().unwrap_or(name));
    others.next().is_some_and(|first| others.any(|other| !other.eq_ignore_ascii_case(first)))
}

impl<'a> Sight<'a> {
    pub fn of(db: &'a dyn SourceDb, system: System) -> Sight<'a> {
        let hierarchy = hierarchy(db, system);
        let majority = hierarchy.types.iter().position(is_majority).map(|it| it as u32);
        Sight { hierarchy, siblings: siblings_seen(db, system), majority }
    }

    pub fn from(&self, node: usize) -> impl Iterator<Item = SeenNode> {
        let Hierarchy { nodes, types, .. } = self.hierarchy;
        let (children, type_of) = (&nodes[node].children, |child: KnownId| nodes[child].type_id);
        let left_out =
            self.majority.filter(|_| !majority_is_in_all(children.iter().map(|&it| &types[type_of(it) as usize])));
        let siblings = children.is_empty().then(|| self.siblings.get(&(KnownId(node as u32)))).flatten();
        let own = children.iter().map(move |&node| SeenNode { node, is_in_all: Some(type_of(node)) != left_out });
        own.chain(siblings.into_iter().flatten().copied())
    }
}

/// What the sight of a type's nodes depends on. Most edits leave it as it is.
#[derive(PartialEq, Eq)]
struct Outlook {
    is_associated: bool,
    named_types: Vec<Name>,
}

#[salsa::tracked(returns(deref))]
fn outlooks(db: &dyn SourceDb, system: System) -> Vec<Option<Outlook>> {
    let catalog = catalog(db, system);
    let outlook = |name| {
        let MachineHeading { associated, subjects, .. } = catalog.heading(name)?;
        let named_types = subjects.iter().filter(|it| it.is_type()).map(|it| it.name().clone()).collect();
        Some(Outlook { is_associated: *associated, named_types })
    };
    hierarchy(db, system).types.iter().map(outlook).collect()
}

/// A logical object with no children sees its siblings, and `FwCHILDREN` is the devices among them. A table may just
/// leave out the lower levels, so there it is taken to be one only if its type names a sibling's type.
#[salsa::tracked]
fn siblings_seen(db: &dyn SourceDb, system: System) -> FxHashMap<KnownId, Vec<SeenNode>> {
    let Hierarchy { nodes, types, .. } = hierarchy(db, system);
    let entries: Vec<_> = outlooks(db, system).iter().map(Option::as_ref).collect();
    let type_of = |node: KnownId| nodes[node].type_id as usize;
    let mut seen = FxHashMap::default();
    for siblings in nodes.iter().map(|parent| &parent.children) {
        let present = std::cell::LazyCell::new(|| siblings.iter().map(|&it| type_of(it)).collect::<FxHashSet<_>>());
        for &watcher in siblings {
            let (node, entry) = (&nodes[watcher], entries[type_of(watcher)]);
            let may_see = node.children.is_empty() && node.sees_siblings != Some(false);
            let Some(entry) = entry.filter(|it| may_see && !it.is_associated && !it.named_types.is_empty()) else {
                continue;
            };
            let names = |name: &str| entry.named_types.iter().any(|written| written.is(name));
            let is_named = |id: usize| names(&types[id]) || base_types(&types[id]).any(names);
            if node.sees_siblings.is_none() && !present.iter().any(|&it| it != type_of(watcher) && is_named(it)) {
                continue;
            }
            let sight = |&node: &KnownId| {
                let is_device =
                    entries[type_of(node)].is_none_or(|it| it.is_associated) && nodes[node].children.is_empty();
                let is_in_all = is_device && !is_majority(&types[type_of(node)]);
                let is_selected = is_named(type_of(node)) || (is_in_all && names(ALL_CHILDREN));
                (node != watcher && is_selected).then_some(SeenNode { node, is_in_all })
            };
            seen.entry(watcher).or_insert_with(|| siblings.iter().filter_map(sight).collect());
        }
    }
    seen
}
