//! A running system as both printers need it: variables, names and transitions.

use super::expr::{Expr, ListEntry, Variable};
use super::names::NameSpace;
use super::reactions::{Case, ModelReaction, Reactions};
use super::reading::{Symbolic, expression, is_list, passing, settled, variables};
use super::transitions::{Change, Encoder, ModelTransition, Update, quote};
use crate::model::{Claim, Condition, Mention, Requirements, StateId};
use crate::run::sources::Sources;
use crate::semantics::engine::program::guards::{Field, Reading};
use crate::semantics::engine::program::transition::{CommandId, Slot, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::program::{Program, Stage};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::EventSink;
use std::collections::BTreeSet;

pub struct Model<'m> {
    pub system: &'m TransitionSystem,
    environment: &'m Environment,
    sources: &'m Sources,
    pub file: &'m Requirements,
    initial: Vec<Slot>,
    pub transitions: Vec<ModelTransition>,
    pub reactions: Vec<ModelReaction>,
    /// The most that one transition adds to one queue.
    pub most_pushes: usize,
    pub nodes: NameSpace,
    pub states: NameSpace,
    pub commands: NameSpace,
    pub requirements: NameSpace,
}

/// How a language writes the tests of lists.
pub trait ListSyntax {
    fn length(list: &str) -> String;
    fn begins(list: &str, item: &str) -> String;
    fn contains(list: &str, item: &str) -> String;
}

impl<'m> Model<'m> {
    pub fn new(
        system: &'m TransitionSystem,
        environment: &'m Environment,
        sources: &'m Sources,
        file: &'m Requirements,
    ) -> Result<Self, Unsupported> {
        let (mut transitions, mut reactions) = (Vec::new(), Reactions::default());
        for unit in UnitId::below(system.units.len()) {
            let reading = Symbolic::new(system, environment, unit);
            transitions.extend(Encoder { reading, sources, reactions: &mut reactions }.transitions()?);
        }
        let pushes = |transition: &ModelTransition| {
            let is_push = |it: &&Update| {
                it.variable.1 == Field::Queue && matches!(it.change, Change::Push(_) | Change::PushTaken(_))
            };
            let mut queues: Vec<Variable> = transition.updates.iter().filter(is_push).map(|it| it.variable).collect();
            queues.sort_unstable();
            queues.chunk_by(|a, b| a == b).map(<[_]>::len).max()
        };
        Ok(Model {
            system,
            environment,
            sources,
            file,
            initial: system.initial(&mut EventSink::default()),
            most_pushes: transitions.iter().filter_map(pushes).max().unwrap_or(1),
            transitions,
            reactions: reactions.all,
            nodes: NameSpace::each("", system.units.iter().map(|unit| &unit.name)),
            states: NameSpace::new("S_", system.units.iter().flat_map(|unit| &unit.kind.states)),
            commands: NameSpace::each("C_", &system.commands),
            requirements: NameSpace::each("require_", file.claims.iter().map(|it| &it.name.name)),
        })
    }

    /// A run is cut off once a queue is longer. The user can raise it in the model.
    pub fn queue_bound(&self) -> usize {
        self.most_pushes + 2
    }

    pub fn variables(&self, unit: UnitId) -> impl Iterator<Item = Variable> + use<> {
        variables(self.system, unit)
    }

    pub fn variable(&self, (unit, field): Variable) -> String {
        format!("{}_{}", ["state", "place", "queue", "locks", "owed"][field as usize], self.nodes.at(unit))
    }

    pub fn value(&self, (unit, field): Variable, value: usize) -> String {
        if field == Field::State { self.state(unit, StateId(value)).into() } else { value.to_string() }
    }

    /// `None` for a list, which starts empty.
    pub fn initial_value(&self, variable @ (unit, field): Variable) -> Option<String> {
        (!is_list(variable)).then(|| self.value(variable, self.initial[self.system.units[unit].slot(field)].into()))
    }

    pub fn state(&self, unit: UnitId, state: StateId) -> &str {
        self.states.of(&self.system.units[unit].kind.states[state]).unwrap_or_default()
    }

    pub fn command(&self, command: CommandId) -> &str {
        command.index().checked_sub(1).map_or("NO_COMMAND", |index| self.commands.at(index))
    }

    pub fn item(&self, item: ListEntry) -> String {
        match item {
            ListEntry::Command(command) => self.command(command).into(),
            ListEntry::LockOf(unit) => format!("L_{}", self.nodes.at(unit)),
        }
    }

    /// The nodes that have an `if` or `wait`.
    pub fn lockers(&self) -> impl Iterator<Item = UnitId> {
        UnitId::below(self.system.units.len())
            .filter(|&it| self.system.units[it].program.as_deref().is_some_and(Program::has_locks))
    }

    pub fn reaction_name(&self, id: usize) -> String {
        format!("react{id}_{}", self.nodes.at(self.reactions[id].unit))
    }

    pub fn about(&self, unit: UnitId, case: &Case) -> String {
        case.site.map_or_else(
            || "no clause shields the others any more".into(),
            |site| quote(self.sources, &self.system.units[unit], site),
        )
    }

    pub fn text<Lists: ListSyntax>(&self, expr: &Expr) -> String {
        expr.text(&|leaf, negated| {
            let compared = |left: String, operators: [&str; 2], right: String| {
                format!("{left} {} {right}", operators[usize::from(negated)])
            };
            let not = if negated { "!" } else { "" };
            match *leaf {
                Expr::Is(it, value) => compared(self.variable(it), ["==", "!="], self.value(it, value)),
                Expr::AtLeast(it, least) => compared(self.variable(it), [">=", "<"], least.to_string()),
                Expr::Longer(it, than) => compared(Lists::length(&self.variable(it)), [">", "<="], than.to_string()),
                Expr::Begins(it, item) => format!("{not}({})", Lists::begins(&self.variable(it), &self.item(item))),
                Expr::Contains(it, item) => format!("{not}({})", Lists::contains(&self.variable(it), &self.item(item))),
                _ => String::new(),
            }
        })
    }

