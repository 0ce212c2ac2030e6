//! Systems that are most likely parts of one: the nodes are in one folder, and their types in another.

use super::Target;
use smi_analysis::wording::listed;
use smi_analysis::{Analysis, SystemId};
use std::path::{Path, PathBuf};

/// Each system with the deepest folder that holds all its targets.
pub fn folders_of(targets: &[Target]) -> Vec<(SystemId, PathBuf)> {
    let (mut folders, mut ids): (Vec<(SystemId, PathBuf)>, _) = (Vec::new(), rustc_hash::FxHashMap::default());
    for Target { path, system, .. } in targets {
        let folder = path.parent().unwrap_or(path);
        let id = *ids.entry(*system).or_insert(folders.len());
        match folders.get_mut(id) {
            Some((_, known)) => *known = common_folder(known, folder),
            None => folders.push((*system, folder.into())),
        }
    }
    folders
}

fn common_folder(a: &Path, b: &Path) -> PathBuf {
    a.components().zip(b.components()).take_while(|(a, b)| a == b).map(|(part, _)| part).collect()
}

/// A sentence for each system whose nodes have types that only another defines. `shown` spells a folder.
pub fn types_elsewhere(analysis: &Analysis, targets: &[Target], shown: impl Fn(&Path) -> String) -> Vec<String> {
    if targets.iter().all(|it| it.system == targets[0].system) {
        return Vec::new();
    }
    let systems = folders_of(targets);
    let remark = |(system, folder): &(SystemId, PathBuf)| {
        let undefined = Some(analysis.undefined_types(*system)).filter(|it| !it.is_empty())?;
        let defined_in = |other: SystemId| undefined.iter().filter(move |name| analysis.defines_type(other, name));
        let holders = systems.iter().filter(|(other, _)| defined_in(*other).next().is_some());
        let (other, its_folder) =
            holders.max_by_key(|(other, it)| (common_folder(folder, it).iter().count(), defined_in(*other).count()))?;
        Some(format!(
            "the nodes in {} were checked without their types {}, which stand only in {}: to join the two, put an empty smi-lsp.toml in {}",
            shown(folder),
            listed(&defined_in(*other).collect::<Vec<_>>(), 4),
            shown(its_folder),
            shown(&common_folder(folder, its_folder))
        ))
    };
    systems.iter().filter_map(remark).collect()
}
