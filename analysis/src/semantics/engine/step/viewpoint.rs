//! What one node of a running system sees.

use super::first_rules;
use crate::model::{Argument, Comparison, Key, Name, Operand, Parameter, Relation, SubjectId, Term, ValueType};
use crate::semantics::engine::program::transition::{Computation, FrameId, Slot, UnitId};
use crate::semantics::engine::state::system::{Selection, TransitionSystem};
use crate::semantics::engine::state::tallies::Tallies;
use crate::semantics::engine::state::values::Value;
use crate::system::domain::SetId;
use rustc_hash::FxHashSet;
use std::borrow::Cow;

#[derive(Clone, Copy)]
pub struct Viewpoint<'r> {
    pub system: &'r TransitionSystem,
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
    /// Those that it has just had locked. An `if` does not see who joined a set while it waited.
    pub frozen: Option<FxHashSet<UnitId>>,
}

impl<'r> Viewpoint<'r> {
    /// That of its clauses.
    pub fn new(system: &'r TransitionSystem, config: &'r [Slot], unit: UnitId) -> Viewpoint<'r> {
        Viewpoint { system, config, unit, frame: FrameId::CLAUSES, is_settled: false, turn: None }
    }

    /// That of the code that it is at.
    pub fn at_location(system: &'r TransitionSystem, config: &'r [Slot], unit: UnitId) -> Viewpoint<'r> {
        let program = system.units[unit].program.as_ref();
        let frame = program.map_or(FrameId::CLAUSES, |program| program.locations[system.location(config, unit)].frame);
        Viewpoint { frame, ..Viewpoint::new(system, config, unit) }
    }

    /// The name that a subject stands for: as written, or the value of its parameter.
    pub fn name_of(&self, subject: SubjectId) -> Name {
        let subject = self.system.units[self.unit].kind.logic().map(|machine| &machine.subjects[subject]);
        match subject {
            Some(subject) if subject.is_parameter() => {
                Name::new(&self.parameter(subject.name()).map(|it| it.to_string()).unwrap_or_default())
            }
            _ => subject.map(|subject| subject.name().clone()).unwrap_or_default(),
        }
    }

    fn is_plural(&self, subject: SubjectId) -> bool {
        self.system.units[self.unit].kind.logic().is_some_and(|machine| machine.subjects[subject].is_plural())
    }

    /// They count all members, so they cannot answer an `if` that sees only some.
    pub fn tallies(&self) -> Option<&'r Tallies> {
        self.system.tallies.as_ref().filter(|_| self.turn.is_none_or(|turn| turn.frozen.is_none()))
    }

    pub fn selects(&self, subject: SubjectId, unit: UnitId) -> bool {
        let counted = self
            .tallies()
            .and_then(|it| Some(it.groups.has(self.config, it.groups.of_subject(self.unit, subject)?, unit)));
        counted.unwrap_or_else(|| self.members(subject).contains(&unit))
    }

    pub fn members(&self, subject: SubjectId) -> Cow<'r, [UnitId]> {
        let system = self.system;
        let of_sets = |sets: &[SetId]| system.present_members(self.config, sets);
        let mut members: Cow<[UnitId]> = match (&system.units[self.unit].selections[subject], &system.domain) {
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
            (Selection::Parameter, _) => Vec::from_iter(system.unit_named(&self.name_of(subject))).into(),
            (Selection::Deleted, _) => Cow::Borrowed(&[]),
        };
        if !system.overrides.excluded.is_empty() && self.is_plural(subject) {
            members.to_mut().retain(|&unit| !system.overrides.excluded.contains(&system.real(unit)));
        }
        first_rules::bypass_stand_ins(system, &mut members);
        if let Some(frozen) = self.turn.and_then(|turn| turn.frozen.as_ref()) {
            members.to_mut().retain(|unit| frozen.contains(unit));
        }
        members
    }
}

