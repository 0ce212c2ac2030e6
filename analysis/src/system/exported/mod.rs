//! The tree that a system's exports describe together, as fwFSM builds it.

mod datapoints;
mod units;

use crate::formats::exports::Export;
use crate::formats::listing::{Listing, Row};
use crate::model::{Key, Name};
use crate::source::db::SourceDb;
use crate::source::inputs::{FileKind, SourceFile, System, file_name};
use crate::source::readers::{exported_tree, exported_types};
use datapoints::{Datapoint, Datapoints};
use rustc_hash::FxHashMap;
use smi_syntax::TextRange;

#[derive(Default, PartialEq, Eq)]
pub struct ExportedNodes {
    pub listings: Vec<(SourceFile, Listing)>,
    /// Entries that only stand for a node that is listed elsewhere.
    pub references: usize,
    pub conflicts: Vec<TypeConflict>,
    /// Each node by its domain, where that is known, and its name there.
    by_place: FxHashMap<(Option<Key>, Key), Name>,
}

/// A type that a later export replaces.
#[derive(PartialEq, Eq)]
pub struct TypeConflict {
    pub node: Name,
    pub replaced: TypeRow,
    pub counting: TypeRow,
}

#[derive(Clone, PartialEq, Eq)]
pub struct TypeRow {
    pub type_name: Name,
    pub file: SourceFile,
    pub range: TextRange,
}

impl ExportedNodes {
    /// The node that an object of a generated domain is.
    pub fn node_of(&self, domain: &Name, object: &Name) -> Option<&Name> {
        self.by_place.get(&(Some(domain.key()), object.key())).or_else(|| self.by_place.get(&(None, object.key())))
    }

    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.by_place.values()
    }
}

/// The name without the number that fwFSM gives to a second datapoint of that name: `&0001Name`.
pub fn unnumbered(name: &str) -> Option<&str> {
    let (number, rest) = name.strip_prefix('&')?.split_at_checked(4)?;
    number.bytes().all(|byte| byte.is_ascii_digit()).then_some(rest)
}

fn plain(name: &str) -> &str {
    unnumbered(name).unwrap_or(name)
}

fn in_domains(name: &str) -> Key {
    Name::new(&plain(name).replace('/', ":")).key()
}

#[salsa::tracked]
pub fn exported_nodes(db: &dyn SourceDb, system: System) -> ExportedNodes {
    let mut files: Vec<SourceFile> =
        system.files(db).iter().copied().filter(|file| file.kind(db) == FileKind::Export).collect();
    files.sort_by_key(|&file| file_name(db, file));
    let trees: Vec<_> = files.iter().map(|&file| (file, exported_tree(db, file))).collect();
    let datapoints = Datapoints::join(&trees);
    let mut nodes = ExportedNodes::default();
    let (names, is_own) = nodes.name(&datapoints);
    nodes.listings = trees
        .iter()
        .map(|(file, tree)| (*file, Listing { rows: Vec::new(), problems: tree.problems.clone() }))
        .collect();
    for (id, datapoint) in datapoints.counted().filter(|(id, _)| is_own[*id]) {
        let type_row = |&(file, type_name, range): &(usize, &Name, _)| TypeRow {
            type_name: type_name.clone(),
            file: files[file],
            range,
        };
        let Some((last @ &(file, type_name, range), earlier)) = datapoint.types.split_last() else { continue };
        let conflict = |it| TypeConflict { node: names[id].clone(), replaced: type_row(it), counting: type_row(last) };
        nodes.conflicts.extend(earlier.iter().filter(|it| !it.1.is(type_name)).map(conflict));
        let sees_siblings = match (datapoint.is_control_unit, datapoint.is_childless) {
            (Some(true), _) | (_, Some(false)) => Some(false),
            (Some(false), Some(true)) => Some(true),
            _ => None,
        };
        let row = Row {
            type_name: Some(type_name.clone()),
            sees_siblings,
            is_control_unit: datapoint.is_control_unit,
            ..Row::of(names[id].clone(), range)
        };
        nodes.listings[file].1.rows.push(row);
    }
    for edge in datapoints
        .edges
        .iter()
        .filter(|edge| datapoints.all[edge.parent].counts && names[edge.parent] != names[edge.child])
    {
        let (node, parent) = (names[edge.child].clone(), Some(names[edge.parent].clone()));
        nodes.listings[edge.file].1.rows.push(Row {
            parent,
            is_reference: !is_own[edge.child],
            ..Row::of(node, edge.range)
        });
    }
    nodes
}

