//! Quiescence: the states in which a subtree can rest, worked out from the bottom up, once for each class.
//!
//! In a settled system no clause with a response is the first true one. A parent sees of its children only which of its
//! tests they decide, so equal children are counted no further than that can tell. The same is done for a row of
//! *waves*: one command to the top of a settled tree, which is passed down until all is at rest again.
//!
//! Every answer is an over-approximation. So it can prove a claim, and never refute one.

use super::abstraction::{Abstraction, ChildGroup, Conduct, Subtree, SubtreeId};
use super::paths::{DeviceMoves, paths_from};
use crate::model::{Body, Comparison, Condition, Requirements, StateId, StateTest, SubjectId, When};
use crate::semantics::condition::{Evaluator, Truth, World, decides};
use crate::semantics::engine::program::Program;
use crate::semantics::engine::program::transition::CommandId;
use crate::semantics::engine::state::system::{Selection, Unit};
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::logic::Booleans;
use crate::verify::machine::graph::StateGraph;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::collections::BTreeSet;
use std::rc::Rc;

/// In one set, and in all that are joined.
const MOST_VIEWS: usize = 20_000;
const MOST_WORK: usize = 20_000_000;

/// A bit for each test that some child or node decides.
type Decided = u128;

/// What a subtree is sent in each wave.
type Commands = SmallVec<[Option<CommandId>; 4]>;

/// What can be seen of a subtree.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Course {
    /// Of its top, before the first wave and after each.
    states: SmallVec<[StateId; 4]>,
    /// The tests of the requirements, at the end.
    required: Decided,
}

/// What a parent can see of its children together.
#[derive(Clone, PartialEq, Eq, Hash)]
struct View {
    own_tests: SmallVec<[Decided; 4]>,
    required: Decided,
}

/// The tests of a body that differ, as bits.
struct TestBits<'a> {
    body: &'a Body,
    bits: Vec<usize>,
}

impl<'a> TestBits<'a> {
    fn of(body: &'a Body, is_wanted: impl Fn(usize) -> bool) -> Option<TestBits<'a>> {
        let (first_equal, mut numbers) = (&body.first_equal_tests, FxHashMap::default());
        let number = |test: usize| {
            let next = numbers.len();
            if is_wanted(test) { *numbers.entry(first_equal[test]).or_insert(next) } else { usize::MAX }
        };
        let bits = (0..body.tests.len()).map(number).collect();
        (numbers.len() <= Decided::BITS as usize).then_some(TestBits { body, bits })
    }

    fn decided_by(&self, subjects: &[SubjectId], state: &str) -> Decided {
        let tests = self
            .body
            .tests
            .iter()
            .zip(&self.bits)
            .filter(|(test, bit)| **bit != usize::MAX && subjects.contains(&test.of.subject));
        tests.filter(|(test, _)| decides(test, Some(state))).fold(0, |all, (_, bit)| all | 1 << bit)
    }
}

fn tests_in<'a>(conditions: impl Iterator<Item = &'a Condition>) -> FxHashSet<usize> {
    conditions
        .flat_map(Condition::leaves)
        .filter_map(|leaf| if let Condition::Test(id) = leaf { Some(*id) } else { None })
        .collect()
}

struct SeenBy<'a> {
    tests: &'a TestBits<'a>,
    decided: Decided,
    /// Whether a subject selects anybody; `None` for one that fwFSM deletes.
    selects: &'a dyn Fn(SubjectId) -> Option<bool>,
}

impl World<Booleans> for SeenBy<'_> {
    fn test(&self, logic: &mut Booleans, id: usize, test: &StateTest) -> Truth<bool> {
        Truth::of_test(logic, test, self.has_receiver(test.of.subject), self.decided >> self.tests.bits[id] & 1 == 1)
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<bool> {
        Truth::exactly(!self.has_receiver(subject))
    }

    fn answer(&self, _: &Comparison) -> Truth<bool> {
        Truth::in_doubt()
    }

    fn has_receiver(&self, subject: SubjectId) -> bool {
        (self.selects)(subject) == Some(true)
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        (self.selects)(subject).is_none()
    }
}

/// One condition of the requirements, on one tree.
pub struct Quiescence<'a> {
    abstraction: &'a Abstraction<'a>,
    environment: &'a Environment,
    condition: &'a Condition,
    required: TestBits<'a>,
    /// Otherwise every moment counts, and each unit may be in any state that it can reach.
    is_at_rest: bool,
    courses: FxHashMap<(SubtreeId, Commands), Rc<[Course]>>,
    views: FxHashMap<(SubtreeId, Vec<Commands>), Rc<[View]>>,
    work_left: usize,
}

