//! What one node of a running system sees.

use crate::model::{Comparison, Condition, Name, StateTest, SubjectId};
use crate::semantics::condition::{Evaluator, Truth, World, settles_if};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::{Field, Reading};
use crate::semantics::engine::program::transition::{CommandId, FrameId, Slot, UnitId};
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::{Running, Selection};
use crate::semantics::logic::Booleans;
use crate::system::domain::SetId;
use rustc_hash::FxHashSet;
use std::borrow::Cow;

#[derive(Clone, Copy)]
pub struct Viewpoint<'r> {
    pub running: &'r Running,
    pub config: &'r [Slot],
    pub unit: UnitId,
    /// Whose parameters are in scope.
    pub frame: FrameId,
    /// Only operators look at this.
    pub is_settled: bool,
    /// While the node runs.
    pub turn: Option<&'r Turn>,
}

/// What a node remembers only until it stops running.
#[derive(Default)]
pub struct Turn {
    /// Its action has never had to wait.
    pub is_fresh: bool,
    /// Children that have dropped a command at once. In the engine it would still be in their queues.
    pub dropping: FxHashSet<UnitId>,
    /// Those that it has just had locked. An `if` does not see who joined a set while it waited.
    pub frozen: Option<FxHashSet<UnitId>>,
}

impl<'r> Viewpoint<'r> {
    /// That of its clauses.
    pub fn new(running: &'r Running, config: &'r [Slot], unit: UnitId) -> Viewpoint<'r> {
        Viewpoint { running, config, unit, frame: 0, is_settled: false, turn: None }
    }

    /// That of the code that it is at.
    pub fn at_place(running: &'r Running, config: &'r [Slot], unit: UnitId) -> Viewpoint<'r> {
        let program = running.units[unit].program.as_ref();
        let frame = program.map_or(0, |program| program.places[running.place(config, unit)].frame);
        Viewpoint { frame, ..Viewpoint::new(running, config, unit) }
    }

    /// The name that a subject stands for: as written, or the value of its parameter.
    pub fn name_of(&self, subject: SubjectId) -> Name {
        let subject = self.running.units[self.unit].kind.logic().map(|machine| &machine.subjects[subject]);
        match subject {
            Some(subject) if subject.is_parameter() => {
                Name::new(&self.parameter(subject.name()).map(|it| it.to_string()).unwrap_or_default())
            }
            _ => subject.map(|subject| subject.name().clone()).unwrap_or_default(),
        }
    }

    fn is_plural(&self, subject: SubjectId) -> bool {
        self.running.units[self.unit].kind.logic().is_some_and(|machine| machine.subjects[subject].is_plural())
    }

    pub fn members(&self, subject: SubjectId) -> Cow<'r, [UnitId]> {
        let running = self.running;
        let of_sets = |sets: &[SetId]| running.present_members(self.config, sets);
        let mut members: Cow<[UnitId]> = match (&running.units[self.unit].selections[subject], &running.domain) {
            (Selection::Fixed(units), _) => units.into(),
            (Selection::Sets(sets), _) => of_sets(sets).into(),
            (Selection::Parameter, Some(domain)) if self.is_plural(subject) => of_sets(
                &domain
                    .set_id(&self.name_of(subject))
                    .into_iter()
                    .flat_map(|set| domain.simple_sets(set))
                    .collect::<Vec<_>>(),
            )
            .into(),
            (Selection::Parameter, _) => Vec::from_iter(running.unit_named(&self.name_of(subject))).into(),
            (Selection::Deleted, _) => Cow::Borrowed(&[]),
        };
        if !running.overrides.excluded.is_empty() && self.is_plural(subject) {
            members.to_mut().retain(|unit| !running.overrides.excluded.contains(unit));
        }
        if let Some(frozen) = self.turn.and_then(|turn| turn.frozen.as_ref()) {
            members.to_mut().retain(|unit| frozen.contains(unit));
        }
        members
    }
}

