//! `smi-lsp completions`.

use super::failure::{Failure, Status};
use super::output::emit_bytes;
use clap_complete::Shell;

pub fn run(shell: Shell, mut command: clap::Command) -> Result<Status, Failure> {
    // The generator panics if it cannot write, so it does not get standard output itself.
    let mut script = Vec::new();
    let name = command.get_name().to_owned();
    clap_complete::generate(shell, &mut command, name, &mut script);
    emit_bytes(&script, None).map(|()| Status::Clean)
}
