//! The command line.

mod baseline;
mod check;
mod export;
mod fix;
mod fmt;
mod graph;
mod inputs;
mod output;
mod report;
mod scenario;
mod simulate;
mod verify;

use clap::{Parser, Subcommand};
use smi_analysis::Code;
use std::io::Write;
use std::path::Path;

/// Finds errors and endless loops in SML (SMI++) and fwFSM state machines.
#[derive(Parser)]
#[command(
    name = "smi-lsp",
    version,
    after_help = "Exit status: 0 no error found; 1 errors found, or `verify` undecided; 2 wrong call or unreadable input; 101 a fault of ours."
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
    /// Step through a node and all below it, at a prompt or from a script
    Simulate(simulate::Options),
    /// Check deadlock and your own requirements, with a trace for each failure
    Verify(verify::Options),
    /// Write a model for mCRL2 or SPIN
    Export(export::Options),
    /// Run the language server on standard input and output
    Serve {
        /// Accepted for editors that pass it
        #[arg(long)]
        stdio: bool,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Clean = 0,
    Faults = 1,
    WrongCall = 2,
    OurFault = 101,
}

impl From<Status> for std::process::ExitCode {
    fn from(status: Status) -> Self {
        (status as u8).into()
    }
}

/// A command's status, or why it could not run.
type Outcome = Result<Status, String>;

pub fn run() -> Status {
    let outcome = match Arguments::parse().command {
        Command::Check(options) => check::run(&options),
        Command::Explain { code } => explain(code.as_deref()),
        Command::Fmt(options) => fmt::run(&options),
        Command::Graph(options) => graph::run(&options),
        Command::Simulate(options) => simulate::run(&options),
        Command::Verify(options) => verify::run(&options),
        Command::Export(options) => export::run(&options),
        Command::Serve { .. } => crate::lsp::serve(),
    };
    outcome.unwrap_or_else(|message| fail(&message))
}

pub fn fail(message: &str) -> Status {
    tell(&format!("error: {message}"));
    Status::WrongCall
}

/// A line for the user that is no part of the result.
fn tell(message: &str) {
    writeln!(std::io::stderr(), "{}", printable(message)).ok();
}

/// Names from files must not steer the terminal.
fn printable(text: &str) -> String {
    text.replace(|it: char| it.is_control() && it != '\n' && it != '\t', "\u{fffd}")
}

/// Writes a result to a file or to standard output, where colours stay only on a terminal. A reader that has gone
/// away, like `head`, is no error.
fn emit(text: &str, output: Option<&Path>) -> Result<(), String> {
    if let Some(path) = output {
        let plain = anstream::adapter::strip_str(text).to_string();
        return crate::workspace::disk::write(path, plain.as_bytes())
            .map_err(|it| it.describe(&path.to_string_lossy()));
    }
    let mut out = anstream::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {error}"))
        }
        _ => Ok(()),
    }
}

/// The first sentence of a finding's page.
fn summary_of(code: Code) -> String {
    let paragraph = code.page().split("\n\n").nth(1).unwrap_or_default().replace('\n', " ");
    paragraph.split_inclusive(". ").next().unwrap_or_default().trim().into()
}

fn explain(code: Option<&str>) -> Outcome {
    let text = match code {
        Some(name) => Code::named(name)
            .ok_or_else(|| format!("{} (`smi-lsp explain` lists them)", Code::complaint(name)))?
            .page()
            .into(),
        None => Code::ALL.iter().map(|&code| format!("{:<24}{}\n", code.name(), summary_of(code))).collect::<String>(),
    };
    emit(&text, None).map(|()| Status::Clean)
}
