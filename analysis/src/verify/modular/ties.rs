//! Where devices that follow their siblings can rest. Their parent sees them all, so it is asked there.

use super::skeleton::{Place, PlaceId, Skeleton};
use super::state_set::StateSet;
use crate::model::{Condition, StateId, SubjectId};
use crate::verify::reduce::test_bits::{Bounds, Decided, SeenBy, TestBits};

/// The bits before this one are tests, and the others states of tied devices.
const FIRST_STATE_BIT: usize = 32;

/// The ties of the children of one place.
pub struct Ties<'a, 'r> {
    skeleton: &'a Skeleton<'r>,
    parent: &'a Place<'r>,
    tests: TestBits<'r>,
    /// Each tied child in each of its states.
    states: Vec<(PlaceId, StateId)>,
}

/// Whether a tied device's moves follow from the untied children of this one parent.
pub fn is_plainly_tied(skeleton: &Skeleton, parent: &Place, device: PlaceId) -> bool {
    !skeleton.places[device].is_shared && !follows_a_tied_one(skeleton, parent, device)
}

fn follows_a_tied_one(skeleton: &Skeleton, parent: &Place, device: PlaceId) -> bool {
    let leaves = skeleton.behaviour(device).ties.iter().flat_map(|tie| tie.condition.leaves());
    let tied = || parent.branches.iter().map(|it| it.place).filter(|&it| !skeleton.behaviour(it).ties.is_empty());
    leaves
        .filter_map(|leaf| leaf.subject(&skeleton.file.conditions))
        .any(|it| tied().any(|id| skeleton.places[id].marks.contains(&it)))
}

/// Whether a device may find a condition true, if its siblings have only these states. None means not followed yet.
pub fn may_hold(
    skeleton: &Skeleton,
    device: PlaceId,
    condition: &Condition,
    states: impl Fn(PlaceId) -> StateSet,
) -> bool {
    let parent = skeleton.places[device].parent.map(|it| &skeleton.places[it.0]);
    let parent = parent.filter(|it| is_plainly_tied(skeleton, it, device));
    let Some((parent, tests)) = parent.zip(TestBits::of_some(&skeleton.file.conditions, [condition])) else {
        return true;
    };
    let siblings = || parent.branches.iter().map(|it| (states(it.place), &skeleton.places[it.place]));
    let of_sibling = |(states, place): (StateSet, &Place)| {
        Bounds::of_one_among(states.iter().map(|state| tests.decided_by(&place.marks, &place.unit.kind.states[state])))
    };
    let bounds = siblings().map(of_sibling).fold(Bounds::default(), |all, one| all | one);
    let selects = &|subject: SubjectId| Some(siblings().any(|it| it.1.marks.contains(&subject)));
    siblings().all(|it| !it.0.is_empty()) && SeenBy { tests: &tests, bounds, selects }.may_be(true, condition)
}

impl<'a, 'r> Ties<'a, 'r> {
    /// `None` where there are none, or too many.
    pub fn below(skeleton: &'a Skeleton<'r>, parent: &'a Place<'r>) -> Option<Ties<'a, 'r>> {
        let is_plain = |&id: &PlaceId| !skeleton.behaviour(id).ties.is_empty() && is_plainly_tied(skeleton, parent, id);
        let tied: Vec<PlaceId> = parent.branches.iter().map(|branch| branch.place).filter(is_plain).collect();
        let conditions = || tied.iter().flat_map(|&id| &skeleton.behaviour(id).ties).map(|tie| &tie.condition);
        let of_place =
            |&id: &PlaceId| StateId::below(skeleton.places[id].unit.kind.states.len()).map(move |it| (id, it));
        let states: Vec<_> = tied.iter().flat_map(of_place).collect();
        (1..=Decided::BITS as usize - FIRST_STATE_BIT).contains(&states.len()).then_some(())?;
        let tests = TestBits::of_some(&skeleton.file.conditions, conditions())?;
        (tests.mask(conditions()) >> FIRST_STATE_BIT == 0).then_some(Ties { skeleton, parent, tests, states })
    }

    pub fn decided_by(&self, child: PlaceId, state: StateId) -> Decided {
        let own = self.states.iter().position(|&it| it == (child, state)).map_or(0, |bit| 1 << (FIRST_STATE_BIT + bit));
        let place = &self.skeleton.places[child];
        own | self.tests.decided_by(&place.marks, &place.unit.kind.states[state])
    }

    /// Whether each tied child is where its first true line holds it.
    pub fn are_kept(&self, decided: Decided) -> bool {
        let is_marked =
            |subject| self.parent.branches.iter().any(|it| self.skeleton.places[it.place].marks.contains(&subject));
        let selects = &|subject: SubjectId| Some(is_marked(subject));
        let holds =
            |it: &Condition| SeenBy { tests: &self.tests, bounds: Bounds::exactly(decided), selects }.may_be(true, it);
        self.states.iter().enumerate().filter(|(bit, _)| decided >> (FIRST_STATE_BIT + bit) & 1 == 1).all(
            |(_, &(id, state))| {
                let mut binding = self.skeleton.behaviour(id).ties.iter().filter(|tie| !tie.is_optional);
                binding.find(|tie| holds(&tie.condition)).is_none_or(|tie| tie.to == state)
            },
        )
    }
}
