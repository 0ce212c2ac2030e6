//! `check --fix`.

use super::gather::{Reported, gather};
use super::inputs::Inputs;
use super::terminal::tell;
use crate::workspace::Target;
use crate::workspace::names::is_like_a_backup;
use rustc_hash::FxHashSet;
use smi_analysis::{Depth, Fix, Severity, apply_edits};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

/// Each round mends one finding in each machine, since a fix is checked against the text as it stands.
const MAX_ROUNDS: usize = 100;
pub const NOTHING_TO_APPLY: &str =
    "no finding has exactly one fix that involves no guess; choose among the others by hand";

pub struct Change {
    pub target: Target,
    pub before: Arc<str>,
    titles: Vec<String>,
}

/// Applies the fixes in memory.
pub fn plan(inputs: &mut Inputs, arguments: &[PathBuf]) -> Vec<Change> {
    let backups = backups(inputs, arguments);
    let mut spared = BTreeSet::new();
    let mut changes: BTreeMap<usize, Change> = BTreeMap::new();
    for _ in 0..MAX_ROUNDS {
        let mut chosen = only_candidates(inputs);
        spared.extend(chosen.extract_if(.., |index, _| backups.contains(index)).map(|(index, _)| index));
        if chosen.is_empty() {
            break;
        }
        for (index, fixes) in chosen {
            let (target, analysis) = (&inputs.targets[index], &mut inputs.workspace.analysis);
            let before = analysis.text(target.file).clone();
            let mut edits: Vec<_> = fixes.iter().flat_map(|fix| fix.edits.clone()).collect();
            edits.sort_by_key(|edit| edit.range.start());
            analysis.set_file(target.file, analysis.kind(target.file), Some(apply_edits(&before, &edits).into()));
            let change = changes.entry(index).or_insert(Change { target: target.clone(), before, titles: Vec::new() });
            change.titles.extend(fixes.into_iter().map(|fix| fix.title));
        }
    }
    for index in spared {
        let path = inputs.shown(&inputs.targets[index].path);
        tell(&format!("note: {path} looks like a backup, so it is left alone; name it to have it fixed"));
    }
    changes.into_values().collect()
}

/// The targets that only a folder brought in, and that are named like a backup or lie in a folder that is. A type's own
/// name says nothing, whatever words it has.
fn backups(inputs: &Inputs, arguments: &[PathBuf]) -> BTreeSet<usize> {
    let named: Vec<PathBuf> = arguments.iter().filter_map(|path| dunce::canonicalize(path).ok()).collect();
    let is_backup = |target: &Target| {
        let Some(inner) =
            named.iter().filter_map(|it| target.path.strip_prefix(it).ok()).min_by_key(|it| it.as_os_str().len())
        else {
            return false;
        };
        let is_own_name = |name: &str| inputs.workspace.analysis.symbols(target.file).iter().any(|it| it.name.is(name));
        let mut folders = inner.parent().into_iter().flatten();
        folders.any(|folder| is_like_a_backup(&folder.to_string_lossy()))
            || inner
                .file_stem()
                .map(|it| it.to_string_lossy())
                .is_some_and(|it| is_like_a_backup(&it) && !is_own_name(&it))
    };
    (0..inputs.targets.len()).filter(|&index| is_backup(&inputs.targets[index])).collect()
}

/// By the index of the target.
fn only_candidates(inputs: &Inputs) -> BTreeMap<usize, Vec<Fix>> {
    let analysis = &inputs.workspace.analysis;
    let mut chosen: BTreeMap<usize, Vec<Fix>> = BTreeMap::new();
    let mut mended = FxHashSet::default();
    for Reported { finding, system } in gather(inputs, Depth::Quick).0 {
        let file = finding.span.file;
        let machine = (file, finding.machine.clone());
        if finding.severity == Severity::Info || mended.contains(&machine) {
            continue;
        }
        let Ok([fix @ Fix { is_safe: true, .. }]) = <[Fix; 1]>::try_from(analysis.fixes(system, &finding)) else {
            continue;
        };
        let Some(index) = inputs.targets.iter().position(|target| target.file == file) else { continue };
        let fixes = chosen.entry(index).or_default();
        let mut earlier = fixes.iter().flat_map(|earlier| &earlier.edits);
        if !earlier.any(|earlier| fix.edits.iter().any(|edit| edit.range.intersect(earlier.range).is_some())) {
            fixes.push(fix);
            mended.insert(machine);
        }
    }
    chosen
}

/// Writes the changed files. One that cannot be written gets its old text back, so that the report is true of the disk.
pub fn save(inputs: &mut Inputs, changes: Vec<Change>) {
    if changes.is_empty() {
        tell(&format!("nothing was changed: {NOTHING_TO_APPLY}"));
    }
    for Change { target, before, titles } in changes {
        match inputs.workspace.save(&target.path, inputs.workspace.analysis.text(target.file)) {
            Ok(()) => titles.iter().for_each(|title| tell(&format!("fixed {}: {title}", inputs.shown(&target.path)))),
            Err(trouble) => {
                inputs.complain(&trouble);
                let analysis = &mut inputs.workspace.analysis;
                analysis.set_file(target.file, analysis.kind(target.file), Some(before));
            }
        }
    }
}
