//! How the states of different places go together in an epoch. The flow follows each place alone. Here the *courses* of
//! the children are joined from the bottom up, and a parent keeps only those that fit its own: it rested with them when
//! the epoch began, they let its clauses fire, and it rests with them at the end.

use super::epoch::{History, Pushes};
use super::flow::{Flow, Need, Part};
use super::local::Local;
use super::skeleton::{Branch, PlaceId, Skeleton, States};
use super::state_set::StateSet;
use super::ties::Ties;
use crate::model::{Condition, StateId, SubjectId};
use crate::verify::budget::Effort;
use crate::verify::reduce::test_bits::{Bounds, Decided, SeenBy, TestBits, joined};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::BitOr;
use std::rc::Rc;

/// How much of a course is kept. More proves more, and costs more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Detail {
    LastState,
    BothEnds,
    StatesOnTheWay,
}

/// The moments of an epoch that are looked at.
#[derive(Clone, Copy)]
enum Moment<'a> {
    Any,
    /// The system has settled, and no device could make one of these moves.
    Settled(&'a Pushes),
}

impl Moment<'_> {
    const SETTLED: Moment<'static> = Moment::Settled(&Pushes::new());
}

/// That a condition has a value.
#[derive(Clone, Copy)]
pub struct Assertion<'a> {
    moment: Moment<'a>,
    condition: &'a Condition,
    value: bool,
    /// Only where this has been true since the last optional move of a device.
    trigger: Option<&'a Condition>,
}

/// What can be seen of one subtree.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Course {
    first: Option<StateId>,
    last: StateId,
    visited: StateSet,
    /// The tests of the condition that it decides now, and those of the trigger that it decided then.
    asked: [Decided; 2],
}

/// What a parent can see of its children together.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct View {
    first: Decided,
    last: Decided,
    /// Of every moment so far.
    throughout: Bounds,
    /// At the end.
    ties: Decided,
    asked: [Decided; 2],
}

impl BitOr for View {
    type Output = View;

    fn bitor(self, other: View) -> View {
        View {
            first: self.first | other.first,
            last: self.last | other.last,
            throughout: self.throughout | other.throughout,
            ties: self.ties | other.ties,
            asked: [self.asked[0] | other.asked[0], self.asked[1] | other.asked[1]],
        }
    }
}

impl<'a> Assertion<'a> {
    pub fn at_rest(condition: &'a Condition, trigger: Option<&'a Condition>) -> Self {
        Assertion { moment: Moment::SETTLED, condition, value: true, trigger }
    }

    pub fn never(condition: &'a Condition) -> Self {
        Assertion { moment: Moment::Any, condition, value: false, trigger: None }
    }

    pub fn is_proved(&self, skeleton: &Skeleton, flow: &Flow, effort: &Effort) -> bool {
        let body = &skeleton.file.conditions;
        let Some(tests) = &TestBits::of_some(body, [self.condition].into_iter().chain(self.trigger)) else {
            return false;
        };
        let (masks, selected) =
            ([tests.mask([self.condition]), tests.mask(self.trigger)], &skeleton.environment.selected);
        let selects = &|subject: SubjectId| Some(!selected[subject].is_empty());
        let may_be = |value, condition, decided| {
            SeenBy { tests, bounds: Bounds::exactly(decided), selects }.may_be(value, condition)
        };
        let breaks = |course: &Course| {
            may_be(!self.value, self.condition, course.asked[0])
                && self.trigger.is_none_or(|trigger| may_be(true, trigger, course.asked[1]))
        };
        for detail in [Detail::LastState, Detail::BothEnds, Detail::StatesOnTheWay] {
            match Courses::new(skeleton, flow, effort, self.moment, detail, Some((tests, masks))).of_top() {
                Some(courses) if courses.iter().any(breaks) => {}
                courses => return courses.is_some(),
            }
        }
        false
    }
}

/// The states in which an epoch can end, apart for each state of the top.
pub fn ends_of(skeleton: &Skeleton, flow: &Flow, pushes: &Pushes, effort: &Effort) -> Option<Vec<States>> {
    [Detail::BothEnds, Detail::LastState].into_iter().find_map(|detail| {
        let mut courses = Courses::new(skeleton, flow, effort, Moment::Settled(pushes), detail, None);
        let tops: StateSet = courses.of_top()?.iter().map(|course| course.last).collect();
        tops.iter().map(|top| courses.states_below(top)).collect()
    })
}

struct Courses<'a, 'r> {
    skeleton: &'a Skeleton<'r>,
    flow: &'a Flow<'r>,
    effort: &'a Effort<'a>,
    moment: Moment<'a>,
    detail: Detail,
    /// The tests of the requirements, with the bits of the condition and of the trigger.
    asked: Option<(&'a TestBits<'a>, [Decided; 2])>,
    known: FxHashMap<(PlaceId, History), Rc<[Course]>>,
    views: FxHashMap<(PlaceId, usize), Rc<[View]>>,
    /// By what a node has heard, and then by its last state and what it has sent: all the views that fit, in one.
    fitting: FxHashMap<(PlaceId, History), BTreeMap<(StateId, usize), View>>,
}

