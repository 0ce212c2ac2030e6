//! `smi-lsp completions`.

use super::failure::{Failure, Status};
use super::output::emit;
use clap_complete::Shell;

pub fn run(shell: Shell, mut command: clap::Command) -> Result<Status, Failure> {
    let name = command.get_name().to_owned();
    // For bash, the generator spells a hyphen in the program's name in two ways, and then completes no option.
    let stand_in = if shell == Shell::Bash { name.replace('-', "_") } else { name.clone() };
    // It panics if it cannot write, so it does not get standard output itself.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, &stand_in, &mut script);
    let script = String::from_utf8_lossy(&script).replace(&format!(" {stand_in}\n"), &format!(" {name}\n"));
    emit(&script, None).map(|()| Status::Clean)
}
