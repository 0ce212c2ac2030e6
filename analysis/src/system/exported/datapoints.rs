//! The tree's datapoints, joined from all exports. One is known by its WinCC OA system and its name.

use super::units::control_units;
use crate::formats::exported::{ExportedNode, ExportedTree};
use crate::model::{Key, Name};
use crate::source::inputs::SourceFile;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use smi_syntax::TextRange;
use std::collections::BTreeMap;

const ROOT: &str = "FSM";

pub struct Datapoint<'a> {
    pub name: &'a Name,
    pub system: Option<&'a str>,
    /// Without its system.
    pub device: Option<&'a str>,
    /// Each with the index of its file, in their order.
    pub types: SmallVec<[(usize, &'a Name, TextRange); 1]>,
    files: SmallVec<[usize; 2]>,
    pub is_control_unit: Option<bool>,
    pub is_childless: Option<bool>,
    /// It heads another tree than the FSM's, or is in one by its parent's name.
    is_foreign: bool,
    /// It is not in such a tree, nor in the clipboard.
    pub counts: bool,
    pub parent: Option<usize>,
    /// The nearest control unit, itself included.
    pub domain: Option<&'a Name>,
    /// What tells it from others of its name in an export that does not number them.
    unit: Option<&'a Name>,
    /// That unit, if another datapoint has the better right to its name.
    pub namesake_in: Option<&'a Name>,
}

pub struct Edge {
    pub parent: usize,
    pub child: usize,
    pub file: usize,
    pub range: TextRange,
}

#[derive(Default)]
pub struct Datapoints<'a> {
    pub all: Vec<Datapoint<'a>>,
    pub edges: Vec<Edge>,
    /// Without namesakes.
    by_name: FxHashMap<Key<&'a str>, SmallVec<[usize; 1]>>,
    namesakes: FxHashMap<(Key<&'a str>, Key<&'a str>), usize>,
}

impl<'a> Datapoint<'a> {
    /// The domain and the object that it refers to.
    pub fn object(&self) -> Option<(&'a str, &'a str)> {
        self.device?.rsplit_once("::")
    }
}

fn split_device(device: &str) -> (Option<&str>, &str) {
    match device.split_once(':') {
        Some((system, rest)) if !rest.starts_with(':') => (Some(system), rest),
        _ => (None, device),
    }
}

/// The system that most of a file's nodes are in.
fn usual_system(tree: &ExportedTree) -> Option<&str> {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    tree.nodes
        .iter()
        .filter_map(|node| split_device(node.device.as_ref()?).0)
        .for_each(|it| *counts.entry(it).or_default() += 1);
    counts.into_iter().max_by_key(|(_, count)| *count).map(|(system, _)| system)
}

fn heads_other_tree(name: &str) -> bool {
    name.starts_with("---Clipboard") || name == "TrendTree"
}

