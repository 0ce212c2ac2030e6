//! The sets and single objects that conditions look at, with the way back from a member to its groups.

use crate::model::{SubjectId, id_type};
use crate::semantics::engine::program::transition::{Slot, UnitId};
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
    /// For each unit, and each of its subjects.
    pub of_subjects: Vec<Vec<Option<GroupId>>>,
}

impl Groups {
    pub fn among(units: usize) -> Groups {
        Groups { all: Vec::new(), memberships: (0..units).map(|_| SmallVec::new()).collect(), of_subjects: Vec::new() }
    }

    /// Each candidate with the slot that says whether it is in its set.
    pub fn add(&mut self, candidates: &[(UnitId, Option<usize>)]) -> GroupId {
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
