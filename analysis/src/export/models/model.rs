//! A running system as both printers need it: variables, names and transitions.

use super::expr::{Expr, Variable};
use super::names::NameSpace;
use super::reading::{Symbolic, expression, settled, variables};
use super::transitions::{ModelReaction, ModelTransition, Speller};
use crate::model::{Condition, Mention, Requirements, StateId};
use crate::run::sources::Sources;
use crate::semantics::engine::environment::Environment;
use crate::semantics::engine::events::Log;
use crate::semantics::engine::guards::Field;
use crate::semantics::engine::program::Awaited;
use crate::semantics::engine::running::Running;
use crate::semantics::engine::transition::{PlaceId, Slot, UnitId};

pub struct Model<'m> {
    pub running: &'m Running,
    environment: &'m Environment,
    pub file: &'m Requirements,
    initial: Vec<Slot>,
    pub transitions: Vec<ModelTransition>,
    /// For each unit.
    pub reactions: Vec<Vec<ModelReaction>>,
    pub nodes: NameSpace,
    pub states: NameSpace,
    pub commands: NameSpace,
    pub requirements: NameSpace,
}

impl<'m> Model<'m> {
    pub fn new(running: &'m Running, environment: &'m Environment, sources: &Sources, file: &'m Requirements) -> Self {
        let spellers = || {
            (0..running.units.len()).map(|unit| Speller { reading: Symbolic { running, environment, unit }, sources })
        };
        Model {
            running,
            environment,
            file,
            initial: running.initial(&mut Log::default()),
            transitions: spellers().flat_map(|speller| speller.transitions()).collect(),
            reactions: spellers().map(|speller| speller.reactions()).collect(),
            nodes: NameSpace::each("", running.units.iter().map(|unit| &unit.name)),
            states: NameSpace::new("S_", running.units.iter().flat_map(|unit| &unit.kind.states)),
            commands: NameSpace::each("C_", &running.commands),
            requirements: NameSpace::each("require_", file.claims.iter().map(|it| &it.name.name)),
        }
    }

    pub fn variables(&self, unit: UnitId) -> impl Iterator<Item = Variable> + use<> {
        variables(self.running, unit)
    }

    pub fn variable(&self, (unit, field): Variable) -> String {
        format!("{}_{}", ["state", "place", "queue"][field as usize], self.nodes.at(unit))
    }

    pub fn value(&self, (unit, field): Variable, value: usize) -> String {
        match field {
            Field::State => self.state(unit, value).into(),
            Field::Queue => self.command(value).into(),
            Field::Place => value.to_string(),
        }
    }

    pub fn initial_value(&self, (unit, field): Variable) -> usize {
        self.initial[self.running.units[unit].slot(field)].into()
    }

    fn first_action_place(&self, unit: UnitId) -> PlaceId {
        self.running.units[unit].program.as_ref().map_or(usize::MAX, |program| program.first_action_place)
    }

    pub fn state(&self, unit: UnitId, state: StateId) -> &str {
        self.states.of(&self.running.units[unit].kind.states[state]).unwrap_or_default()
    }

    pub fn command(&self, command: usize) -> &str {
        command.checked_sub(1).map_or("NO_COMMAND", |index| self.commands.at(index))
    }

    pub fn text(&self, expr: &Expr) -> String {
        expr.text(&|leaf, negated| match *leaf {
            Expr::Is(variable, value) => format!(
                "{} {} {}",
                self.variable(variable),
                if negated { "!=" } else { "==" },
                self.value(variable, value)
            ),
            Expr::InAction(unit) => format!(
                "{} {} {}",
                self.variable((unit, Field::Place)),
                if negated { "<" } else { ">=" },
                self.first_action_place(unit)
            ),
            _ => String::new(),
        })
    }

    pub fn holds_at_start(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Is(variable, value) => self.initial_value(*variable) == *value,
            Expr::InAction(unit) => self.initial_value((*unit, Field::Place)) >= self.first_action_place(*unit),
            Expr::Not(inner) => !self.holds_at_start(inner),
            Expr::All(parts) => parts.iter().all(|part| self.holds_at_start(part)),
            Expr::Any(parts) => parts.iter().any(|part| self.holds_at_start(part)),
        }
    }

    pub fn selected(&self, mention: Mention) -> &[UnitId] {
        &self.environment.selected[mention.subject]
    }

    pub fn required(&self, condition: &Condition) -> Expr {
        expression(self.running, &self.file.conditions, condition, |subject| Some(&self.environment.selected[subject]))
    }

    pub fn settled(&self) -> Expr {
        settled(self.running, self.environment)
    }

    /// Some node is at a `wait_for`, from which a device might yet release it.
    pub fn at_wait_for(&self) -> Expr {
        let mut waits = Vec::new();
        for (id, unit) in self.running.units.iter().enumerate() {
            let places = unit.program.iter().flat_map(|program| program.places.iter().enumerate());
            waits.extend(
                places
                    .filter(|(_, it)| matches!(it.awaits, Awaited::Condition))
                    .map(|(place, _)| Expr::Is((id, Field::Place), place)),
            );
        }
        Expr::any(waits)
    }
}
