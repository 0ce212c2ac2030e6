//! Findings in a form that outlives an edit, so that those before and after it can be compared.

use crate::finding::Finding;
use crate::finding::evidence::Evidence;
use crate::fixes::shift::Shift;
use crate::model::{ClauseId, Key};
use crate::source::codes::{Code, Severity};
use rustc_hash::FxHashMap;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Sort {
    pub code: Code,
    machine: Option<Key>,
    about: About,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum About {
    State(Option<Key>),
    Loop(Vec<ClauseId>),
    /// A type, and a state of it.
    Child(Key, Key),
}

impl Sort {
    pub fn of(finding: &Finding, shift: Shift) -> Sort {
        let about = match &finding.evidence {
            Evidence::LocalLoop(evidence) => {
                let mut clauses: Vec<ClauseId> = evidence.clauses().into_iter().map(|it| shift.moved(it)).collect();
                clauses.sort_unstable();
                About::Loop(clauses)
            }
            Evidence::Resting(evidence) if let Some((type_name, state)) = &evidence.unhandled => {
                About::Child(type_name.key(), state.key())
            }
            _ => About::State(finding.state.clone().map(Key)),
        };
        Sort { code: finding.code, machine: finding.machine.clone().map(Key), about }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Amount {
    /// Errors and warnings.
    pub findings: usize,
    errors: usize,
    nodes: usize,
}

impl Amount {
    pub fn exceeds(self, other: Amount) -> bool {
        self.findings > other.findings || self.errors > other.errors || self.nodes > other.nodes
    }
}

pub struct Tally(FxHashMap<Sort, Amount>);

impl Tally {
    pub fn of(findings: &[Finding], shift: Shift) -> Tally {
        let mut amounts: FxHashMap<Sort, Amount> = FxHashMap::default();
        for finding in findings.iter().filter(|it| it.severity != Severity::Info) {
            let amount = amounts.entry(Sort::of(finding, shift)).or_default();
            amount.findings += 1;
            amount.errors += usize::from(finding.severity == Severity::Error);
            amount.nodes += finding.nodes.len();
        }
        Tally(amounts)
    }

    pub fn get(&self, sort: &Sort) -> Amount {
        self.0.get(sort).copied().unwrap_or_default()
    }

    /// The sorts of which it has more than another.
    pub fn beyond<'a>(&'a self, other: &'a Tally) -> impl Iterator<Item = (&'a Sort, Amount)> {
        self.0.iter().map(|(sort, &amount)| (sort, amount)).filter(|(sort, amount)| amount.exceeds(other.get(sort)))
    }

    /// How many findings it has that another lacks.
    pub fn surplus(&self, other: &Tally) -> usize {
        self.0.iter().map(|(sort, amount)| amount.findings.saturating_sub(other.get(sort).findings)).sum()
    }
}

/// Whether one of the findings before an edit is not among those after it.
pub fn is_gone(finding: &Finding, before: &[Finding], after: &[Finding], shift: Shift) -> bool {
    let sort = Sort::of(finding, shift);
    // One line can have several slips, and each is told once the one before it is mended.
    let by_message = !finding.has_witness() && finding.nodes.is_empty();
    let count = |findings: &[Finding], shift: Shift| {
        let is_same = |it: &&Finding| it.code == finding.code && Sort::of(it, shift) == sort;
        findings.iter().filter(is_same).filter(|it| !by_message || it.message == finding.message).count()
    };
    count(after, Shift::None) < count(before, shift).max(1)
}
