//! `smi-lsp check`.

use super::inputs::Inputs;
use super::report::{Format, Report, Reported};
use super::{Outcome, Status, baseline, emit, fix, output, tell};
use crate::workspace::{Target, Workspace};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use smi_analysis::{Analysis, Depth, FileId, Severity};
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

#[derive(clap::Args)]
pub struct Options {
    /// Files or folders. A file is checked with its folder as context
    #[arg(default_value = ".")]
    paths: Vec<PathBuf>,
    /// By default the output file's extension decides, or else text
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write the report to a file
    #[arg(long, short, value_name = "FILE", value_parser = output::path_parser())]
    output: Option<PathBuf>,
    /// Show info findings too
    #[arg(long, short)]
    verbose: bool,
    /// Exit with status 1 on warnings too
    #[arg(long)]
    deny_warnings: bool,
    /// Also find loops that appear when operators exclude children
    #[arg(long)]
    partitions: bool,
    /// Also search for oscillations, which can take long
    #[arg(long)]
    deep: bool,
    /// How many configurations --deep may look at for each kind of subtree [default: 500000]
    #[arg(long, value_name = "N", requires = "deep")]
    budget: Option<usize>,
    /// Apply each fix that is the only candidate for its finding
    #[arg(long)]
    fix: bool,
    /// Show what --fix would change, and change nothing
    #[arg(long, conflicts_with_all = ["format", "baseline", "write_baseline"])]
    diff: bool,
    /// Leave out the findings that this file records
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Record today's findings in this file
    #[arg(long, value_name = "FILE", conflicts_with = "baseline", value_parser = output::path_parser())]
    write_baseline: Option<PathBuf>,
}

pub fn run(options: &Options) -> Outcome {
    let mut inputs = Inputs::load_into(Workspace::with_search(options.partitions, options.budget), &options.paths)?;
    if options.fix || options.diff {
        let changes = fix::plan(&mut inputs);
        if options.diff {
            emit(&fix::diff(&inputs, &changes), options.output.as_deref())?;
            return Ok(inputs.status.max(if changes.is_empty() { Status::Clean } else { Status::Faults }));
        }
        fix::save(&mut inputs, changes);
    }
    let (mut findings, status) = gather(&inputs, if options.deep { Depth::Deep } else { Depth::Full });
    if let Some(path) = &options.write_baseline {
        baseline::write(&inputs, path, &findings)?;
    }
    let before = findings.len();
    if let Some(path) = options.baseline.as_ref().or(options.write_baseline.as_ref()) {
        baseline::remove_known(&inputs, path, &mut findings)?;
    }
    let report = Report::new(&inputs, before - findings.len(), findings, options.verbose);
    let format = options.format.or(output::implied_format(options.output.as_deref())).unwrap_or(Format::Text);
    emit(&report.render(format), options.output.as_deref())?;
    if options.output.is_some() {
        tell(&report.summary_line());
    }
    let fails = report.count(Severity::Error) > 0 || (options.deny_warnings && report.count(Severity::Warning) > 0);
    let status = status.max(if fails { Status::Faults } else { Status::Clean });
    // The process is about to end, and freeing a large system takes a while.
    drop(report);
    std::mem::forget(inputs);
    Ok(status)
}

/// The findings of every target, in order, without those that are copies of others in the report.
pub fn gather(inputs: &Inputs, depth: Depth) -> (Vec<Reported>, Status) {
    let Inputs { workspace, targets, .. } = inputs;
    let analysis = &workspace.analysis;
    let bar = ProgressBar::with_draw_target(Some(targets.len() as u64), ProgressDrawTarget::hidden());
    let findings = while_showing(&bar, || {
        let systems = inputs.systems();
        let files: Vec<_> = systems.iter().flat_map(|&system| analysis.files(system)).collect();
        // Joining a system's nodes is one long task, and its search for command loops another. Each starts first, and the
        // files go on beside it.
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
    let mut status = inputs.status;
    let mut reported = Vec::new();
    for (target, findings) in targets.iter().zip(findings) {
        if findings.is_none() {
            tell(&format!(
                "error: {}: smi-lsp failed on this file, which is a fault of ours",
                inputs.shown(&target.path)
            ));
            status = Status::OurFault;
        }
        let own =
            findings.into_iter().flatten().filter(|it| it.copied_from.is_none_or(|file| !in_report.contains(&file)));
        reported.extend(own.map(|finding| Reported { finding, system: target.system }));
    }
    (reported, status)
}

/// A panic costs one file's findings, and not the whole report.
fn guarded<T>(analysis: &Analysis, work: impl FnOnce(&Analysis) -> T) -> Option<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(analysis))).ok()
}

/// Shows the bar on a terminal, once the work has taken long enough for anybody to wonder.
fn while_showing<T>(bar: &ProgressBar, work: impl FnOnce() -> T) -> T {
    let (done, waiting) = mpsc::channel::<()>();
    let result = std::thread::scope(|scope| {
        scope.spawn(move || {
            if waiting.recv_timeout(Duration::from_millis(500)) == Err(RecvTimeoutError::Timeout) {
                let style = ProgressStyle::with_template("{spinner} checking {wide_bar} {pos}/{len} files, {elapsed}");
                bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(Duration::from_millis(100));
            }
        });
        let _done = done;
        work()
    });
    bar.finish_and_clear();
    result
}