impl<'a, 'r> Courses<'a, 'r> {
    fn new(
        skeleton: &'a Skeleton<'r>,
        flow: &'a Flow<'r>,
        effort: &'a Effort<'a>,
        moment: Moment<'a>,
        detail: Detail,
        asked: Option<(&'a TestBits<'a>, [Decided; 2])>,
    ) -> Self {
        let (known, views, fitting) = Default::default();
        Courses { skeleton, flow, effort, moment, detail, asked, known, views, fitting }
    }

    fn of_top(&mut self) -> Option<Vec<Course>> {
        self.once_sent(PlaceId::TOP, self.flow.epoch.last_history())
    }

    /// Until the system has settled, a unit may have heard only a part of what it was sent.
    fn once_sent(&mut self, id: PlaceId, sent: History) -> Option<Vec<Course>> {
        let mut courses = Vec::new();
        for &heard in &self.flow.parts[id].sights.get(&sent)?.heard {
            if heard == sent || matches!(self.moment, Moment::Any) {
                if !self.known.contains_key(&(id, heard)) {
                    let found = stacker::maybe_grow(256 << 10, 4 << 20, || self.once_heard(id, heard))?;
                    self.known.insert((id, heard), found.into_iter().collect());
                }
                courses.extend_from_slice(&self.known[&(id, heard)]);
            }
        }
        Some(courses)
    }

    fn is_at_moment(&self, id: PlaceId, local: &Local) -> bool {
        let Moment::Settled(pushes) = self.moment else { return true };
        local.has_no_work()
            && !self.skeleton.is_passing(id, local.state)
            && !pushes.get(&id).is_some_and(|&to| self.skeleton.may_drift(id, local.state, to))
    }

    fn once_heard(&mut self, id: PlaceId, heard: History) -> Option<FxHashSet<Course>> {
        let (place, part) = (&self.skeleton.places[id], &self.flow.parts[id]);
        self.effort.spend(part.locals.len())?;
        // By what it has sent, and then by its first and its last state.
        let mut ends: BTreeMap<usize, BTreeMap<_, Vec<usize>>> = BTreeMap::new();
        for (at, local) in part.locals.iter().enumerate() {
            if local.heard == heard && self.is_at_moment(id, local) {
                let first = (self.detail >= Detail::BothEnds && self.flow.epoch.from.is_some()).then_some(local.first);
                ends.entry(local.sent).or_default().entry((first, local.state)).or_default().push(at);
            }
        }
        let (tests, masks) = self.asked.map_or((None, [0; 2]), |(tests, masks)| (Some(tests), masks));
        let decided: Vec<Decided> = place
            .unit
            .kind
            .states
            .iter()
            .map(|state| tests.map_or(0, |it| it.decided_by(&place.marks, state)))
            .collect();
        let since_disturbed = match masks[1] {
            0 => Vec::new(),
            _ => self.states_before(part, part.locals.len(), |_, need| !matches!(need, Need::Disturbance))?,
        };
        let (mut courses, mut visited_by, mut resting) =
            (FxHashSet::default(), FxHashMap::<_, Vec<_>>::default(), FxHashMap::default());
        let mut may_rest = |state: StateId, decided: Decided| {
            let logic = place.logic.as_ref();
            *resting.entry((state, decided)).or_insert_with(|| logic.is_none_or(|it| it.may_rest_in(state, decided)))
        };
        for (sent, ends) in ends {
            let views = self.views(id, sent)?;
            self.effort.spend(2 * views.len() * ends.len())?;
            for (view, (&(first, last), locals)) in views.iter().flat_map(|view| ends.iter().map(move |it| (view, it)))
            {
                if !first.is_none_or(|first| may_rest(first, view.first))
                    || (matches!(self.moment, Moment::Settled(_)) && !may_rest(last, view.last))
                {
                    continue;
                }
                let among = |all: &[StateSet]| {
                    locals.iter().filter_map(|&at| all.get(at).copied()).fold(StateSet::default(), BitOr::bitor)
                };
                let mut visited = StateSet::default();
                if self.detail == Detail::StatesOnTheWay {
                    visited = match visited_by.entry(view.throughout) {
                        Entry::Occupied(known) => among(known.into_mut()),
                        Entry::Vacant(new) => among(new.insert(self.visited(id, view.throughout)?)),
                    };
                    if visited.is_empty() {
                        continue;
                    }
                }
                let now = view.asked[0] | decided[last] & masks[0];
                let earlier = among(&since_disturbed).iter().filter(|&it| visited.is_empty() || visited.has(it));
                for then in earlier.chain([last]) {
                    courses.insert(Course {
                        first,
                        last,
                        visited,
                        asked: [now, view.asked[1] | decided[then] & masks[1]],
                    });
                }
                let fitting = self.fitting.entry((id, heard)).or_default().entry((last, sent)).or_default();
                *fitting = *fitting | *view;
            }
        }
        Some(courses)
    }

