//! The inputs of a context's circuit: one for each group and each state that the machine can tell apart.

use crate::model::{Body, Colour, Key, Name, StateTest, SubjectId};
use crate::semantics::condition::decides;
use crate::semantics::logic::Logic;
use crate::system::context::{Group, Presence};
use crate::verify::sat::circuit::{Bit, Circuit};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::ops::Range;

/// Up to so many cells of a group are joined by one gate for each test.
const FEW_CELLS: usize = 64;

/// "Some child of this group is like this."
#[derive(Debug, Clone, Copy)]
pub struct Occupancy {
    pub presence: Presence,
    pub bit: Bit,
}

pub fn state_name(group: &Group, presence: Presence) -> Option<&str> {
    presence.state.map(|state| &*group.states[state])
}

pub fn is_dead(group: &Group, presence: Presence) -> bool {
    presence.state.is_some_and(|state| group.states[state].is(&Name::DEAD))
}

/// The tests that differ from each other. A state matters to a test only by being listed in it or not.
pub struct TestIndex<'a> {
    tests: &'a [StateTest],
    of_subject: Vec<Vec<usize>>,
    listing: FxHashMap<(SubjectId, Key<&'a Name>), Vec<usize>>,
}

impl<'a> TestIndex<'a> {
    pub fn new(body: &'a Body, subjects: usize) -> TestIndex<'a> {
        let mut index =
            TestIndex { tests: &body.tests, of_subject: vec![Vec::new(); subjects], listing: FxHashMap::default() };
        for (id, test) in body.tests.iter().enumerate().filter(|(id, _)| body.first_equal_tests[*id] == *id) {
            index.of_subject[test.of.subject].push(id);
            for state in &test.states {
                let listing = index.listing.entry((test.of.subject, Key(&state.name))).or_default();
                listing.extend((listing.last() != Some(&id)).then_some(id));
            }
        }
        index
    }
}

/// One presence for each way in which a child can affect the tests of some subjects, with the tests that list its
/// state.
fn distinct_presences<'a>(
    index: &TestIndex<'a>,
    group: &'a Group,
    subjects: &[SubjectId],
    membership: Presence,
) -> Vec<(Presence, Vec<usize>)> {
    let mut states: Vec<Option<usize>> = (0..group.states.len()).map(Some).collect();
    if group.has_other_state || states.is_empty() {
        states.push(None);
    }
    states.sort_by_key(|&state| is_dead(group, Presence { state, ..membership }));
    let mut seen = FxHashSet::default();
    let with_listing = |state: Option<usize>| {
        let listing = subjects.iter().filter_map(|&subject| index.listing.get(&(subject, Key(&group.states[state?]))));
        let listing: Vec<usize> = listing.flatten().copied().collect();
        // Where colours count, each red state may be one that nothing handles.
        let colour = group.colour(Presence { state, ..membership });
        let looks = (colour.map(Colour::is_alarm), state.filter(|_| colour == Some(Colour::Red)));
        seen.insert((listing.clone(), looks)).then_some((Presence { state, ..membership }, listing))
    };
    states.into_iter().filter_map(with_listing).collect()
}

/// The cells of a group. Each test's entry in `deciding` gains the ways in which this group decides it.
pub fn cells_of<'a>(
    circuit: &mut Circuit,
    index: &TestIndex<'a>,
    group: &'a Group,
    deciding: &mut [Vec<Bit>],
) -> Vec<Occupancy> {
    let mut cells = Vec::new();
    for membership in group.memberships() {
        let subjects = if group.is_self { &[] } else { group.selecting(membership) };
        let distinct = distinct_presences(index, group, subjects, membership);
        let is_forced = distinct.len() == 1 && !group.may_be_absent && group.memberships().count() == 1;
        let bits: Vec<Bit> = distinct.iter().map(|_| if is_forced { Bit::TRUE } else { circuit.input() }).collect();
        let mut listed: FxHashMap<usize, SmallVec<[usize; 4]>> = FxHashMap::default();
        for (cell, (presence, listing)) in distinct.into_iter().enumerate() {
            listing.into_iter().for_each(|test| listed.entry(test).or_default().push(cell));
            cells.push(Occupancy { presence, bit: bits[cell] });
        }
        let mut unions = Unions { bits: &bits, known: FxHashMap::default() };
        for &test in subjects.iter().flat_map(|&subject| &index.of_subject[subject]) {
            let listed = listed.get(&test).map_or(&[][..], |cells| cells);
            if decides(&index.tests[test], None) {
                unions.all_but(circuit, 0..bits.len(), listed, &mut deciding[test]);
            } else {
                deciding[test].extend(listed.iter().map(|&cell| bits[cell]));
            }
        }
    }
    cells
}

/// "Some other cell is occupied", from shared halves, so that many tests of many states need few gates.
struct Unions<'a> {
    bits: &'a [Bit],
    known: FxHashMap<Range<usize>, Bit>,
}

impl Unions<'_> {
    /// `left_out` is sorted, and lies within `cells`.
    fn all_but(&mut self, circuit: &mut Circuit, cells: Range<usize>, left_out: &[usize], ways: &mut Vec<Bit>) {
        if self.bits.len() <= FEW_CELLS || cells.len() == 1 {
            ways.extend(cells.filter(|cell| left_out.binary_search(cell).is_err()).map(|cell| self.bits[cell]));
        } else if left_out.is_empty() {
            ways.push(
                *self.known.entry(cells.clone()).or_insert_with(|| circuit.any(self.bits[cells].iter().copied())),
            );
        } else {
            let middle = cells.start.midpoint(cells.end);
            let (low, high) = left_out.split_at(left_out.partition_point(|&cell| cell < middle));
            self.all_but(circuit, cells.start..middle, low, ways);
            self.all_but(circuit, middle..cells.end, high, ways);
        }
    }
}
