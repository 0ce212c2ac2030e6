//! `check --fix` and `--diff`.

use super::gather::{Reported, gather};
use super::inputs::Inputs;
use super::terminal::tell;
use crate::workspace::Target;
use rustc_hash::FxHashSet;
use smi_analysis::{Depth, Fix, Severity, apply_edits};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Each round mends one finding in each machine, since a fix is checked against the text as it stands.
const MAX_ROUNDS: usize = 100;
const NOTHING_TO_APPLY: &str = "no finding has exactly one fix that involves no guess; choose among the others by hand";

pub struct Change {
    target: Target,
    before: Arc<str>,
    titles: Vec<String>,
}

/// Applies the fixes in memory.
pub fn plan(inputs: &mut Inputs) -> Vec<Change> {
    let mut changes: BTreeMap<usize, Change> = BTreeMap::new();
    for _ in 0..MAX_ROUNDS {
        let chosen = only_candidates(inputs);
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
    changes.into_values().collect()
}

/// By the index of the target.
fn only_candidates(inputs: &Inputs) -> BTreeMap<usize, Vec<Fix>> {
    let analysis = &inputs.workspace.analysis;
    let mut chosen: BTreeMap<usize, Vec<Fix>> = BTreeMap::new();
    let mut mended = FxHashSet::default();
    for Reported { finding, system } in gather(inputs, Depth::Quick).0 {
        let file = finding.span.file;
        let machine = (file, finding.machine.clone());
        if finding.severity == Severity::Info || analysis.is_generated(system, file) || mended.contains(&machine) {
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

pub fn diff(inputs: &Inputs, changes: &[Change]) -> String {
    if changes.is_empty() {
        tell(NOTHING_TO_APPLY);
    }
    let of_change = |change: &Change| {
        let path = inputs.shown(&change.target.path);
        let after: &str = inputs.workspace.analysis.text(change.target.file);
        similar::TextDiff::from_lines(&*change.before, after).unified_diff().header(&path, &path).to_string()
    };
    changes.iter().map(of_change).collect()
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
