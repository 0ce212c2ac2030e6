//! `smi-lsp export`.

use super::failure::{Failure, Status};
use super::output::{create_folder, emit, file_of, remove_outdated};
use super::scenario;
use super::terminal::tell;
use crate::workspace::write::write;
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
    let inputs = scenario::load(&options.path, options.requirements.as_ref(), None)?;
    let language = match options.to {
        Language::Mcrl2 => ModelLanguage::Mcrl2,
        Language::Promela => ModelLanguage::Promela,
    };
    let files =
        inputs.workspace.analysis.model_files(scenario::one(&inputs, options.node.as_deref())?.scenario(), language)?;
    let Some(output) = file_of(options.output.as_deref()) else {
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
        let path = if index == 0 && names_model { output.into() } else { folder.join(&file.name) };
        write(&path, file.text.as_bytes())?;
        tell(&format!("wrote {}", path.display()));
    }
    if language == ModelLanguage::Mcrl2 {
        let is_current = |name: &str| files.iter().any(|file| file.name.eq_ignore_ascii_case(name));
        remove_outdated(folder, |name, text| {
            name.starts_with("require_") && text.starts_with("% The requirement ") && !is_current(name)
        })?;
    }
    Ok(inputs.status)
}
