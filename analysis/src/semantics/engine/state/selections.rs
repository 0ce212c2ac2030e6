//! Who listens to whom.

use super::system::{Selection, TransitionSystem};
use crate::model::{Subject, SubjectId, WithIds};
use crate::semantics::engine::program::transition::UnitId;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

impl TransitionSystem {
    /// All that a subject of a unit can ever select.
    pub fn candidates(&self, unit: UnitId, subject: SubjectId) -> Vec<UnitId> {
        match &self.units[unit].selections[subject] {
            Selection::Fixed(units) => units.clone(),
            Selection::Deleted => Vec::new(),
            Selection::Sets(sets) => {
                sets.iter().filter_map(|set| self.sets.get(set)).flatten().map(|it| it.0).collect()
            }
            Selection::Parameter => UnitId::below(self.units.len()).collect(),
        }
    }
}

/// The engine wakes those that name an object itself first, and then those of each of its sets.
pub fn add_listeners(system: &mut TransitionSystem) {
    let mut listening = Vec::new();
    for (id, unit) in system.units.iter().with_ids::<UnitId>() {
        let Some(program) = &unit.program else { continue };
        let named: BTreeSet<SubjectId> = program.reactions().flat_map(|it| it.names.iter().copied()).collect();
        for subject in named {
            let set = match (&program.machine.subjects[subject], &system.domain) {
                (Subject::Set(name), Some(domain)) => domain.set_id(name),
                _ => None,
            };
            listening.extend(system.candidates(id, subject).into_iter().map(|heard| (heard, set, unit.node, id)));
        }
    }
    listening.sort_unstable();
    let mut seen = FxHashSet::default();
    for (heard, _, _, listener) in listening.into_iter().filter(|it| seen.insert((it.0, it.3))) {
        system.units[heard].listeners.push(listener);
    }
}
