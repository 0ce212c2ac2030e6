//! `smi-lsp requirements`.

use super::failure::{Failure, Status};
use super::output::{emit, file_of};
use super::scenario;
use super::terminal::tell;
use smi_analysis::FileKind;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    /// A folder or a domain
    #[arg(default_value = ".")]
    path: PathBuf,
    /// The top node. It can be left out where there is only one
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    /// Write a new .smireq file, which belongs beside the types. Otherwise the text is printed
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<Status, Failure> {
    let output = file_of(options.output.as_deref());
    if let Some(file) = output {
        scenario::check_name_of_requirements(file)?;
        if file.exists() {
            return Err(Failure::of_file(file, "it exists already, and is left as it is"));
        }
    }
    let mut inputs = scenario::load(&options.path, None, None)?;
    let analysis = &inputs.workspace.analysis;
    inputs.targets.retain(|target| analysis.kind(target.file) != FileKind::Requirements);
    emit(&analysis.first_requirements(scenario::one(&inputs, options.node.as_deref())?.scenario())?, output)?;
    if let Some(file) = output {
        tell(&format!("wrote {}; check its guesses, and then run `smi-lsp verify` on it", file.display()));
    }
    Ok(inputs.status)
}
