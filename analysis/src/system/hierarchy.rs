//! The known nodes of a system: a directed acyclic graph, joined from every file that describes a part of it.

use super::exported::{exported_nodes, unnumbered};
use super::generated;
use crate::formats::listing::{Listing, Row};
use crate::model::{Key, Name, id_type, is_framework_type};
use crate::source::db::SourceDb;
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::source::limits::MAX_HIERARCHY_DEPTH;
use crate::source::readers::table_listing;
use rustc_hash::{FxHashMap, FxHashSet};
use smi_syntax::TextRange;

id_type!(KnownId(u32));

#[derive(PartialEq, Eq)]
pub struct KnownNode {
    pub name: Name,
    /// An index into [`Hierarchy::types`].
    pub type_id: u32,
    /// Without the framework's own objects.
    pub children: Vec<KnownId>,
    /// Whether it is a logical object with no children, if any file can tell.
    pub sees_siblings: Option<bool>,
    /// Whether it runs in a process of its own, if any file can tell.
    pub is_control_unit: Option<bool>,
    /// The parent in whose domain it runs, unless it is a control unit: the first that does not only refer to it.
    pub home: Option<KnownId>,
}

#[derive(PartialEq, Eq)]
pub struct TreeProblem {
    pub file: SourceFile,
    pub range: TextRange,
    pub flaw: TreeFlaw,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TreeFlaw {
    /// In the words of the file's reader.
    Unreadable(String),
    TwoTypes {
        node: Name,
        here: Name,
        first: Name,
    },
    ParentWithoutRow {
        node: Name,
        parent: Name,
        near: Option<Name>,
    },
    /// With the nodes on the way up from it.
    Cycle {
        node: Name,
        above: Vec<Name>,
    },
}

#[derive(Default, PartialEq, Eq)]
pub struct Hierarchy {
    pub nodes: Vec<KnownNode>,
    pub types: Vec<Name>,
    /// Every node, each after all its children.
    pub children_first: Vec<KnownId>,
    /// Entries of exports that only stand for a node that is listed elsewhere.
    pub references: usize,
    pub problems: Vec<TreeProblem>,
    /// Where each file that was left out goes past the depth limit.
    pub too_deep: Vec<(SourceFile, TextRange)>,
}

#[salsa::tracked]
pub fn hierarchy(db: &dyn SourceDb, system: System) -> Hierarchy {
    let mut listings: Vec<(SourceFile, &Listing)> = Vec::new();
    let tables = system.files(db).iter().filter(|file| file.kind(db) == FileKind::Hierarchy);
    listings.extend(tables.map(|&file| (file, table_listing(db, file))));
    let exported = exported_nodes(db, system);
    listings.extend(exported.listings.iter().map(|(file, listing)| (*file, listing)));
    listings.extend(generated::listings(db, system).iter().map(|(file, listing)| (*file, listing)));
    let mut too_deep = Vec::new();
    loop {
        match Joiner::join(db, &listings) {
            Ok(joined) => return Hierarchy { too_deep, references: joined.references + exported.references, ..joined },
            Err((file, range)) => {
                listings.retain(|(listed, _)| *listed != file);
                too_deep.push((file, range));
            }
        }
    }
}

#[derive(Default)]
struct Joiner<'a> {
    joined: Hierarchy,
    ids: FxHashMap<Key<&'a str>, KnownId>,
    type_ids: FxHashMap<Key<&'a str>, u32>,
    /// Parent, child, and who says so.
    edges: Vec<(KnownId, KnownId, SourceFile, &'a Row)>,
}

impl<'a> Joiner<'a> {
    fn join(db: &dyn SourceDb, listings: &[(SourceFile, &'a Listing)]) -> Result<Hierarchy, (SourceFile, TextRange)> {
        let mut joiner = Joiner::default();
        joiner.ids.reserve(listings.iter().map(|(_, listing)| listing.rows.len()).sum());
        // Only the table is written by hand. Exports and domains are often a part of a larger tree.
        let is_strict = |file: SourceFile| file.kind(db) == FileKind::Hierarchy;
        for &(file, listing) in listings {
            listing
                .problems
                .iter()
                .for_each(|(range, message)| joiner.complain(file, *range, TreeFlaw::Unreadable(message.clone())));
            let is_strict = is_strict(file);
            listing
                .rows
                .iter()
                .filter(|row| !is_strict || unnumbered(&row.node).is_none())
                .for_each(|row| joiner.add_node(file, row, is_strict));
        }
        for &(file, listing) in listings.iter().filter(|(file, _)| is_strict(*file)) {
            listing.rows.iter().for_each(|row| joiner.add_reference(file, row));
        }
        for &(file, listing) in listings {
            joiner.add_edges(file, listing, is_strict(file));
        }
        joiner.link()?;
        Ok(joiner.joined)
    }

    fn complain(&mut self, file: SourceFile, range: TextRange, flaw: TreeFlaw) {
        self.joined.problems.push(TreeProblem { file, range, flaw });
    }

    fn add_node(&mut self, file: SourceFile, row: &'a Row, is_strict: bool) {
        let Some(type_name) = &row.type_name else { return };
        let Hierarchy { nodes, types, .. } = &mut self.joined;
        let type_id = *self.type_ids.entry(Key(type_name)).or_insert_with(|| {
            types.push(type_name.clone());
            types.len() as u32 - 1
        });
        let id = *self.ids.entry(Key(&row.node)).or_insert_with(|| {
            nodes.push(KnownNode {
                name: row.node.clone(),
                type_id,
                children: Vec::new(),
                sees_siblings: None,
                is_control_unit: None,
                home: None,
            });
            KnownId(nodes.len() as u32 - 1)
        });
        let known = &mut nodes[id];
        known.sees_siblings = known.sees_siblings.or(row.sees_siblings);
        known.is_control_unit = known.is_control_unit.or(row.is_control_unit);
        let first_type = known.type_id;
        if first_type != type_id && is_strict {
            let (node, first) = (row.node.clone(), types[first_type as usize].clone());
            self.complain(file, row.range, TreeFlaw::TwoTypes { node, here: type_name.clone(), first });
        }
    }

    /// In a table, `&0001Name` is a second place of `Name`.
    fn add_reference(&mut self, file: SourceFile, row: &'a Row) {
        let Some(referent) = unnumbered(&row.node).filter(|_| row.type_name.is_some()) else { return };
        match self.ids.get(&Key(referent)) {
            Some(&id) => self.joined.references += usize::from(self.ids.insert(Key(&row.node), id).is_none()),
            None => self.add_node(file, row, false),
        }
    }

    /// Rows mostly follow the order of the nodes, so a good guess spares most lookups in a table too large to cache.
    fn find(&self, name: &'a Name, guess: KnownId) -> Option<KnownId> {
        let is_right = self.joined.nodes.get(guess.index()).is_some_and(|node| node.name == *name);
        if is_right { Some(guess) } else { self.ids.get(&Key(name)).copied() }
    }

    fn add_edges(&mut self, file: SourceFile, listing: &'a Listing, is_strict: bool) {
        let mut unknown = FxHashSet::default();
        let (mut last_child, mut last_parent) = (KnownId(0), KnownId(0));
        for row in &listing.rows {
            let (Some(parent), Some(child)) = (&row.parent, self.find(&row.node, KnownId(last_child.0 + 1))) else {
                continue;
            };
            last_child = child;
            match self.find(parent, last_parent) {
                Some(parent) => {
                    last_parent = parent;
                    self.edges.push((parent, child, file, row));
                }
                None if is_strict && unknown.insert(Key(parent)) => {
                    let names = self.joined.nodes.iter().map(|node| &*node.name).filter(|name| !row.node.is(name));
                    let near = (unknown.len() <= 20).then(|| smi_syntax::nearest(parent, names)).flatten();
                    let (node, parent, near) = (row.node.clone(), parent.clone(), near.map(Name::new));
                    self.complain(file, row.range, TreeFlaw::ParentWithoutRow { node, parent, near });
                }
                None => {}
            }
        }
    }

    /// Fills in the children by a depth-first walk, leaving out each edge that closes a cycle.
    fn link(&mut self) -> Result<(), (SourceFile, TextRange)> {
        const UNSEEN: u32 = 0;
        const ON_PATH: u32 = u32::MAX;
        let mut edges = std::mem::take(&mut self.edges);
        let Hierarchy { nodes, types, problems, children_first, .. } = &mut self.joined;
        let is_framework: Vec<bool> = types.iter().map(|name| is_framework_type(name)).collect();
        edges.retain(|edge| !is_framework[nodes[edge.1].type_id as usize]);
        let owning = edges.iter().filter(|(.., row)| !row.is_reference && unnumbered(&row.node).is_none());
        owning.chain(&edges).for_each(|&(parent, child, ..)| _ = nodes[child].home.get_or_insert(parent));
        edges.sort_by_key(|edge| (edge.0, edge.1));
        edges.dedup_by_key(|edge| (edge.0, edge.1));
        let mut first_edge = vec![edges.len(); nodes.len()];
        edges.iter().enumerate().rev().for_each(|(index, edge)| first_edge[edge.0] = index);

        let mut heights = vec![UNSEEN; nodes.len()];
        // Each node on the path, its next edge, and its height so far.
        let mut path: Vec<(KnownId, usize, u32)> = Vec::new();
        for root in KnownId::below(nodes.len()) {
            if heights[root] == UNSEEN {
                heights[root] = ON_PATH;
                path.push((root, first_edge[root], 1));
            }
            while let Some((node, next, height)) = path.last_mut() {
                let Some(&(_, child, file, row)) = edges.get(*next).filter(|edge| edge.0 == *node) else {
                    heights[*node] = *height;
                    children_first.push(*node);
                    path.pop();
                    continue;
                };
                match heights[child] {
                    UNSEEN => {
                        heights[child] = ON_PATH;
                        path.push((child, first_edge[child], 1));
                    }
                    ON_PATH => {
                        *next += 1;
                        let below = path.iter().rev().take(9).map(|step| step.0).take_while(|&it| it != child);
                        let above = below.chain([child]).map(|it| nodes[it].name.clone()).collect();
                        problems.push(TreeProblem {
                            file,
                            range: row.range,
                            flaw: TreeFlaw::Cycle { node: row.node.clone(), above },
                        });
                    }
                    below if below as usize >= MAX_HIERARCHY_DEPTH => return Err((file, row.range)),
                    below => {
                        (*next, *height) = (*next + 1, (*height).max(below + 1));
                        nodes[*node].children.push(child);
                    }
                }
            }
        }
        Ok(())
    }
}
