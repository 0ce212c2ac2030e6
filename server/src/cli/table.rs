//! `smi-lsp table`.

use super::failure::{Failure, Status};
use super::inputs::Inputs;
use super::machine::Subject;
use super::output::{self, emit};
use super::terminal::printable;
use crate::workspace::Target;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    #[value(alias = "md")]
    Markdown,
    Csv,
    Json,
}

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    subject: Subject,
    /// Show only what the version in this file does differently
    #[arg(long, value_name = "FILE")]
    against: Option<PathBuf>,
    /// By default the output file's extension decides, or else text
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write the table to a file
    #[arg(long, short, value_name = "FILE", value_parser = output::table_path_parser())]
    output: Option<PathBuf>,
}

fn load(path: &Path) -> Result<(Inputs, Target), Failure> {
    if path.is_dir() {
        return Err(Failure::of_file(path, "is a folder; name the file of a machine"));
    }
    let inputs = Inputs::load(&[path.into()])?;
    let target = inputs.targets.first().cloned().ok_or_else(|| Failure::of_file(path, "there is no machine in it"))?;
    Ok((inputs, target))
}

pub fn run(options: &Options) -> Result<Status, Failure> {
    let (path, output) = (&options.subject.file, options.output.as_deref());
    super::baseline::protect(output, None)?;
    let (inputs, Target { system, file, .. }) = load(path)?;
    let (analysis, machine) = (&inputs.workspace.analysis, options.subject.machine.as_deref());
    let choice = options.subject.context();
    let against = |other_path: &PathBuf| {
        let own = analysis.machine_text(system, file, machine, choice).map_err(|it| Failure::of_file(path, it))?;
        let (other, target) = load(other_path)?;
        let version = other.workspace.analysis.other_version(target.system, target.file, &own);
        version.map_err(|reason| Failure::of_file(other_path, reason))
    };
    let against = options.against.as_ref().map(against).transpose()?;
    let table = analysis.table(system, file, machine, choice, against.as_ref());
    let table = table.map_err(|reason| Failure::of_file(path, reason))?;
    let text = match options.format.or(output::implied_format(output)).unwrap_or(Format::Text) {
        Format::Text => printable(&table.to_text()),
        Format::Markdown => printable(&table.to_markdown()),
        Format::Csv => table.to_csv(),
        Format::Json => format!("{:#}\n", serde_json::json!(table)),
    };
    emit(&text, output).map(|()| inputs.status.max(if table.undecided { Status::Faults } else { Status::Clean }))
}
