//! `smi-lsp graph`.

use super::failure::{Failure, Status};
use super::inputs::Inputs;
use super::machine::Subject;
use super::output::{self, emit};
use crate::workspace::names::has_extension;
use std::path::PathBuf;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Dot,
    Svg,
    #[value(alias = "mmd")]
    Mermaid,
    Json,
}

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    subject: Subject,
    /// By default the output file's extension decides, or else DOT
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write the graph to a file
    #[arg(long, short, value_name = "FILE", value_parser = output::path_parser())]
    output: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<Status, Failure> {
    let path = &options.subject.file;
    if options.subject.file.is_dir() {
        return Err(Failure::of_file(path, "is a folder; name the file of the machine to draw"));
    }
    if let Some(picture) = options.output.as_ref().filter(|it| has_extension(it, &["png", "jpg", "jpeg", "pdf"])) {
        return Err(Failure::of_file(picture, "pictures are drawn as SVG only; end the name in .svg"));
    }
    super::baseline::protect(options.output.as_deref(), None)?;
    let inputs = Inputs::load(std::slice::from_ref(&options.subject.file))?;
    let target = inputs.targets.first().ok_or_else(|| Failure::of_file(path, "there is no machine to draw"))?;
    let choice = options.subject.context();
    let graph =
        inputs.workspace.analysis.state_graph(target.system, target.file, options.subject.machine.as_deref(), choice);
    let graph = graph.map_err(|reason| Failure::of_file(path, reason))?;
    let text = match options.format.or(output::implied_format(options.output.as_deref())).unwrap_or(Format::Dot) {
        Format::Dot => graph.to_dot(),
        Format::Svg => graph.to_svg(),
        Format::Mermaid => graph.to_mermaid(),
        Format::Json => format!("{:#}\n", serde_json::json!(graph)),
    };
    emit(&text, options.output.as_deref()).map(|()| inputs.status)
}
