//! `smi-lsp export`.

use super::failure::{Failure, Status};
use super::output::{create_folder, emit};
use super::scenario;
use super::terminal::tell;
use crate::workspace::disk;
use smi_analysis::ModelLanguage;
use std::path::PathBuf;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Language {
    Mcrl2,
    Promela,
}

#[derive(clap::Args)]
pub struct Options {
    /// A folder, a domain, or a requirements file
    path: PathBuf,
    /// The top node. It can be left out where there is only one
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    #[arg(long, value_enum)]
    to: Language,
    /// The requirements, where several files are about the node
    #[arg(long, value_name = "FILE")]
    requirements: Option<PathBuf>,
    /// Write the model and its formulas into this folder. Otherwise the model alone is printed
    #[arg(long, short, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<Status, Failure> {
    let inputs = scenario::load(&options.path, options.requirements.as_ref())?;
    let language = match options.to {
        Language::Mcrl2 => ModelLanguage::Mcrl2,
        Language::Promela => ModelLanguage::Promela,
    };
    let files =
        inputs.workspace.analysis.model_files(scenario::one(&inputs, options.node.as_deref())?.scenario(), language)?;
    let Some(output) = &options.output else {
        if files.len() > 1 {
            tell(&format!("note: --output FOLDER also writes {} formula files", files.len() - 1));
        }
        return emit(&files[0].text, None).map(|()| inputs.status);
    };
    // A name with a model's extension is meant as the model's, and the formulas go beside it.
    let names_model = output.extension().is_some_and(|it| it == "pml" || it == "mcrl2");
    let folder = if names_model { output.parent().unwrap_or(output) } else { output };
    create_folder(folder)?;
    for (index, file) in files.iter().enumerate() {
        let path = if index == 0 && names_model { output.clone() } else { folder.join(&file.name) };
        disk::write(&path, file.text.as_bytes())?;
        tell(&format!("wrote {}", path.display()));
    }
    Ok(inputs.status)
}
