//! The domains that cannot start. Each rule says whether its finding is such an obstacle.

use super::file::findings;
use crate::finding::Finding;
use crate::finding::depth::Depth;
use crate::model::{Key, Name};
use crate::query::database::Db;
use crate::source::inputs::{FileKind, SourceFile, System, file_name};
use crate::system::binding::Binding;
use crate::system::generated::generated_domain;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::LazyCell;

/// The control unit of a generated domain. A fault can hide it in the text, but fwFSM names the file after it too.
pub fn unit_of(db: &dyn Db, system: System, file: SourceFile) -> Option<Name> {
    let generated = (file.kind(db) == FileKind::Domain).then(|| generated_domain(db, system, file))?;
    generated.top.clone().or_else(|| Some(Name::new(file_name(db, file).rsplit_once('.')?.0)))
}

fn obstacles_in(db: &dyn Db, system: System, file: SourceFile) -> impl Iterator<Item = Finding> {
    findings(db, system, file, Depth::Quick).into_iter().filter(Finding::stops_start)
}

/// The first of each control unit.
#[salsa::tracked]
pub fn start_obstacles(db: &dyn Db, system: System) -> FxHashMap<Key, Finding> {
    let of_domain =
        |&file: &SourceFile| Some((unit_of(db, system, file)?.key(), obstacles_in(db, system, file).next()?));
    system.files(db).iter().filter_map(of_domain).collect()
}

/// One in a domain where some of these nodes run.
pub fn obstacle_of_run(db: &dyn Db, system: System, Binding { top, nodes, .. }: &Binding) -> Option<Finding> {
    let network = top.network;
    if let Some(file) = network.domain {
        return obstacles_in(db, system, file).next();
    }
    let units = LazyCell::new(|| {
        let units = nodes.iter().filter_map(|&node| network.placement.control_unit_of(node));
        units.map(|unit| network.nodes[unit].name.key()).collect::<FxHashSet<Key>>()
    });
    let is_run = |&&file: &&SourceFile| unit_of(db, system, file).is_some_and(|unit| units.contains(&unit.key()));
    system.files(db).iter().filter(is_run).find_map(|&file| obstacles_in(db, system, file).next())
}