impl World<Booleans> for Viewpoint<'_> {
    fn test(&self, logic: &mut Booleans, id: usize, test: &StateTest) -> Truth<bool> {
        let (units, members) = (&self.running.units, self.members(test.of.subject));
        let listed = units[self.unit].program.as_ref().map_or(&[][..], |program| &program.listed[id]);
        let is_listed =
            |&unit: &UnitId| listed.contains(&units[unit].state_names[self.running.state(self.config, unit)]);
        Truth::of_test(logic, test, !members.is_empty(), members.iter().any(|it| settles_if(test, is_listed(it))))
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<bool> {
        Truth::exactly(!self.has_receiver(subject))
    }

    /// A parameter with no value makes it GHOST.
    fn answer(&self, comparison: &Comparison) -> Truth<bool> {
        match self.running.overrides.answers.get(&self.unit) {
            Some((imposed, values)) if self.running.own_values(self.config, self.unit) == values => {
                Truth::exactly(imposed.get(comparison.question).is_some_and(|&answer| answer))
            }
            _ => self.order_holds(comparison).map_or_else(Truth::ghost, Truth::exactly),
        }
    }

    fn has_receiver(&self, subject: SubjectId) -> bool {
        !self.members(subject).is_empty()
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        matches!(self.running.units[self.unit].selections[subject], Selection::Deleted)
    }
}

impl Reading<Booleans> for Viewpoint<'_> {
    fn unit(&self) -> UnitId {
        self.unit
    }

    fn has(&self, unit: UnitId, field: Field, value: usize) -> bool {
        usize::from(self.config[self.running.units[unit].slot(field)]) == value
    }

    fn is_longer(&self, unit: UnitId, list: Field, than: usize) -> bool {
        !self.has(unit, list, 0) && (than == 0 || self.running.list(self.config, unit, list).len() > than)
    }

    fn begins_with(&self, list: Field, command: Option<CommandId>) -> bool {
        let first = self.running.list(self.config, self.unit, list).first().copied();
        matches!(first, Some(Entry::Command(first, _)) if command.is_none_or(|it| it == first))
    }

    fn next_is_lock(&self) -> bool {
        matches!(self.running.list(self.config, self.unit, Field::Queue).first(), Some(Entry::Lock(_)))
    }

    fn has_asked(&self, other: UnitId) -> bool {
        !self.has(other, Field::Queue, 0)
            && self.running.list(self.config, other, Field::Queue).contains(&self.running.lock_of(self.unit, other))
    }

    fn is_busy(&self, unit: UnitId) -> bool {
        let (own, place) = (&self.running.units[unit], self.running.place(self.config, unit));
        if self.running.overrides.first_rules {
            let will_act = matches!((own.stage(place), own.kind.machine()), (Stage::Decided(clause), Some(machine))
                if machine.body.when(*clause).response.destination().is_none());
            return unit != self.unit
                && (will_act || place >= own.first_busy_place() || !self.has(unit, Field::Queue, 0));
        }
        place >= own.first_busy_place()
    }

    fn is_idle(&self, unit: UnitId) -> bool {
        match self.turn {
            Some(turn) if unit == self.unit => turn.is_fresh,
            Some(turn) if turn.dropping.contains(&unit) => false,
            _ => self.running.place(self.config, unit) < self.running.units[unit].first_response_place(),
        }
    }

    fn selected(&self, subjects: &[SubjectId]) -> impl Iterator<Item = UnitId> {
        subjects.iter().flat_map(|&subject| {
            let members = self.members(subject);
            (0..members.len()).map(move |index| members[index])
        })
    }

    fn satisfies(&self, condition: &Condition) -> bool {
        let program = self.running.units[self.unit].program.as_ref();
        program.is_some_and(|it| {
            Evaluator { logic: &mut Booleans, world: self, body: &it.machine.body }.truth(condition).yes
        })
    }

    fn is_settled(&self) -> bool {
        self.is_settled
    }
}