impl<'a> Quiescence<'a> {
    pub fn new(
        abstraction: &'a Abstraction,
        environment: &'a Environment,
        file: &'a Requirements,
        condition: &'a Condition,
        is_at_rest: bool,
    ) -> Option<Quiescence<'a>> {
        let wanted = tests_in([condition].into_iter());
        let (required, (courses, views)) =
            (TestBits::of(&file.conditions, |test| wanted.contains(&test))?, Default::default());
        Some(Quiescence {
            abstraction,
            environment,
            condition,
            required,
            is_at_rest,
            courses,
            views,
            work_left: MOST_WORK,
        })
    }

    /// Whether the condition surely has this value once the top has been sent some commands, each when all was at rest.
    /// For any command, the tree must come to rest, no child may be shared, and no clause may send.
    pub fn is_always(&mut self, value: bool, after: &[CommandId]) -> bool {
        let Some(courses) = self.courses(self.abstraction.top(), after.iter().copied().map(Some).collect()) else {
            return false;
        };
        let selects = &|subject: SubjectId| Some(!self.environment.selected[subject].is_empty());
        courses.iter().all(|course| {
            let world = &SeenBy { tests: &self.required, decided: course.required, selects };
            Evaluator { logic: &mut Booleans, world, body: self.required.body }.truth(self.condition).yes == value
        })
    }

    fn courses(&mut self, id: SubtreeId, commands: Commands) -> Option<Rc<[Course]>> {
        if let Some(known) = self.courses.get(&(id, commands.clone())) {
            return Some(known.clone());
        }
        let (subtree, unit) = (&self.abstraction.subtrees[id], self.abstraction.unit(id));
        let mut courses = FxHashSet::default();
        for first in StateId::below(subtree.reachable.len()).filter(|&state| subtree.reachable[state]) {
            let found = match &subtree.conduct {
                Conduct::Device(moves) if self.is_at_rest && moves.is_passing(first) => continue,
                Conduct::Device(moves) => device_courses(unit, moves, first, &commands),
                Conduct::Node { .. } => {
                    stacker::maybe_grow(256 << 10, 4 << 20, || self.node_courses(id, first, &commands))?
                }
            };
            for mut course in found {
                course.required |=
                    self.required.decided_by(&subtree.marks, &unit.kind.states[course.states[commands.len()]]);
                courses.insert(course);
            }
        }
        Some(self.courses.entry((id, commands)).or_insert(courses.into_iter().collect()).clone())
    }

    fn node_courses(&mut self, id: SubtreeId, first: StateId, commands: &Commands) -> Option<Vec<Course>> {
        let (subtree, unit) = (&self.abstraction.subtrees[id], self.abstraction.unit(id));
        let program = unit.program.as_ref()?;
        let mut plans =
            vec![(SmallVec::<[StateId; 4]>::from_elem(first, 1), vec![Commands::new(); subtree.child_groups.len()])];
        for &command in commands {
            let mut longer = Vec::new();
            for (states, sent) in &plans {
                for (next, now) in self.outcomes(id, *states.last()?, command)? {
                    let sent = sent
                        .iter()
                        .zip(now)
                        .map(|(before, now)| before.iter().copied().chain([now]).collect())
                        .collect();
                    longer.push((states.iter().copied().chain([next]).collect(), sent));
                }
            }
            plans = Some(longer).filter(|it| it.len() <= MOST_VIEWS)?;
        }
        let tests = own_tests(program, self.is_at_rest)?;
        let selects = &|subject: SubjectId| {
            (!matches!(unit.selections[subject], Selection::Deleted)).then(|| subtree.has_receiver(subject))
        };
        let rests = |(&state, &decided): (&StateId, &Decided)| {
            let (world, body) = (&SeenBy { tests: &tests, decided, selects }, &*program.machine.body);
            // A change of a parameter wakes nobody, so nothing is sure from the first clause on that compares one.
            let compares = |when: &When| when.condition.leaves().any(|leaf| matches!(leaf, Condition::Compare(_)));
            let whens = &body.states[state].whens;
            let certain = &whens[..whens.iter().position(compares).unwrap_or(whens.len())];
            Evaluator { logic: &mut Booleans, world, body }.rests(certain)
        };
        let mut courses = Vec::new();
        for (states, sent) in plans {
            let views = self.views(id, &tests, sent, commands.len())?;
            self.work_left = self.work_left.checked_sub(views.len() * 8)?;
            let fitting = views.iter().filter(|view| !self.is_at_rest || states.iter().zip(&view.own_tests).all(rests));
            courses.extend(fitting.map(|view| Course { states: states.clone(), required: view.required }));
        }
        Some(courses)
    }

    /// Where a node may come to rest after a command, with what each group is sent. `None` if one is sent two.
    fn outcomes(
        &self,
        id: SubtreeId,
        state: StateId,
        command: Option<CommandId>,
    ) -> Option<BTreeSet<(StateId, Vec<Option<CommandId>>)>> {
        let Subtree { child_groups, conduct: Conduct::Node { program, responses }, reachable, .. } =
            &self.abstraction.subtrees[id]
        else {
            return None;
        };
        let Some(entry) = command.and_then(|it| self.abstraction.unit(id).intake[state].location_for(it)) else {
            return Some([(state, vec![None; child_groups.len()])].into());
        };
        let graph = StateGraph::new(reachable.len(), responses.iter().map(|(clause, path)| (clause.state, path.end)));
        let mut outcomes = BTreeSet::new();
        for path in paths_from(program, state, entry)? {
            let sent_to = |group: &ChildGroup| {
                let mut own =
                    path.sends.iter().filter(|(to, _)| group.subjects.contains(to)).map(|(_, command)| *command);
                Some(own.next()).filter(|_| own.next().is_none())
            };
            let sent: Vec<Option<CommandId>> = child_groups.iter().map(sent_to).collect::<Option<_>>()?;
            outcomes.extend(graph.states_reached_from(path.end).map(|end| (end, sent.clone())));
        }
        Some(outcomes)
    }

    fn views(&mut self, id: SubtreeId, tests: &TestBits, sent: Vec<Commands>, waves: usize) -> Option<Rc<[View]>> {
        if let Some(known) = self
            .views
            .get(&(id, sent.clone()))
            .filter(|it| it.first().is_some_and(|it| it.own_tests.len() == waves + 1))
        {
            return Some(known.clone());
        }
        let mut views = FxHashSet::from_iter([View { own_tests: SmallVec::from_elem(0, waves + 1), required: 0 }]);
        for (group, commands) in self.abstraction.subtrees[id].child_groups.iter().zip(&sent) {
            let names = &self.abstraction.unit(group.subtree).kind.states;
            let by_state: Vec<Decided> = names.iter().map(|state| tests.decided_by(&group.subjects, state)).collect();
            let view = |course: &Course| View {
                own_tests: course.states.iter().map(|&it| by_state[it]).collect(),
                required: course.required,
            };
            let of_one: FxHashSet<View> = self.courses(group.subtree, commands.clone())?.iter().map(view).collect();
            for child in 0..group.count {
                self.work_left = self.work_left.checked_sub(views.len() * of_one.len())?;
                let more: FxHashSet<View> = views.iter().flat_map(|a| of_one.iter().map(move |b| a.with(b))).collect();
                // Once a further child adds nothing, no later one does.
                let is_full = child > 0 && more.len() == views.len();
                views = Some(more).filter(|it| it.len() <= MOST_VIEWS)?;
                if is_full {
                    break;
                }
            }
        }
        let views: Rc<[View]> = views.into_iter().collect();
        self.views.insert((id, sent), views.clone());
        Some(views)
    }
}

