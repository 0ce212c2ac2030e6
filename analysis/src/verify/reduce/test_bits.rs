//! All that a condition sees of some units is which of its tests they decide. That is a bit for each test, so units are
//! put together with `|`, and one more equal unit soon adds nothing.

use crate::model::{Body, Comparison, Condition, StateId, StateTest, SubjectId, When};
use crate::semantics::condition::{Evaluator, Truth, World, decides};
use crate::semantics::logic::Booleans;
use rustc_hash::{FxHashMap, FxHashSet};
use std::hash::Hash;
use std::ops::BitOr;

/// In one set.
const MOST_VIEWS: usize = 20_000;

/// A bit for each test that some unit decides.
pub type Decided = u128;

/// Which tests are decided, where that is not known exactly.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Bounds {
    pub surely: Decided,
    pub possibly: Decided,
}

impl Bounds {
    pub fn exactly(decided: Decided) -> Bounds {
        Bounds { surely: decided, possibly: decided }
    }

    /// Those of a unit that has any one of these.
    pub fn of_one_among(choices: impl Iterator<Item = Decided>) -> Bounds {
        let either = |a: Bounds, b: Bounds| Bounds { surely: a.surely & b.surely, possibly: a.possibly | b.possibly };
        choices.map(Bounds::exactly).reduce(either).unwrap_or_default()
    }
}

impl BitOr for Bounds {
    type Output = Bounds;

    fn bitor(self, other: Bounds) -> Bounds {
        Bounds { surely: self.surely | other.surely, possibly: self.possibly | other.possibly }
    }
}

/// The tests of a body that differ, as bits.
pub struct TestBits<'a> {
    pub body: &'a Body,
    bits: Vec<Option<usize>>,
}

impl<'a> TestBits<'a> {
    /// `None` if there are too many.
    fn of(body: &'a Body, is_wanted: impl Fn(usize) -> bool) -> Option<TestBits<'a>> {
        let (first_equal, mut numbers) = (&body.first_equal_tests, FxHashMap::default());
        let number = |test: usize| {
            let next = numbers.len();
            is_wanted(test).then(|| *numbers.entry(first_equal[test]).or_insert(next))
        };
        let bits = (0..body.tests.len()).map(number).collect();
        (numbers.len() <= Decided::BITS as usize).then_some(TestBits { body, bits })
    }

    pub fn of_all(body: &'a Body) -> Option<TestBits<'a>> {
        TestBits::of(body, |_| true)
    }

    pub fn of_some<'c>(body: &'a Body, conditions: impl IntoIterator<Item = &'c Condition>) -> Option<TestBits<'a>> {
        let wanted: FxHashSet<usize> = tests_in(conditions).collect();
        TestBits::of(body, |test| wanted.contains(&test))
    }

    /// The bits that some conditions look at.
    pub fn mask<'c>(&self, conditions: impl IntoIterator<Item = &'c Condition>) -> Decided {
        tests_in(conditions).filter_map(|test| self.bits[test]).fold(0, |all, bit| all | 1 << bit)
    }

    /// By one unit that these subjects select.
    pub fn decided_by(&self, subjects: &[SubjectId], state: &str) -> Decided {
        let tests = self.body.tests.iter().zip(&self.bits).filter(|(test, _)| subjects.contains(&test.of.subject));
        tests.filter_map(|(test, bit)| bit.filter(|_| decides(test, Some(state)))).fold(0, |all, bit| all | 1 << bit)
    }
}

fn tests_in<'c>(conditions: impl IntoIterator<Item = &'c Condition>) -> impl Iterator<Item = usize> {
    let test = |leaf: &Condition| if let Condition::Test(id) = leaf { Some(*id) } else { None };
    conditions.into_iter().flat_map(Condition::leaves).filter_map(test)
}

/// A world in which only the bits are known. Comparisons are in doubt.
pub struct SeenBy<'a> {
    pub tests: &'a TestBits<'a>,
    pub bounds: Bounds,
    /// Whether a subject selects anybody; `None` for one that fwFSM deletes.
    pub selects: &'a dyn Fn(SubjectId) -> Option<bool>,
}

impl SeenBy<'_> {
    /// GHOST does not hold.
    pub fn may_be(&self, value: bool, condition: &Condition) -> bool {
        let truth = Evaluator { logic: &mut Booleans, world: self, body: self.tests.body }.truth(condition);
        if value { truth.yes } else { truth.no || truth.ghost }
    }

    /// Whether a node may be in this state when the system has settled.
    pub fn may_rest_in(&self, state: StateId) -> bool {
        // A change of a parameter wakes nobody, so nothing is sure from the first clause on that compares one.
        let compares = |when: &When| when.condition.leaves().any(|leaf| matches!(leaf, Condition::Compare(_)));
        let whens = &self.tests.body.states[state].whens;
        let certain = &whens[..whens.iter().position(compares).unwrap_or(whens.len())];
        let first_true = certain.iter().find(|when| self.may_be(true, &when.condition));
        first_true.is_none_or(|when| !when.has_response() || self.may_be(false, &when.condition))
    }
}

impl World<Booleans> for SeenBy<'_> {
    fn test(&self, logic: &mut Booleans, id: usize, test: &StateTest) -> Truth<bool> {
        let Some(bit) = self.tests.bits[id] else { return Truth::in_doubt() };
        let [a, b] = [self.bounds.surely, self.bounds.possibly]
            .map(|decided| Truth::of_test(logic, test, self.has_receiver(test.of.subject), decided >> bit & 1 == 1));
        Truth { yes: a.yes || b.yes, no: a.no || b.no, ghost: a.ghost }
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<bool> {
        Truth::exactly(!self.has_receiver(subject))
    }

    fn answer(&self, _: &Comparison) -> Truth<bool> {
        // A number with no value makes it GHOST.
        Truth { ghost: true, ..Truth::in_doubt() }
    }

    fn has_receiver(&self, subject: SubjectId) -> bool {
        (self.selects)(subject) == Some(true)
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        (self.selects)(subject).is_none()
    }
}

/// All that some groups of equal units can show together. Each group has what one unit can show, and how many there
/// are. `None` if that is too much, or once `spend` says so.
pub fn joined<View: Copy + Default + Eq + Hash + BitOr<Output = View>>(
    groups: impl IntoIterator<Item = (FxHashSet<View>, usize)>,
    spend: impl Fn(usize) -> Option<()>,
) -> Option<Vec<View>> {
    let mut views = FxHashSet::from_iter([View::default()]);
    for (of_one, count) in groups {
        let mut newest: Vec<View> = views.drain().collect();
        // A further unit can repeat another, so it only adds to what the first has made.
        for _ in 0..count {
            spend(newest.len() * of_one.len())?;
            let more = newest.iter().flat_map(|&a| of_one.iter().map(move |&b| a | b));
            newest = more.filter(|&it| views.len() <= MOST_VIEWS && views.insert(it)).collect();
            if views.len() > MOST_VIEWS {
                return None;
            } else if newest.is_empty() {
                break;
            }
        }
    }
    Some(views.into_iter().collect())
}
