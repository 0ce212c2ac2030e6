//! Checks every target, on all cores.

use super::inputs::Inputs;
use super::progress::with_progress;
use super::terminal::tell;
use crate::workspace::{Target, Trouble};
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};
use rustc_hash::FxHashSet;
use smi_analysis::{Analysis, Depth, FileId, FileKind, Finding, SystemId};

pub struct Reported {
    pub finding: Finding,
    pub system: SystemId,
}

/// The findings of every target, in order, without those that are copies of others in the report. With them come
/// the files whose check failed.
pub fn gather(inputs: &Inputs, depth: Depth) -> (Vec<Reported>, Vec<Trouble>) {
    let Inputs { workspace, targets, .. } = inputs;
    let analysis = &workspace.analysis;
    let findings = with_progress("checking", targets.len(), "files", |bar| {
        let systems = inputs.systems();
        // A system reads its tables, and then its other files from the first on. A thread that went the same way would
        // only take turns with it.
        let files = systems.iter().flat_map(|&system| analysis.files(system)).rev();
        let files: Vec<_> = files.filter(|&&file| analysis.kind(file) != FileKind::Hierarchy).collect();
        // Joining a system's nodes is one long task, and its search for command loops another. Each starts first, and
        // the files go on beside it.
        let prepare_systems = |analysis: Analysis, depth| {
            systems.par_iter().for_each_with(analysis, |analysis, &system| {
                _ = guarded(analysis, |it| it.prepare_system(system, depth))
            });
        };
        let [for_nodes, for_reading, for_loops, for_files] = [(); 4].map(|()| analysis.clone());
        let read = |analysis: &mut Analysis, file: &&FileId| _ = guarded(analysis, |it| it.prepare(**file));
        rayon::join(
            || prepare_systems(for_nodes, Depth::Quick),
            || files.par_iter().with_max_len(16).for_each_with(for_reading, read),
        );
        let quick = |analysis: &mut Analysis, target: &Target| {
            guarded(analysis, |it| it.findings(target.system, target.file, Depth::Quick));
            bar.inc(u64::from(depth < Depth::Deep));
        };
        rayon::join(
            || prepare_systems(for_loops, depth),
            || targets.par_iter().with_max_len(8).for_each_with(for_files, quick),
        );
        let full = |analysis: &mut Analysis, target: &Target| {
            let findings = guarded(analysis, |it| it.findings(target.system, target.file, depth));
            bar.inc(u64::from(depth == Depth::Deep));
            findings
        };
        targets.par_iter().with_max_len(8).map_with(analysis.clone(), full).collect::<Vec<_>>()
    });
    let in_report: FxHashSet<_> = targets.iter().map(|target| target.file).collect();
    let (mut reported, mut failed) = (Vec::new(), Vec::new());
    for (target, findings) in targets.iter().zip(findings) {
        if findings.is_none() {
            let trouble = Trouble::new(&target.path, "smi-lsp failed on this file, which is a fault of ours");
            tell(&format!("error: {}", trouble.describe(&inputs.shown(&target.path))));
            failed.push(trouble);
        }
        let own =
            findings.into_iter().flatten().filter(|it| it.copied_from.is_none_or(|file| !in_report.contains(&file)));
        reported.extend(own.map(|finding| Reported { finding, system: target.system }));
    }
    (reported, failed)
}

/// A panic costs one file's findings, and not the whole report.
fn guarded<T>(analysis: &Analysis, work: impl FnOnce(&Analysis) -> T) -> Option<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(analysis))).ok()
}