impl<'a> Datapoints<'a> {
    pub fn join(trees: &[(SourceFile, &'a ExportedTree)]) -> Datapoints<'a> {
        let mut joined = Datapoints::default();
        let (mut entries, mut ids) = (Vec::new(), FxHashMap::default());
        let units = control_units(&trees.iter().map(|(_, tree)| *tree).collect::<Vec<_>>());
        let all_nodes = trees.iter().flat_map(|(_, tree)| &tree.nodes);
        let unit_names: FxHashSet<Key<&str>> =
            all_nodes.filter(|it| it.is_control_unit == Some(true)).map(|it| Key(&*it.name)).collect();
        for (file, (_, tree)) in trees.iter().enumerate() {
            let usual = usual_system(tree);
            // A typed node with no parent is outside the tree only if the file shows that tree from its top.
            let has_root = tree.nodes.iter().any(|node| &*node.name == ROOT && node.children.is_some());
            for (index, node) in tree.nodes.iter().enumerate().filter(|(_, node)| &*node.name != ROOT) {
                let yields_name = node.is_control_unit == Some(false) && unit_names.contains(&Key(&*node.name));
                let id = joined.add(file, node, usual, units[file][index], yields_name);
                ids.extend(tree.repeats_names.then_some(((file, index), id)));
                let is_other_root =
                    node.parents.as_ref().is_some_and(Vec::is_empty) && (has_root || node.type_name.is_none());
                let names = node.parents.iter().flatten().chain([&node.name]);
                joined.all[id].is_foreign |= is_other_root || names.into_iter().any(|it| heads_other_tree(it));
                entries.push((id, file, node));
            }
        }
        for (id, file, node) in entries {
            let find = |name: &'a Name| joined.find(name, Some(file), joined.all[id].system);
            let meant = node.parent_index.and_then(|index| ids.get(&(file, index)).copied());
            let up =
                node.parents.iter().flatten().filter_map(|it| meant.or_else(|| find(it))).map(|parent| (parent, id));
            let down = node.children.iter().flatten().filter_map(find).map(|child| (id, child));
            let edges: Vec<Edge> =
                up.chain(down).map(|(parent, child)| Edge { parent, child, file, range: node.range }).collect();
            joined.edges.extend(edges);
        }
        joined.walk_down();
        joined
    }

    /// `yields_name` says that a control unit has this name too.
    fn add(
        &mut self,
        file: usize,
        node: &'a ExportedNode,
        usual_system: Option<&'a str>,
        unit: Option<&'a Name>,
        yields_name: bool,
    ) -> usize {
        let (own_system, device) = node.device.as_deref().map(split_device).unzip();
        let system = own_system.flatten().or(usual_system);
        let is_same = |it: &Datapoint| {
            it.system.zip(system).is_none_or(|(a, b)| a.eq_ignore_ascii_case(b))
                || node.device.is_none() && it.files.contains(&file)
        };
        let named = self.by_name.entry(Key(&node.name)).or_default();
        let first = named.iter().copied().find(|&id| is_same(&self.all[id]));
        let is_elsewhere = |own: &&Name| first.and_then(|id| self.all[id].unit).is_some_and(|other| !other.is(own));
        let namesake_in = unit.filter(|own| yields_name || is_elsewhere(own));
        let id = match (namesake_in, first) {
            (Some(unit), _) => *self.namesakes.entry((Key(unit), Key(&node.name))).or_insert(self.all.len()),
            (None, Some(id)) => id,
            (None, None) => {
                named.push(self.all.len());
                self.all.len()
            }
        };
        if id == self.all.len() {
            self.all.push(Datapoint {
                name: &node.name,
                system,
                device,
                types: SmallVec::new(),
                files: SmallVec::new(),
                is_control_unit: None,
                is_childless: None,
                is_foreign: false,
                counts: true,
                parent: None,
                domain: None,
                unit,
                namesake_in,
            });
        }
        let known = &mut self.all[id];
        known.unit = known.unit.or(unit);
        (known.system, known.device) = (system.or(known.system), device.or(known.device));
        known.types.extend(node.type_name.as_ref().map(|name| (file, name, node.range)));
        known.files.push(file);
        known.is_control_unit = node.is_control_unit.or(known.is_control_unit);
        known.is_childless = node.children.as_ref().map(Vec::is_empty).or(known.is_childless);
        id
    }

    pub fn named(&self, name: &'a str) -> &[usize] {
        self.by_name.get(&Key(name)).map_or(&[], |ids| ids)
    }

    /// The datapoint that a name means in a file or a system.
    pub fn find(&self, name: &'a str, file: Option<usize>, system: Option<&str>) -> Option<usize> {
        let distance =
            |&id: &usize| (!file.is_some_and(|it| self.all[id].files.contains(&it)), self.all[id].system != system);
        self.named(name).iter().copied().min_by_key(distance)
    }

    pub fn counted(&self) -> impl Iterator<Item = (usize, &Datapoint<'a>)> {
        self.all.iter().enumerate().filter(|(_, it)| it.counts)
    }

    /// Fills in what follows from the ancestors. The FSM's tree goes first, so a node that is also elsewhere counts.
    fn walk_down(&mut self) {
        let mut children = vec![Vec::new(); self.all.len()];
        let mut has_parent = vec![false; self.all.len()];
        for edge in &self.edges {
            children[edge.parent].push(edge.child);
            has_parent[edge.child] = true;
            self.all[edge.parent].is_childless = Some(false);
        }
        let mut is_seen = vec![false; self.all.len()];
        for counts in [true, false] {
            let is_top = |&id: &usize| {
                if counts { !has_parent[id] && !self.all[id].is_foreign } else { self.all[id].is_foreign }
            };
            let mut pending: Vec<(usize, Option<usize>)> =
                (0..self.all.len()).rev().filter(is_top).map(|id| (id, None)).collect();
            while let Some((id, parent)) = pending.pop() {
                let is_clipboard = counts && heads_other_tree(self.all[id].name);
                if is_clipboard || std::mem::replace(&mut is_seen[id], true) {
                    continue;
                }
                let above = parent.and_then(|parent| self.all[parent].domain);
                let own = &mut self.all[id];
                own.domain = if own.is_control_unit == Some(true) { Some(own.name) } else { above };
                (own.counts, own.parent) = (counts, parent);
                pending.extend(children[id].iter().rev().map(|&child| (child, Some(id))));
            }
        }
    }
}
