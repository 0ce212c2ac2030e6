//! Finds the groups that a system's conditions look at, so that their members can be counted.

use crate::model::WithIds;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::groups::{GroupId, Groups};
use crate::semantics::engine::state::system::{Candidates, Selection, TransitionSystem};
use crate::semantics::engine::state::tallies::{SetIndex, Tallies};
use rustc_hash::FxHashMap;

fn groups_of(system: &TransitionSystem) -> Groups {
    let mut groups = Groups::among(system.units.len());
    let mut known: FxHashMap<Candidates, GroupId> = FxHashMap::default();
    for unit in &system.units {
        let mut own = vec![None; unit.selections.len()];
        if let Some(program) = &unit.program {
            let tested = program.machine.body.tests.iter().map(|test| test.of.subject);
            let locked = program
                .locations
                .iter()
                .flat_map(|it| if let Stage::Locking(subjects) = &it.stage { &subjects[..] } else { &[] });
            for subject in tested.chain(program.reactions().flat_map(|it| &it.names[..]).chain(locked).copied()) {
                let candidates = match &unit.selections[subject] {
                    _ if own[subject].is_some() => continue,
                    Selection::Fixed(units) => units.iter().map(|&it| (it, None)).collect(),
                    Selection::Sets(sets) => {
                        sets.iter().filter_map(|set| system.sets.get(set)).flatten().copied().collect()
                    }
                    Selection::Deleted => Vec::new(),
                    Selection::Parameter => continue,
                };
                own[subject] = Some(*known.entry(candidates).or_insert_with_key(|it| groups.add(it)));
            }
        }
        groups.of_subjects.push(own);
    }
    groups
}

/// They have counted nobody yet.
pub fn tallies_of(system: &TransitionSystem) -> Tallies {
    let mut index = SetIndex::default();
    for (&set, candidates) in &system.sets {
        index.slots.extend(candidates.iter().map(|&it| ((set, system.units[it.0].name.key()), it)));
    }
    for (id, unit) in system.units.iter().with_ids::<UnitId>() {
        let sets = unit.selections.iter().flat_map(|it| if let Selection::Sets(sets) = it { &sets[..] } else { &[] });
        for &set in sets {
            let watchers = index.watchers.entry(set).or_default();
            watchers.extend((watchers.last() != Some(&id)).then_some(id));
        }
    }
    Tallies::new(groups_of(system), index)
}
