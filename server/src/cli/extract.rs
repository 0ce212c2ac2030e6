//! `smi-lsp extract`.

use super::failure::{Failure, Status};
use super::inputs::Inputs;
use super::output::create_folder;
use super::terminal::tell;
use crate::workspace::names::HIERARCHY_FILE;
use crate::workspace::neighbours::folders_of;
use crate::workspace::write::write;
use smi_analysis::wording::counted;
use smi_analysis::{Code, Depth, FileKind, Finding, import_losses};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    /// A folder with .dpl or XML exports, or one export with its folder as context
    path: PathBuf,
    /// Where the .fsm files and hierarchy.csv go
    #[arg(long, short, value_name = "FOLDER")]
    output: PathBuf,
    /// Replace files that are there and differ
    #[arg(long)]
    force: bool,
}

pub fn run(options: &Options) -> Result<Status, Failure> {
    let inputs = Inputs::load(std::slice::from_ref(&options.path))?;
    let analysis = &inputs.workspace.analysis;
    let exports: Vec<_> =
        inputs.targets.iter().filter(|it| analysis.kind(it.file) == FileKind::Export).cloned().collect();
    let system = match &folders_of(&exports)[..] {
        [] => return Err(Failure::of_file(&options.path, "there is no .dpl or XML export with FSM in it")),
        [(system, _)] => *system,
        several => {
            return Err(Failure::SeveralExports(
                several.iter().map(|(_, folder)| inputs.shown_folder(folder)).collect(),
            ));
        }
    };
    let is_unread = |it: &Finding| {
        it.span.rendered.is_none() && [Code::SyntaxError, Code::HierarchyError, Code::LimitExceeded].contains(&it.code)
    };
    let of_exports = analysis.files(system).iter().filter(|&&file| analysis.kind(file) == FileKind::Export);
    if let Some(fault) = of_exports.flat_map(|&file| analysis.findings(system, file, Depth::Quick)).find(is_unread) {
        let line = analysis.lines(fault.span.file).line_of(fault.span.range.start().into()) + 1;
        return Err(Failure::of_file(
            format!("{}:{line}", inputs.shown_file(fault.span.file)),
            format!("nothing was written: {}", fault.message),
        ));
    }
    let files = analysis.extracted(system);
    if let Some(node) = analysis.unextractable_node(system) {
        let cause = format!(
            "nothing was written: the node `{}` would not read back from {HIERARCHY_FILE}",
            node.escape_debug()
        );
        return Err(Failure::of_file(&options.path, cause));
    }
    let paths: Vec<PathBuf> = files.iter().map(|file| options.output.join(&file.name)).collect();
    let differing =
        paths.iter().zip(&files).find(|(path, file)| std::fs::read(path).is_ok_and(|old| old != file.text.as_bytes()));
    if let Some((path, _)) = differing.filter(|_| !options.force) {
        return Err(Failure::of_file(
            path,
            "is there already and differs, so nothing was written; --force replaces it",
        ));
    }
    create_folder(&options.output)?;
    paths.iter().zip(&files).try_for_each(|(path, file)| write(path, file.text.as_bytes()))?;
    let types = files.iter().filter(|file| file.name.ends_with(".fsm")).count();
    let tree = if types < files.len() { " and hierarchy.csv" } else { "" };
    tell(&format!("wrote {}{tree} to {}", counted(types, "type"), options.output.display()));
    for (path, file) in paths.iter().zip(&files).filter(|(_, file)| file.name != HIERARCHY_FILE) {
        for (line, loss) in import_losses(&file.text) {
            tell(&format!("warning: {}:{line}: fwFSM's import would not keep this line: {loss}", path.display()));
        }
    }
    let left_out = analysis.census(system).types - types;
    if left_out > 0 {
        tell(&format!("note: {} left out, since a .fsm file beside the exports counts", counted(left_out, "type")));
    }
    Ok(inputs.status)
}
