//! The sets and single objects that conditions look at, with the way back from a member to its groups.

use super::system::{Candidates, Selection, TransitionSystem};
use crate::model::{SubjectId, id_type};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

id_type!(GroupId(usize));

/// All that a subject can ever select. Equal subjects of several units share one.
pub struct Group {
    pub members: Vec<UnitId>,
    pub can_change: bool,
}

pub struct Membership {
    pub group: GroupId,
    /// One for each simple set that can hold the member. With `None`, that set always does.
    slots: SmallVec<[Option<usize>; 1]>,
}

impl Membership {
    pub fn holds(&self, config: &[Slot]) -> bool {
        self.slots.iter().any(|slot| slot.is_none_or(|slot| config[slot] != 0))
    }

    pub fn rests_on(&self, slot: usize) -> bool {
        self.slots.contains(&Some(slot))
    }
}

pub struct Groups {
    pub all: Vec<Group>,
    /// For each unit.
    pub memberships: Vec<SmallVec<[Membership; 1]>>,
    of_subjects: Vec<Vec<Option<GroupId>>>,
}

impl Groups {
    pub fn of(system: &TransitionSystem) -> Groups {
        let memberships = system.units.iter().map(|_| SmallVec::new()).collect();
        let mut groups = Groups { all: Vec::new(), memberships, of_subjects: Vec::new() };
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

    fn add(&mut self, candidates: &Candidates) -> GroupId {
        let (group, mut members) = (GroupId(self.all.len()), Vec::new());
        for &(member, slot) in candidates {
            match self.memberships[member].last_mut().filter(|it| it.group == group) {
                Some(membership) => membership.slots.push(slot),
                None => {
                    self.memberships[member].push(Membership { group, slots: [slot].into() });
                    members.push(member);
                }
            }
        }
        self.all.push(Group { members, can_change: candidates.iter().any(|(_, slot)| slot.is_some()) });
        group
    }

    /// `None` for a subject that is named at run time, or that nothing tests or waits for.
    pub fn of_subject(&self, unit: UnitId, subject: SubjectId) -> Option<GroupId> {
        self.of_subjects[unit][subject]
    }

    pub fn has(&self, config: &[Slot], group: GroupId, unit: UnitId) -> bool {
        self.memberships[unit].iter().any(|it| it.group == group && it.holds(config))
    }
}
