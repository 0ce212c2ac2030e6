//! The command line.

mod baseline;
mod check;
mod completions;
mod debug;
mod diff;
mod explain;
mod export;
mod extract;
pub mod failure;
mod fix;
mod fmt;
mod gather;
mod graph;
mod inputs;
mod log;
mod machine;
mod output;
mod progress;
mod report;
mod requirements;
mod scenario;
mod simulate;
mod start;
mod table;
mod terminal;
mod traces;
mod verify;
mod windows_shells;

use clap::{CommandFactory, Parser, Subcommand};
use failure::{Failure, Status};

/// Finds errors and endless loops in SML (SMI++) and fwFSM state machines.
#[derive(Parser)]
#[command(
    name = "smi-lsp",
    version,
    after_help = "Exit status: 0 no error found; 1 errors found, or undecided; 2 wrong call or unreadable input; 101 a fault of ours."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Report every finding in files or folders
    Check(check::Options),
    /// Show the manual's page for a finding, or list the findings
    Explain { code: Option<String> },
    /// Lay out files as fwFSM does
    Fmt(fmt::Options),
    /// Draw a machine's state graph
    Graph(graph::Options),
    /// Show where a machine rests for each choice of its children's states, and what its commands do
    Table(table::Options),
    /// Step through a node and all below it, at a prompt or from a script
    Simulate(simulate::Options),
    /// Run the simulator as a debug adapter on standard input and output
    Debug,
    /// Check deadlock and your own requirements, with a trace for each failure
    Verify(verify::Options),
    /// Write a first requirements file for a node
    Requirements(requirements::Options),
    /// Say what happened in production, and why, from the state manager's logs
    Log(log::Options),
    /// Write a model for mCRL2 or SPIN
    Export(export::Options),
    /// Write the types of exports as .fsm files, and their tree as hierarchy.csv
    Extract(extract::Options),
    /// Print the script that completes commands and options in a shell
    Completions { shell: clap_complete::Shell },
    /// Run the language server on standard input and output
    Serve {
        /// Accepted for editors that pass it
        #[arg(long)]
        stdio: bool,
        /// End when this process does
        #[arg(long = "clientProcessId", value_name = "PID")]
        editor: Option<u32>,
    },
}

pub fn run() -> Status {
    let outcome = match Arguments::parse_from(windows_shells::arguments()).command {
        Command::Check(options) => check::run(&options),
        Command::Explain { code } => explain::run(code.as_deref()),
        Command::Fmt(options) => fmt::run(&options),
        Command::Graph(options) => graph::run(&options),
        Command::Table(options) => table::run(&options),
        Command::Simulate(options) => simulate::run(&options),
        Command::Debug => debug::run(),
        Command::Verify(options) => verify::run(&options),
        Command::Requirements(options) => requirements::run(&options),
        Command::Log(options) => log::run(&options),
        Command::Export(options) => export::run(&options),
        Command::Extract(options) => extract::run(&options),
        Command::Completions { shell } => completions::run(shell, Arguments::command()),
        Command::Serve { editor, .. } => {
            crate::lsp::serve(editor).map(|never| match never {}).map_err(Failure::NoServer)
        }
    };
    outcome.unwrap_or_else(|failure| failure.tell())
}
