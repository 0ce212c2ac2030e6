//! The tree with one *place* for all the equal children of equal parents. A shared child has a place below each kind of
//! parent, and each of those can do all that the child can.

use super::state_set::StateSet;
use crate::model::{Destination, Name, Requirements, StateId, SubjectId, When, id_type};
use crate::semantics::engine::program::Program;
use crate::semantics::engine::program::transition::{CommandId, Guard, Label, Operation, Slot, UnitId};
use crate::semantics::engine::state::system::{Selection, TransitionSystem, Unit};
use crate::semantics::engine::step::environment::{Behaviour, Environment};
use crate::verify::reduce::shapes::{Bond, ShapeId, Shapes};
use crate::verify::reduce::test_bits::{Bounds, Decided, SeenBy, TestBits};
use crate::verify::reduce::waits::Locks;
use smallvec::SmallVec;

const MOST_PLACES: usize = 4_000;
/// On average for a unit, since levels of shared children multiply their places.
const MOST_PLACES_OF_A_UNIT: usize = 16;

id_type!(PlaceId(usize));

impl PlaceId {
    pub const TOP: PlaceId = PlaceId(0);
}

/// For each place, the states that its units may be in.
pub type States = Vec<StateSet>;

pub struct Skeleton<'r> {
    pub system: &'r TransitionSystem,
    pub environment: &'r Environment,
    pub file: &'r Requirements,
    /// Parents first.
    pub places: Vec<Place<'r>>,
    /// No nodes can wait for each other, and none has a `wait_for`.
    pub has_orderly_locks: bool,
}

pub struct Place<'r> {
    /// The first of its members.
    pub unit: &'r Unit,
    pub members: Vec<UnitId>,
    pub shape: ShapeId,
    /// The subjects of the requirements that select it.
    pub marks: Vec<SubjectId>,
    pub is_shared: bool,
    /// With its index among that parent's branches.
    pub parent: Option<(PlaceId, usize)>,
    pub bond: Bond,
    pub branches: Vec<Branch>,
    /// `None` for a device.
    pub logic: Option<Logic<'r>>,
}

pub struct Branch {
    pub place: PlaceId,
    pub subjects: Vec<SubjectId>,
    /// 1, or else as many as one likes.
    pub count: usize,
    /// The parent's tests that a child in each state decides.
    decided: Vec<Decided>,
}

pub struct Logic<'r> {
    pub program: &'r Program,
    tests: TestBits<'r>,
    /// The tests of its clauses.
    pub of_clauses: Decided,
    /// For each subject, whether it selects anybody; `None` if fwFSM deletes it.
    selects: Vec<Option<bool>>,
}

impl<'r> Skeleton<'r> {
    /// `None` unless the system is a tree of fixed members, whose text gives every end of an action.
    pub fn of(system: &'r TransitionSystem, environment: &'r Environment, file: &'r Requirements) -> Option<Self> {
        let shapes = Shapes::of(system, environment, 2)?;
        let has_no_end =
            |(it, _): (&Operation, _)| matches!(it, Operation::Finish(Some(to)) if Destination::state(to).is_none());
        if system.programs().any(|program| program.has_refusal() || program.operations().any(has_no_end)) {
            return None;
        }
        let top = Bond { subjects: Vec::new(), is_remote: false, is_contested: false };
        let mut places = vec![Place::new(system, &shapes, vec![UnitId::TOP], None, top)?];
        let mut room = MOST_PLACES_OF_A_UNIT * system.units.len();
        for id in (0..MOST_PLACES).map(PlaceId) {
            if id.index() == places.len() {
                let has_orderly_locks = Locks::of(system).is_some_and(|locks| locks.have_no_circle(system));
                return Some(Skeleton { system, environment, file, places, has_orderly_locks });
            }
            let groups = &shapes.all[places[id].shape].children;
            let mut members = vec![Vec::new(); groups.len()];
            for (child, bond) in places[id].members.iter().flat_map(|&it| &shapes.children[it]) {
                let group = groups.binary_search_by_key(&(shapes.of_unit[*child], bond), |it| (it.0, &it.1));
                members[group.ok()?].push(*child);
            }
            for (index, ((_, bond, count), mut members)) in groups.iter().zip(members).enumerate() {
                members.sort_unstable();
                members.dedup();
                room = room.checked_sub(members.len())?;
                let child = Place::new(system, &shapes, members, Some((id, index)), bond.clone())?;
                let tests = places[id].logic.as_ref().map(|logic| &logic.tests);
                let decided = |state: &Name| tests.map_or(0, |it| it.decided_by(&bond.subjects, state));
                let branch = Branch {
                    place: PlaceId(places.len()),
                    subjects: bond.subjects.clone(),
                    count: if *count == 1 { 1 } else { usize::MAX },
                    decided: child.unit.kind.states.iter().map(decided).collect(),
                };
                places[id].branches.push(branch);
                places.push(child);
            }
        }
        None
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = PlaceId> + use<> {
        PlaceId::below(self.places.len())
    }

    /// The states in one configuration.
    pub fn states_in(&self, config: &[Slot]) -> States {
        let of_place = |place: &Place| place.members.iter().map(|&it| self.system.state(config, it)).collect();
        self.places.iter().map(of_place).collect()
    }

    /// What operators may send to a place, and whether each comes only once the system has settled.
    pub fn orders(&self, place: PlaceId) -> impl Iterator<Item = (CommandId, bool)> {
        self.environment.orders[self.places[place].members[0]].iter().filter_map(|(order, _)| match order.label {
            Label::Order(command) => Some((command, matches!(order.guard, Guard::Settled))),
            _ => None,
        })
    }

    pub fn behaviour(&self, place: PlaceId) -> &'r Behaviour {
        &self.environment.behaviours[self.places[place].members[0]]
    }

