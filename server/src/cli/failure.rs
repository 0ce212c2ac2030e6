//! How a command ends.

use super::terminal::tell;
use crate::workspace::Trouble;
use smi_analysis::Code;
use smi_analysis::wording::listed;
use std::io;
use std::path::Path;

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

/// Why a command could not run.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// With its path as the user would write it.
    #[error("{}", .0.describe(&.0.path.to_string_lossy()))]
    File(Trouble),
    #[error(transparent)]
    Analysis(#[from] smi_analysis::Error),
    #[error("{} (`smi-lsp explain` lists them)", Code::complaint(.0))]
    NoSuchCode(String),
    #[error("there is no node `{0}` here")]
    NoSuchNode(String),
    #[error(
        "there is no node to run: templates need a hierarchy, and a domain needs an object with clauses or actions"
    )]
    NothingToRun,
    #[error("there are several systems here; name one with --node, or give its folder or file: {}", listed(.0, 8))]
    SeveralSystems(Vec<String>),
    #[error("exports stand in several folders; name one, or join them with an empty smi-lsp.toml above them: {}", listed(.0, 8))]
    SeveralExports(Vec<String>),
    #[error("`{0}` is not known to fail, so there is no trace to replay")]
    NoTrace(String),
    #[error(
        "`{0}` is no requirement of this system, no finding code and no FILE:LINE; requirements are read only if their file or folder is named"
    )]
    NoSuchRequirement(String),
    #[error("no finding with a witness matches `{wanted}`{}{}", if others.is_empty() { "" } else { "; there are some at " }, listed(others, 6))]
    NoSuchLoop { wanted: String, others: Vec<String> },
    #[error("the node `{0}` does not have this finding")]
    NodeLacksLoop(String),
    #[error("the logs have no such change of `{node}`{}: look at the name, the state and the time with --timeline", at.as_ref().map(|it| format!(" at or before {it}")).unwrap_or_default())]
    NoSuchChange { node: String, at: Option<String> },
    #[error("cannot read standard input: {0}")]
    Input(io::Error),
    #[error("cannot write the output: {0}")]
    Output(io::Error),
    #[error("cannot start the server: {0}")]
    NoServer(io::Error),
    #[cfg(unix)]
    #[error(
        "out of memory: this input needs more than the {0} MB that the process may have. Raise that limit (`ulimit -v`), or check a part at a time"
    )]
    NoMemory(usize),
    #[error(
        "there is nothing to format: `fmt` takes .fsm, .sml and .smi files, and generated ones only if they are named"
    )]
    NothingToFormat,
    #[error("cannot start a thread: {0}")]
    NoThread(io::Error),
}

impl From<Trouble> for Failure {
    fn from(trouble: Trouble) -> Failure {
        Failure::File(trouble)
    }
}

impl Failure {
    pub fn of_file(path: impl AsRef<Path>, cause: impl ToString) -> Failure {
        Failure::File(Trouble::new(path.as_ref(), cause))
    }

    pub fn tell(&self) -> Status {
        tell(&format!("error: {self}"));
        Status::WrongCall
    }
}
