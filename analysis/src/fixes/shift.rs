//! How an edit moves a machine's clauses, by which loops are known.

use crate::model::ClauseId;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shift {
    None,
    /// A new clause stands here.
    Added(ClauseId),
    /// A clause has changed places with the one of its state that has this index.
    Swapped(ClauseId, usize),
}

impl Shift {
    pub fn added(self) -> Option<ClauseId> {
        if let Shift::Added(clause) = self { Some(clause) } else { None }
    }

    /// Where an old clause stands after the edit.
    pub fn moved(self, old: ClauseId) -> ClauseId {
        let index = match self {
            Shift::Added(new) if new.state == old.state && old.index >= new.index => old.index + 1,
            Shift::Swapped(clause, other) if old == clause => other,
            Shift::Swapped(clause, other) if old.state == clause.state && old.index == other => clause.index,
            _ => old.index,
        };
        ClauseId { index, ..old }
    }
}