    /// The states that a device leaves by itself, and so never rests in.
    pub fn is_passing(&self, place: PlaceId, state: StateId) -> bool {
        self.behaviour(place).proceeds.iter().any(|&(from, _)| from == state)
    }

    /// Whether a device may go from one state to another at any time.
    pub fn may_drift(&self, place: PlaceId, state: StateId, target: StateId) -> bool {
        let drifts = &self.behaviour(place).drifts;
        state != target && drifts.iter().any(|&(from, to)| to == target && from.is_none_or(|it| it == state))
    }
}

impl<'r> Place<'r> {
    fn new(
        system: &'r TransitionSystem,
        shapes: &Shapes,
        members: Vec<UnitId>,
        parent: Option<(PlaceId, usize)>,
        bond: Bond,
    ) -> Option<Place<'r>> {
        let (unit, shape) = (&system.units[*members.first()?], shapes.of_unit[members[0]]);
        let logic = match unit.program.as_deref() {
            Some(program) => Some(Logic::of(unit, program)?),
            None => None,
        };
        let (marks, is_shared) = (shapes.all[shape].marks.clone(), shapes.all[shape].is_shared);
        let place = Place { unit, members, shape, marks, is_shared, parent, bond, branches: Vec::new(), logic };
        (unit.kind.states.len() <= StateSet::ROOM).then_some(place)
    }

    pub fn initial_state(&self) -> StateId {
        self.unit.kind.machine().map_or(StateId(0), |machine| machine.body.initial)
    }

    pub fn takes(&self, state: StateId, command: CommandId) -> bool {
        self.unit.intake[state].location_for(command).is_some()
    }

    /// The indices of the branches that a subject selects.
    pub fn branches_of(&self, subject: SubjectId) -> impl Iterator<Item = usize> {
        (0..self.branches.len()).filter(move |&index| self.branches[index].subjects.contains(&subject))
    }
}

impl Branch {
    pub fn decided_in(&self, state: StateId) -> Decided {
        self.decided[state]
    }

    /// Where each child is in one of these states.
    pub fn bounds(&self, states: StateSet) -> Bounds {
        Bounds::of_one_among(states.iter().map(|state| self.decided[state]))
    }
}

impl<'r> Logic<'r> {
    fn of(unit: &Unit, program: &'r Program) -> Option<Logic<'r>> {
        let tests = TestBits::of_all(&program.machine.body)?;
        let of_clauses = tests.mask(program.machine.body.clauses().map(|(_, when)| &when.condition));
        let selects = |it: &Selection| if let Selection::Fixed(units) = it { Some(!units.is_empty()) } else { None };
        Some(Logic { program, tests, of_clauses, selects: unit.selections.iter().map(selects).collect() })
    }

    fn seeing<T>(&self, bounds: Bounds, look: impl FnOnce(&SeenBy) -> T) -> T {
        look(&SeenBy { tests: &self.tests, bounds, selects: &|subject| self.selects[subject] })
    }

    pub fn may_rest_in(&self, state: StateId, decided: Decided) -> bool {
        self.seeing(Bounds::exactly(decided), |seen| seen.may_rest_in(state))
    }

    /// The clauses with a response that may fire. A true clause shields a later one only where it cannot be skipped
    /// while that one is tried.
    pub fn may_fire(
        &self,
        state: StateId,
        bounds: Bounds,
        may_be_busy: impl Fn(SubjectId) -> bool,
    ) -> SmallVec<[usize; 8]> {
        let body = &*self.program.machine.body;
        let skipped_for = |when: &When| -> SmallVec<[SubjectId; 4]> {
            when.condition.tests(body).map(|test| test.of.subject).filter(|&it| may_be_busy(it)).collect()
        };
        self.seeing(bounds, |seen| {
            let (mut firing, mut shields) = (SmallVec::new(), SmallVec::<[SmallVec<[SubjectId; 4]>; 2]>::new());
            for (index, when) in body.states[state].whens.iter().enumerate() {
                if !seen.may_be(true, &when.condition) {
                    continue;
                }
                let own = skipped_for(when);
                let is_shielded = shields.iter().any(|shield| shield.iter().all(|it| own.contains(it)));
                firing.extend((when.has_response() && !is_shielded).then_some(index));
                shields.extend((!seen.may_be(false, &when.condition)).then_some(own));
            }
            firing
        })
    }

    /// Only the conditions of a guard are known. Locks may go either way.
    pub fn may_pass(&self, guard: &Guard, bounds: Bounds) -> bool {
        fn may_be(value: bool, guard: &Guard, seen: &SeenBy) -> bool {
            match guard {
                Guard::Holds(condition) => seen.may_be(value, condition),
                Guard::Not(inner) => may_be(!value, inner, seen),
                Guard::All(parts) if value => parts.iter().all(|it| may_be(true, it, seen)),
                Guard::All(parts) => parts.iter().any(|it| may_be(false, it, seen)),
                _ => true,
            }
        }
        self.seeing(bounds, |seen| may_be(true, guard, seen))
    }
}
