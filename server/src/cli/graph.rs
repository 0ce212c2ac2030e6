//! `smi-lsp graph`.

use super::inputs::Inputs;
use super::{Outcome, emit};
use smi_analysis::ContextChoice;
use std::path::PathBuf;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Dot,
    Svg,
    Mermaid,
    Json,
}

#[derive(clap::Args)]
pub struct Options {
    file: PathBuf,
    /// The class, object or type, where the file has several
    #[arg(long, value_name = "NAME")]
    machine: Option<String>,
    /// Draw it with the children of this node
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    /// By default the output file's extension decides, or else DOT
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write the graph to a file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(options: &Options) -> Outcome {
    let path = options.file.display();
    if options.file.is_dir() {
        return Err(format!("{path}: is a folder; name the file of the machine to draw"));
    }
    let inputs = Inputs::load(std::slice::from_ref(&options.file))?;
    let target = inputs.targets.first().ok_or_else(|| format!("{path}: there is no machine to draw"))?;
    let choice = options.node.as_deref().map_or(ContextChoice::Telling, ContextChoice::OfNode);
    let graph = inputs.workspace.analysis.graph(target.system, target.file, options.machine.as_deref(), choice);
    let graph = graph.map_err(|reason| format!("{path}: {reason}"))?;
    let extension = options.output.as_ref().and_then(|output| output.extension()?.to_str());
    let implied =
        extension.and_then(|it| clap::ValueEnum::from_str(if it == "mmd" { "mermaid" } else { it }, true).ok());
    let text = match options.format.or(implied).unwrap_or(Format::Dot) {
        Format::Dot => graph.to_dot(),
        Format::Svg => graph.to_svg(),
        Format::Mermaid => graph.to_mermaid(),
        Format::Json => format!("{:#}\n", serde_json::json!(graph)),
    };
    emit(&text, options.output.as_deref()).map(|()| inputs.status)
}
