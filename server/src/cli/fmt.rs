//! `smi-lsp fmt`.

use super::failure::{Failure, Status};
use super::inputs::{Inputs, UNNAMED};
use super::output::{emit, emit_bytes};
use super::terminal::tell;
use smi_analysis::{Code, ColumnUnit, FileKind, Finding};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    /// Files or folders, or - for standard input. In a folder, generated files are left out
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    /// Change nothing; list the files that would change, and exit with status 1 if there are any
    #[arg(long)]
    check: bool,
}

pub fn run(options: &Options) -> Result<Status, Failure> {
    let mut inputs = Inputs::load(&options.paths)?;
    let (mut status, mut has_sml) = (Status::Clean, false);
    for target in inputs.targets.clone() {
        let (analysis, shown) = (&inputs.workspace.analysis, inputs.shown(&target.path));
        let is_sml = matches!(
            analysis.kind(target.file),
            FileKind::Template | FileKind::Domain | FileKind::Fragment | FileKind::Requirements
        );
        let is_unnamed = target.path.as_os_str() == UNNAMED;
        if !is_sml
            || (analysis.is_generated(target.system, target.file)
                && !inputs.named.contains(&target.path)
                && !is_unnamed)
        {
            continue;
        }
        has_sml = true;
        let formatted = analysis.formatted(target.file);
        for line in formatted.iter().flat_map(|text| analysis.revived_by_formatting(target.file, text)) {
            tell(&format!(
                "note: {shown}:{line}: fwFSM's generator drops this line as it was written. Formatted, it takes effect: see that you still want it"
            ));
        }
        match formatted {
            Err(error) => {
                let Finding { code, span, message, .. } = *error;
                let (line, column) =
                    analysis.lines(target.file).position(span.range.start().into(), ColumnUnit::Character);
                let reason = if code == Code::SyntaxError { "syntax error: " } else { "" };
                tell(&format!("error: {shown}:{}:{}: left as it was: {reason}{message}", line + 1, column + 1));
                status = Status::Faults;
            }
            Ok(text) if is_unnamed && !options.check => {
                emit_bytes(&inputs.workspace.encoded(&target.path, &text)?, None)?
            }
            Ok(text) if text == **analysis.text(target.file) => {}
            Ok(_) if options.check => {
                emit(&format!("would format {shown}\n"), None)?;
                status = Status::Faults;
            }
            Ok(text) => match inputs.workspace.save(&target.path, &text) {
                Ok(()) => emit(&format!("formatted {shown}\n"), None)?,
                Err(trouble) => inputs.complain(&trouble),
            },
        }
    }
    if has_sml { Ok(status.max(inputs.status)) } else { Err(Failure::NothingToFormat) }
}
