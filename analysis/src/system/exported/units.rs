//! Tells logical units of one name apart, where an export does not number them: by the control unit that each is in.

use crate::formats::exported::{ExportedNode, ExportedTree};
use crate::model::{Key, Name};
use rustc_hash::{FxHashMap, FxHashSet};

/// A file's index, and a node's in it.
type Position = (usize, usize);

/// For each node of each tree that is no device, its control unit. Where the files do not reach up to one, the topmost
/// name that they give stands for it. A device gets none, since one with two rows is shared.
pub fn control_units<'a>(trees: &[&'a ExportedTree]) -> Vec<Vec<Option<&'a Name>>> {
    if !trees.iter().any(|tree| tree.repeats_names) {
        return trees.iter().map(|tree| vec![None; tree.nodes.len()]).collect();
    }
    let all =
        || trees.iter().enumerate().flat_map(|(file, tree)| (0..tree.nodes.len()).map(move |index| (file, index)));
    let mut finder = Finder { trees, by_name: FxHashMap::default(), found: FxHashMap::default() };
    all().for_each(|place| _ = finder.by_name.entry(Key(&finder.node(place).name)).or_insert(place));
    let logical_types: FxHashSet<Key<&str>> =
        trees.iter().flat_map(|it| &it.logical_types).map(|it| Key(&**it)).collect();
    let is_logical = |node: &ExportedNode| {
        let has_logical_type = node.type_name.as_ref().is_some_and(|it| logical_types.contains(&Key(&**it)));
        let is_reference = node.device.as_ref().is_some_and(|it| it.contains("::"));
        !is_reference && (node.children.is_none() || node.is_control_unit == Some(true) || has_logical_type)
    };
    let mut units = vec![Vec::new(); trees.len()];
    for place in all() {
        let is_told_apart = trees[place.0].repeats_names && is_logical(finder.node(place));
        units[place.0].push(is_told_apart.then(|| finder.unit_of(place)).flatten());
    }
    units
}

struct Finder<'t, 'a> {
    trees: &'t [&'a ExportedTree],
    by_name: FxHashMap<Key<&'a str>, Position>,
    found: FxHashMap<Position, Option<&'a Name>>,
}

impl<'a> Finder<'_, 'a> {
    fn node(&self, (file, index): Position) -> &'a ExportedNode {
        &self.trees[file].nodes[index]
    }

    fn unit_of(&mut self, mut place: Position) -> Option<&'a Name> {
        let mut path = Vec::new();
        let unit = loop {
            // A node of the path is there with no unit yet, so a circle ends here too.
            if let Some(&known) = self.found.get(&place) {
                break known;
            }
            self.found.insert(place, None);
            path.push(place);
            let node = self.node(place);
            let Some(parent) = node.parents.iter().flatten().next().filter(|_| node.is_control_unit != Some(true))
            else {
                break Some(&node.name);
            };
            match node.parent_index.map(|index| (place.0, index)).or(self.by_name.get(&Key(parent)).copied()) {
                Some(above) => place = above,
                None => break Some(parent),
            }
        };
        self.found.extend(path.into_iter().map(|place| (place, unit)));
        unit
    }
}