pub fn is_idle(db: &dyn SourceDb, system: System, file: SourceFile) -> bool {
    let Export { sml, errors, passed_over, .. } = exported_types(db, file);
    let has_nodes = || {
        let tree = exported_tree(db, file);
        // A tree may be cut into files at any row, so a part counts if the whole has a node.
        let has_any_row = || exported_nodes(db, system).listings.iter().any(|(_, it)| !it.rows.is_empty());
        !tree.problems.is_empty() || (!tree.nodes.is_empty() && has_any_row())
    };
    !file.is_too_large(db) && sml.is_empty() && errors.is_empty() && passed_over.is_empty() && !has_nodes()
}

impl ExportedNodes {
    /// For each datapoint, the name of its node, and whether it is the datapoint that describes that node.
    fn name(&mut self, datapoints: &Datapoints) -> (Vec<Name>, Vec<bool>) {
        let mut names: Vec<Name> = datapoints.all.iter().map(|it| it.name.clone()).collect();
        let mut is_own = vec![true; names.len()];
        let place = |it: &Datapoint| (it.domain.map(|it| in_domains(it)), in_domains(it.name));
        let is_second = |it: &Datapoint| unnumbered(it.name).is_some() || it.object().is_some();
        for (id, datapoint) in datapoints.counted().filter(|(_, it)| !is_second(it)) {
            if let Some(unit) = datapoint.namesake_in {
                names[id] = Name::new(&format!("{}::{}", plain(unit), datapoint.name));
            } else if let (Some(system), [_, _, ..]) = (datapoint.system, datapoints.named(datapoint.name)) {
                names[id] = Name::new(&format!("{system}:{}", datapoint.name));
            }
            self.by_place.entry(place(datapoint)).or_insert_with(|| names[id].clone());
        }
        let is_reference = |it: &Datapoint| it.object().is_some() || it.is_control_unit.unwrap_or(it.device.is_none());
        let mut seconds: Vec<_> = datapoints.counted().filter(|(_, it)| is_second(it)).collect();
        seconds.sort_by_key(|(_, it)| is_reference(it));
        for (id, datapoint) in seconds {
            let name = datapoint.object().map_or(plain(datapoint.name), |(_, object)| object);
            let first =
                datapoints.find(name, None, datapoint.system).filter(|&it| it != id && datapoints.all[it].counts);
            let same = match datapoint.object() {
                Some((domain, object)) => self.by_place.get(&(Some(in_domains(domain)), in_domains(object))),
                None => datapoint.domain.and_then(|_| self.by_place.get(&place(datapoint))),
            };
            let of_first = first.filter(|_| is_reference(datapoint)).map(|it| &names[it]);
            let referent = if datapoint.object().is_some() { same.or(of_first) } else { of_first.or(same) };
            if let Some(referent) = referent.cloned() {
                self.references += usize::from(!datapoint.types.is_empty());
                (names[id], is_own[id]) = (referent, false);
                continue;
            }
            let owner = datapoint.domain.or(datapoint.parent.map(|parent| datapoints.all[parent].name));
            if first.is_some() {
                names[id] = Name::new(&format!("{}::{name}", plain(owner.unwrap_or(datapoint.name))));
            }
            self.by_place.entry(place(datapoint)).or_insert_with(|| names[id].clone());
        }
        (names, is_own)
    }
}
