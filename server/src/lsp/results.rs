//! What the searches of whole systems have found. Each result is kept with the digest of the system that it is about, so
//! it is stale after an edit, and good again when that is undone.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use tower_lsp::lsp_types::{Diagnostic, DiagnosticRelatedInformation};

/// For each file. Those that the user has waited for are counted apart, so typing does not push them out.
const MOST_VERSIONS: usize = 16;

#[derive(Clone)]
pub enum Outcome {
    /// With the reasons why that may say less than it seems to.
    Holds(Vec<String>),
    /// With what is wrong at the end, and the steps that lead there.
    Fails(String, Vec<DiagnosticRelatedInformation>),
    Undecided(String),
    /// The system could not be run, for this reason.
    Refused(String),
}

/// What is known of a file with one version of its system.
#[derive(Default)]
pub struct Version {
    digest: u64,
    was_asked_for: bool,
    /// By requirement.
    outcomes: BTreeMap<String, Outcome>,
    /// The notes of `verify`.
    pub caveats: Vec<String>,
    pub oscillations: Option<Vec<Diagnostic>>,
}

#[derive(Default)]
pub struct Results {
    /// Oldest first.
    versions: BTreeMap<PathBuf, Vec<Version>>,
    /// The files that are being verified because the user has asked.
    pub verifying: Vec<PathBuf>,
    /// The file and digest of a quick search that has just ended.
    pub quick_ended: Option<(PathBuf, u64)>,
}

impl Outcome {
    /// For an answer that needs no more than a line.
    pub fn in_words(&self) -> String {
        match self {
            Outcome::Holds(doubts) if doubts.is_empty() => "holds".into(),
            Outcome::Holds(doubts) => format!("holds, but {}", doubts.join(", and ")),
            Outcome::Fails(..) => "fails".into(),
            Outcome::Undecided(_) => "undecided".into(),
            Outcome::Refused(reason) => format!("not verified: {reason}"),
        }
    }
}

impl Version {
    /// A shorter search of the same system takes nothing back that a longer one has found.
    pub fn record(&mut self, name: &str, outcome: Outcome) {
        let is_less = match (self.outcomes.get(name), &outcome) {
            (Some(Outcome::Holds(known)), Outcome::Holds(doubts)) => doubts.len() < known.len(),
            (Some(Outcome::Holds(_) | Outcome::Fails(..)), Outcome::Undecided(_)) => true,
            _ => false,
        };
        if !is_less {
            self.outcomes.insert(name.into(), outcome);
        }
    }
}

impl Results {
    pub fn concern(&self, path: &Path) -> bool {
        self.versions.contains_key(path)
    }

    pub fn of(&self, path: &Path, digest: u64) -> Option<&Version> {
        self.versions.get(path)?.iter().find(|it| it.digest == digest)
    }

    /// With whether it is about this version. If not, it is about the last that had one.
    pub fn outcome(&self, path: &Path, digest: u64, name: &str) -> Option<(&Outcome, bool)> {
        let current = self.of(path, digest).and_then(|it| Some((it.outcomes.get(name)?, true)));
        current.or_else(|| self.versions.get(path)?.iter().rev().find_map(|it| Some((it.outcomes.get(name)?, false))))
    }

    /// Makes this the newest version.
    pub fn begin(&mut self, path: &Path, digest: u64, is_asked_for: bool) {
        let versions = self.versions.entry(path.into()).or_default();
        let known = versions.iter().position(|it| it.digest == digest).map(|index| versions.remove(index));
        let mut version = known.unwrap_or(Version { digest, ..Version::default() });
        version.was_asked_for |= is_asked_for;
        let is_alike = |it: &Version| it.was_asked_for == version.was_asked_for;
        if versions.iter().filter(|it| is_alike(it)).count() >= MOST_VERSIONS {
            versions.iter().position(is_alike).map(|oldest| versions.remove(oldest));
        }
        versions.push(version);
    }

    pub fn update(&mut self, path: &Path, digest: u64, change: impl FnOnce(&mut Version)) {
        self.versions.get_mut(path).into_iter().flatten().find(|it| it.digest == digest).map(change);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typing_does_not_push_out_what_the_user_waited_for() {
        let (mut results, path) = (Results::default(), Path::new("a.smireq"));
        for digest in 0..100 {
            results.begin(path, digest, digest == 0);
            results.update(path, digest, |it| it.record("claim", Outcome::Holds(Vec::new())));
        }
        let is_current = |digest| results.outcome(path, digest, "claim").map(|(_, is_current)| is_current);
        assert_eq!([0, 1, 99].map(is_current), [Some(true), Some(false), Some(true)]);
    }
}