    /// For each queue, that it is past `QUEUE`.
    pub fn overflows<Lists: ListSyntax>(&self) -> Vec<String> {
        UnitId::below(self.system.units.len())
            .map(|unit| format!("{} > QUEUE", Lists::length(&self.variable((unit, Field::Queue)))))
            .collect()
    }

    pub fn holds_at_start(&self, expr: &Expr) -> bool {
        let value = |(unit, field): Variable| usize::from(self.initial[self.system.units[unit].slot(field)]);
        match *expr {
            Expr::Is(variable, wanted) => value(variable) == wanted,
            Expr::AtLeast(variable, least) => value(variable) >= least,
            Expr::Longer(..) | Expr::Begins(..) | Expr::Contains(..) => false,
            Expr::Not(ref inner) => !self.holds_at_start(inner),
            Expr::All(ref parts) => parts.iter().all(|part| self.holds_at_start(part)),
            Expr::Any(ref parts) => parts.iter().any(|part| self.holds_at_start(part)),
        }
    }

    pub fn selected(&self, mention: Mention) -> &[UnitId] {
        &self.environment.selected[mention.subject]
    }

    /// What the requirements test, each with a name.
    pub fn required(&self, prefix: &str) -> Vec<(String, Expr)> {
        let of = |condition: &Condition| {
            expression(self.system, &self.file.conditions, condition, |subject| {
                Some(&self.environment.selected[subject])
            })
        };
        let mut required = vec![("settled".to_owned(), settled(self.system, self.environment))];
        for (requirement, name) in self.file.claims.iter().zip(self.requirements.identifiers()) {
            required.push((format!("{prefix}{name}"), of(&requirement.condition)));
            if let Claim::AfterCondition(trigger) = &requirement.claim {
                required.push((format!("trigger_{name}"), of(trigger)));
            }
        }
        required
    }

    pub fn passing(&self) -> Vec<(UnitId, Expr)> {
        passing(self.system, self.environment)
    }

    pub fn is_at(&self, unit: UnitId, is_wanted: fn(&Stage) -> bool) -> Expr {
        let locations = self.system.units[unit].program.iter().flat_map(|program| program.locations.iter().enumerate());
        Expr::any(
            locations
                .filter(|(_, it)| is_wanted(&it.stage))
                .map(|(location, _)| Expr::Is((unit, Field::Location), location)),
        )
    }

    /// Whether some transition sends a unit a command.
    pub fn is_sent(&self, unit: UnitId, command: CommandId) -> bool {
        let mut updates = self.transitions.iter().flat_map(|transition| &transition.updates);
        updates.any(|it| {
            (self.system.real(it.variable.0), it.variable.1) == (unit, Field::Queue)
                && matches!(it.change, Change::Push(item) if item == ListEntry::Command(command))
        })
    }

    /// It has been sent a command, and has done nothing about it yet.
    pub fn has_command(&self, id: UnitId, command: CommandId) -> Expr {
        let (unit, entry) = (&self.system.units[id], ListEntry::Command(command));
        let entries = unit.intake.iter().filter_map(|intake| intake.location_for(command));
        let is_taking = match unit.program {
            Some(_) => Expr::any(entries.map(|location| Expr::Is((id, Field::Location), location.index()))),
            None => Expr::Contains((id, Field::Owed), entry),
        };
        Expr::any(self.system.with_stand_ins(id).map(|it| Expr::Contains((it, Field::Queue), entry)).chain([is_taking]))
    }

    /// It waits for a lock, and nobody whom that could depend on is at a `wait_for`, which a device might yet end.
    pub fn is_held_up(&self, unit: UnitId) -> Expr {
        let system = self.system;
        let locked_by = |holder: UnitId| {
            let locations = system.units[holder].program.iter().flat_map(|program| &program.locations);
            let subjects =
                locations.flat_map(|it| if let Stage::Locking(subjects) = &it.stage { &subjects[..] } else { &[] });
            subjects.flat_map(move |&subject| system.candidates(holder, subject))
        };
        let (mut behind, mut pending) = (BTreeSet::new(), Vec::from_iter(locked_by(unit)));
        while let Some(next) = pending.pop() {
            if behind.insert(next) {
                let holders = system.units[next].parents.iter().filter(|&&it| locked_by(it).any(|it| it == next));
                pending.extend(locked_by(next).chain(holders.copied()).chain(system.units[next].stands_for));
            }
        }
        let listening = behind.into_iter().map(|it| self.is_at(it, |it| matches!(it, Stage::Listening(_))));
        Expr::all([self.is_at(unit, |it| matches!(it, Stage::Locking(_))), !Expr::any(listening)])
    }

    /// The engine could serve a queue that holds a request for a lock.
    pub fn lock_is_due(&self) -> Expr {
        let of_holder = |holder: UnitId| {
            let reading = Symbolic::new(self.system, self.environment, holder);
            let is_due = move |&unit: &UnitId| {
                Expr::all([reading.is_idle(unit), Expr::Is((unit, Field::Locks), 0), reading.has_asked(unit)])
            };
            self.system.units[holder].children.iter().map(is_due)
        };
        Expr::any(self.lockers().flat_map(of_holder))
    }
}