impl View {
    fn with(&self, other: &View) -> View {
        View {
            own_tests: self.own_tests.iter().zip(&other.own_tests).map(|(a, b)| a | b).collect(),
            required: self.required | other.required,
        }
    }
}

/// Those of its clauses, unless it need not be at rest.
fn own_tests(program: &Program, is_at_rest: bool) -> Option<TestBits<'_>> {
    let wanted = tests_in(program.machine.body.clauses().map(|(_, when)| &when.condition));
    TestBits::of(&program.machine.body, |test| is_at_rest && wanted.contains(&test))
}

fn device_courses(unit: &Unit, moves: &DeviceMoves, first: StateId, commands: &Commands) -> Vec<Course> {
    let mut courses = vec![Course { states: SmallVec::from_elem(first, 1), required: 0 }];
    for (wave, command) in commands.iter().enumerate() {
        let go_on = |course: Course| {
            let state = course.states[wave];
            let taken = command.filter(|&it| unit.intake[state].location_for(it).is_some());
            let ends = taken.map_or(vec![state], |command| moves.rest_after(state, command));
            ends.into_iter()
                .map(move |end| Course { states: course.states.iter().copied().chain([end]).collect(), required: 0 })
        };
        courses = courses.into_iter().flat_map(go_on).collect();
    }
    courses
}
