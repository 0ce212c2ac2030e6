//! What the searches of whole systems have found. Each result has the digest of the system that it is about, and is
//! stale once that differs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use tower_lsp::lsp_types::{Diagnostic, DiagnosticRelatedInformation};

#[derive(Clone)]
pub enum Outcome {
    Holds,
    /// With what is wrong at the end, and the steps that lead there.
    Fails(String, Vec<DiagnosticRelatedInformation>),
    Undecided(String),
    /// The system could not be run, for this reason.
    Refused(String),
}

#[derive(Default)]
pub struct Results {
    /// By file and requirement.
    pub verdicts: BTreeMap<(PathBuf, String), (u64, Outcome)>,
    pub oscillations: BTreeMap<PathBuf, (u64, Vec<Diagnostic>)>,
    /// The digest that each file's last search began with.
    pub newest: BTreeMap<PathBuf, u64>,
    /// The files that are being verified because the user has asked.
    pub verifying: Vec<PathBuf>,
    /// The file and digest of a quick search that has just ended.
    pub quick_ended: Option<(PathBuf, u64)>,
}

impl Results {
    pub fn concern(&self, path: &Path) -> bool {
        self.oscillations.contains_key(path) || self.verdicts.keys().any(|(own, _)| own.as_os_str() == path.as_os_str())
    }
}
