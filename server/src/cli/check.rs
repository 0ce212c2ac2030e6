//! `smi-lsp check`.

use super::failure::{Failure, Status};
use super::gather::gather;
use super::inputs::Inputs;
use super::output::{self, emit};
use super::report::{Format, contents::Report, render};
use super::terminal::tell;
use super::{baseline, diff, fix};
use crate::memory;
use crate::workspace::Workspace;
use crate::workspace::disk::is_dash;
use crate::workspace::neighbours::types_elsewhere;
use smi_analysis::{Depth, Severity};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    /// Files or folders, or - for standard input. A file is checked with its folder as context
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
    /// How many megabytes --deep may take [default: 1024]
    #[arg(long, value_name = "MB", requires = "deep")]
    memory: Option<usize>,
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

pub fn run(options: &Options) -> Result<Status, Failure> {
    let (output, new_baseline) = (options.output.as_deref(), options.write_baseline.as_deref());
    baseline::protect(output, new_baseline)?;
    if options.fix && !options.diff && options.paths.iter().any(|path| is_dash(path)) {
        return Err(Failure::of_file("-", "standard input cannot be fixed in place; use --diff"));
    }
    let workspace = Workspace::with_search(options.partitions, options.budget, memory::for_searches(options.memory));
    let mut inputs = Inputs::load_into(workspace, &options.paths)?;
    if options.fix || options.diff {
        let changes = fix::plan(&mut inputs, &options.paths);
        if options.diff {
            diff::emit_diff(&inputs, &changes, output)?;
            return Ok(inputs.status.max(if changes.is_empty() { Status::Clean } else { Status::Faults }));
        }
        fix::save(&mut inputs, changes);
    }
    let (mut findings, failed) = gather(&inputs, if options.deep { Depth::Deep } else { Depth::Full });
    let status = if failed.is_empty() { inputs.status } else { Status::OurFault };
    inputs.unreadable.extend(failed);
    let neighbours = types_elsewhere(&inputs.workspace.analysis, &inputs.targets, |folder| inputs.shown_folder(folder));
    neighbours.iter().for_each(|remark| tell(&format!("note: {remark}")));
    let before = findings.len();
    if let Some(path) = new_baseline {
        baseline::write(&inputs, path, &std::mem::take(&mut findings))?;
        if is_dash(path) && output.is_none() {
            return Ok(status);
        }
    } else if let Some(path) = &options.baseline {
        baseline::remove_known(&inputs, path, &mut findings)?;
    }
    let report = Report::new(&inputs, before - findings.len(), findings, options.verbose);
    let format = options.format.or(output::implied_format(output)).unwrap_or(Format::Text);
    emit(&render(&report, format), output)?;
    if output::file_of(output).is_some() {
        tell(&report.summary_line());
    }
    let has_warnings = report.count(Severity::Warning) + inputs.near_misses.len() > 0;
    let fails = report.count(Severity::Error) > 0 || (options.deny_warnings && has_warnings);
    let status = status.max(if fails { Status::Faults } else { Status::Clean });
    // The process is about to end, and freeing a large system takes a while.
    drop(report);
    std::mem::forget(inputs);
    Ok(status)
}