    /// For each local, the states on the ways to it that such children allow.
    fn visited(&self, id: PlaceId, bounds: Bounds) -> Option<Vec<StateSet>> {
        let (logic, part) = (self.skeleton.places[id].logic.as_ref(), &self.flow.parts[id]);
        let mut firing = FxHashMap::default();
        self.states_before(part, part.starts, |state, need| match (need, logic) {
            (Need::Clause(index), Some(logic)) => {
                firing.entry(state).or_insert_with(|| logic.may_fire(state, bounds, |_| true)).contains(&index)
            }
            (Need::Branch(guard), Some(logic)) => logic.may_pass(guard, bounds),
            _ => true,
        })
    }

    /// For each local, the states on the ways to it from the first `starts`, by the edges that are kept.
    fn states_before(
        &self,
        part: &Part,
        starts: usize,
        mut keeps: impl FnMut(StateId, Need) -> bool,
    ) -> Option<Vec<StateSet>> {
        let own = |at: usize| StateSet::of(part.locals[at].state);
        let mut before: Vec<StateSet> = (0..starts).map(own).collect();
        before.resize(part.locals.len(), StateSet::default());
        self.effort.spend(2 * part.edges.len())?;
        let kept: Vec<_> = part.edges.iter().filter(|it| keeps(part.locals[it.0].state, it.1)).collect();
        loop {
            self.effort.spend(kept.len() / 4)?;
            let mut has_grown = false;
            for &&(from, _, to) in &kept {
                if !before[to].covers(before[from]) {
                    (before[to], has_grown) = (before[to] | before[from] | own(to), true);
                }
            }
            if !has_grown {
                return Some(before);
            }
        }
    }

    fn view_of(&self, id: PlaceId, branch: &Branch, course: &Course) -> View {
        let of_clauses = self.skeleton.places[id].logic.as_ref().map_or(0, |logic| logic.of_clauses);
        let at_rest = |state: Option<StateId>| state.map_or(0, |it| branch.decided_in(it) & of_clauses);
        View {
            first: at_rest(course.first),
            last: at_rest(matches!(self.moment, Moment::Settled(_)).then_some(course.last)),
            throughout: branch.bounds(course.visited),
            ties: 0,
            asked: course.asked,
        }
    }

    fn views(&mut self, id: PlaceId, sent: usize) -> Option<Rc<[View]>> {
        if let Some(known) = self.views.get(&(id, sent)) {
            return Some(known.clone());
        }
        let ties =
            Ties::below(self.skeleton, &self.skeleton.places[id]).filter(|_| matches!(self.moment, Moment::Settled(_)));
        let mut groups = Vec::new();
        for (branch, &history) in self.skeleton.places[id].branches.iter().zip(&self.flow.parts[id].sent[sent]) {
            let courses = self.once_sent(branch.place, history)?;
            let tied = |course: &Course| ties.as_ref().map_or(0, |it| it.decided_by(branch.place, course.last));
            let view = |course: &Course| View { ties: tied(course), ..self.view_of(id, branch, course) };
            groups.push((courses.iter().map(view).collect(), branch.count));
        }
        let mut views = joined(groups, |steps| self.effort.spend(steps))?;
        views.retain(|view| ties.as_ref().is_none_or(|it| it.are_kept(view.ties)));
        Some(self.views.entry((id, sent)).or_insert(views.into()).clone())
    }

    /// From the top down, the last states of the courses that are part of a view that fits.
    fn states_below(&self, top: StateId) -> Option<States> {
        let mut states = vec![StateSet::default(); self.skeleton.places.len()];
        let mut pending = BTreeSet::from([(PlaceId::TOP, self.flow.epoch.last_history(), top)]);
        // Children have greater numbers, so nothing comes twice.
        while let Some((id, heard, last)) = pending.pop_first() {
            states[id] |= StateSet::of(last);
            for (&(_, sent), all) in self.fitting.get(&(id, heard))?.range((last, 0)..=(last, usize::MAX)) {
                for (branch, &history) in self.skeleton.places[id].branches.iter().zip(&self.flow.parts[id].sent[sent])
                {
                    let courses = self.known.get(&(branch.place, history))?;
                    self.effort.spend(courses.len())?;
                    let fitting = courses.iter().filter(|course| self.view_of(id, branch, course) | *all == *all);
                    pending.extend(fitting.map(|course| (branch.place, history, course.last)));
                }
            }
        }
        Some(states)
    }
}