/// Its parameters.
impl Viewpoint<'_> {
    /// The variable of a parameter in scope, and its type. The frame's own hide the object's.
    fn variable(&self, name: &str) -> Option<(usize, ValueType)> {
        let unit = &self.system.units[self.unit];
        let among = |first: usize, parameters: &[Parameter]| {
            parameters
                .iter()
                .position(|it| it.name.name.is(name))
                .map(|index| (unit.first_parameter() + first + index, parameters[index].value_type))
        };
        let frame = unit.program.as_ref().map(|program| &program.frames[self.frame]);
        let local = frame.and_then(|frame| among(frame.first_variable, &frame.parameters));
        local.or_else(|| among(0, unit.kind.parameters()))
    }

    pub fn parameter(&self, name: &str) -> Option<Value> {
        let (system, unit) = (self.system, &self.system.units[self.unit]);
        let text = |name: &Name| Some(Value::Text(name.clone()));
        match name.to_ascii_uppercase().as_str() {
            "_OBJECT_" => text(&system.units[system.real(self.unit)].name),
            "_STATE_" | "_STATE" => text(system.state_name(self.config, self.unit)),
            "_DOMAIN_" | "&SMIDOMAIN" => text(&system.domain_name),
            "_ACTION_" => {
                let program = unit.program.as_ref()?;
                let frame = if self.frame == FrameId::CLAUSES {
                    program.locations[system.location(self.config, self.unit)].frame
                } else {
                    self.frame
                };
                text(program.frames[frame].action.map_or(&Name::default(), |(command, _)| system.command_name(command)))
            }
            _ => system.values.as_ref().and_then(|_| system.value(self.config[self.variable(name)?.0])),
        }
    }

    /// That of the object whose parameter `OWNER.NAME` is.
    fn of_owner(&self, owner: SubjectId) -> Option<Self> {
        // fwFSM writes the first child's name for `$T`, so it makes no difference who is excluded.
        let first = match &self.system.units[self.unit].selections[owner] {
            Selection::Fixed(units) => units.first().copied(),
            _ => self.members(owner).first().copied(),
        };
        let unit = first.or_else(|| self.system.unit_named(&self.name_of(owner)))?;
        Some(Viewpoint { unit, frame: FrameId::CLAUSES, ..*self })
    }

    /// The parameter that a term names, and the viewpoint from which that name is in scope.
    fn resolve<'t>(&self, term: &'t Term) -> Option<(Self, &'t Name)> {
        match term {
            Term::Literal(..) => None,
            Term::Parameter(word) => Some((*self, &word.name)),
            Term::Member { owner: None, name } => Some((Viewpoint { frame: FrameId::CLAUSES, ..*self }, &name.name)),
            Term::Member { owner: Some(owner), name } => Some((self.of_owner(owner.subject)?, &name.name)),
        }
    }

    /// The unit, the slot and the type of the parameter that an operand reads.
    pub fn variable_of(&self, operand: &Operand) -> Option<(UnitId, usize, ValueType)> {
        let (owner, name) = self.resolve(&operand.term)?;
        let (slot, value_type) = owner.variable(name)?;
        Some((owner.unit, slot, value_type))
    }

    pub fn operand(&self, operand: &Operand) -> Option<Value> {
        let value = match &operand.term {
            Term::Literal(value_type, text) => Value::Text(text.clone()).cast(*value_type),
            term => self.resolve(term).and_then(|(owner, name)| owner.parameter(name)),
        }?;
        operand.cast.map_or(Some(value.clone()), |to| value.cast(to))
    }

    /// `None` for what names no parameter.
    fn type_of(&self, operand: &Operand) -> Option<ValueType> {
        let declared = match operand.term {
            Term::Literal(value_type, _) => value_type,
            _ => {
                self.variable_of(operand).map(|it| it.2).or_else(|| self.operand(operand).map(|_| ValueType::String))?
            }
        };
        Some(operand.cast.unwrap_or(declared))
    }

    /// `None` is GHOST, as with a number that has no value. A string with none equals only another such.
    pub fn order_holds(&self, Comparison { left, right, relation, .. }: &Comparison) -> Option<bool> {
        self.relates(left, *relation, (self, right))
    }

    /// The same, where the right side is read from another viewpoint.
    pub fn relates(&self, left: &Operand, relation: Relation, (other, right): (&Self, &Operand)) -> Option<bool> {
        match (self.operand(left), other.operand(right)) {
            (Some(a), Some(b)) => a.is(relation, &b),
            (a, b) => {
                let is_string = |owner: &Self, it: &Operand| owner.type_of(it) == Some(ValueType::String);
                (is_string(self, left) && is_string(other, right) && relation == Relation::Equal).then(|| a == b)
            }
        }
    }

    pub fn arguments(&self, arguments: &[Argument]) -> Vec<(Key, Value)> {
        let kept = arguments.iter().filter(|_| self.system.values.is_some());
        kept.filter_map(|it| Some((it.name.name.key(), self.operand(&it.value)?))).collect()
    }

    /// The slot that a `set` changes, and its new value. To have none is copied like a value.
    pub fn assignment(
        &self,
        Computation { target, cast, left, right }: &Computation,
    ) -> Option<(usize, Option<Value>)> {
        let (Term::Parameter(name) | Term::Member { owner: None, name }) = &target.term else { return None };
        self.system.values.as_ref()?;
        let (slot, value_type) = Viewpoint { frame: FrameId::CLAUSES, ..*self }.variable(&name.name)?;
        let sources = [left].into_iter().chain(right.as_ref().map(|it| &it.1));
        let unset = sources.filter_map(|it| self.variable_of(it)).find(|&(_, source, _)| self.config[source] == 0);
        let value = match (unset, right) {
            // What the engine makes of it as text equals no string either.
            (Some(_), _) if value_type == ValueType::String => return Some((slot, None)),
            (Some((.., its_type)), None) if its_type == value_type => return Some((slot, None)),
            (_, Some((operator, right))) => self.operand(left)?.combine(*operator, self.operand(right)?)?,
            (_, None) => self.operand(left)?,
        };
        Some((slot, Some(cast.map_or(Some(value.clone()), |to| value.cast(to))?.cast(value_type)?)))
    }
}

impl TransitionSystem {
    /// A unit's own parameters, with their values.
    pub fn parameters(&self, config: &[Slot], unit: UnitId) -> Vec<(Key, Value)> {
        let view = Viewpoint::new(self, config, unit);
        let declared = self.units[unit].kind.parameters().iter();
        declared.filter_map(|it| Some((it.name.name.key(), view.parameter(&it.name.name)?))).collect()
    }

    /// Says whether the unit has such a parameter and the value suits it.
    pub fn set_parameter(&self, config: &mut [Slot], unit: UnitId, name: &str, value: Value) -> bool {
        let variable = self.values.as_ref().and_then(|_| Viewpoint::new(self, config, unit).variable(name));
        let Some((slot, value)) = variable.and_then(|(slot, value_type)| Some((slot, value.cast(value_type)?))) else {
            return false;
        };
        config[slot] = self.slot_of(value);
        true
    }
}
