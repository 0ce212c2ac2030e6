//! What shows that a finding is true, beyond the text that it stands on.

use crate::model::{ClauseId, Machine, Name, StateId};
use crate::query::checks::MachineCheck;
use crate::query::command_loops::TreeLine;
use crate::source::span::Span;
use crate::system::context::Surroundings;
use crate::text::wording::{listed, shortened};

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Evidence {
    #[default]
    None,
    LocalLoop(LoopEvidence),
    #[non_exhaustive]
    CommandLoop {
        clause: ClausePosition,
        /// The nodes, top first.
        tree: Vec<TreeLine>,
    },
    #[non_exhaustive]
    Oscillation {
        /// The messages of one round, in order.
        trace: Vec<(Span, String)>,
    },
    Resting(RestEvidence),
}

/// Children with which a node rests in a state that misleads.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct RestEvidence {
    pub state: Name,
    /// For a stale state, those in which it could rest as well.
    pub others: Vec<Name>,
    /// The type and the state of a child that no test names.
    pub unhandled: Option<(Name, Name)>,
    pub witness: Vec<WitnessEntry>,
}

/// A clause for other crates, which do not know the types of ids.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ClausePosition {
    pub state: usize,
    pub index: usize,
}

impl ClausePosition {
    pub(crate) fn of(clause: ClauseId) -> ClausePosition {
        ClausePosition { state: clause.state.index(), index: clause.index }
    }

    pub(crate) fn id(self) -> ClauseId {
        ClauseId { state: StateId(self.state), index: self.index }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct LoopEvidence {
    /// The clauses, in running order.
    pub cycle: Vec<CycleStep>,
    pub witness: Vec<WitnessEntry>,
    /// Who must be busy, in words: "HV", or "one Chan". Only a busy loop has any.
    pub busy: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct CycleStep {
    pub state: Name,
    pub to: Name,
    pub span: Span,
    /// The clause's text, on one line.
    pub text: String,
    pub(crate) clause: ClauseId,
}

/// Children of one type that are in one state.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct WitnessEntry {
    pub type_name: Name,
    /// `None` is any state that the machine does not name.
    pub state: Option<Name>,
    pub count: u32,
    /// All the children of the type that no earlier entry has.
    pub is_rest: bool,
    pub excluded: bool,
    /// False if no condition that is tried looks at these children.
    pub matters: bool,
    pub objects: Vec<Name>,
}

impl Evidence {
    /// The clauses of a local loop, and otherwise none.
    pub fn cycle(&self) -> &[CycleStep] {
        match self {
            Evidence::LocalLoop(evidence) => &evidence.cycle,
            _ => &[],
        }
    }

    /// The children of a local loop or of a node at rest, and otherwise none.
    pub fn witness(&self) -> &[WitnessEntry] {
        match self {
            Evidence::LocalLoop(LoopEvidence { witness, .. }) | Evidence::Resting(RestEvidence { witness, .. }) => {
                witness
            }
            _ => &[],
        }
    }

    /// The messages of an oscillation, and otherwise none.
    pub fn trace(&self) -> &[(Span, String)] {
        match self {
            Evidence::Oscillation { trace } => trace,
            _ => &[],
        }
    }
}

impl LoopEvidence {
    /// What identifies the loop.
    pub(crate) fn clauses(&self) -> Vec<ClauseId> {
        let mut clauses: Vec<ClauseId> = self.cycle.iter().map(|step| step.clause).collect();
        clauses.sort_unstable();
        clauses
    }
}

impl TreeLine {
    /// "FAN_1, FAN_2 and 6 more (Turbine) in OFF, sent ON".
    pub fn in_words(&self) -> String {
        let sent = if self.received.is_empty() {
            String::new()
        } else {
            format!(", sent {}", shortened(&self.received, 4).join(", "))
        };
        format!("{} ({}) in {}{sent}", listed(&self.nodes, 2), self.type_name, self.state)
    }
}

/// What a loop needs of the children, besides their states.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Children {
    AsTheyAre,
    Excluded,
    Busy,
}

impl Children {
    pub fn of(evidence: &LoopEvidence) -> Children {
        match evidence.witness.iter().any(|entry| entry.excluded) {
            true => Children::Excluded,
            false if evidence.busy.is_empty() => Children::AsTheyAre,
            false => Children::Busy,
        }
    }

    /// For the machine under check, or an edit of it.
    pub fn contexts(self, check: MachineCheck, machine: &Machine) -> Vec<Surroundings> {
        let contexts = check.file.scope.contexts(machine, check.index, self == Children::Excluded);
        if self == Children::Busy { check.file.scope.with_busy_children(machine, contexts) } else { contexts }
    }
}
