//! One thing that happens in a running system, in the user's names.

use super::sources::Sources;
use crate::model::{Destination, Name, Response};
use crate::semantics::engine::program::transition::{CommandId, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::events::{Happening, Recorded};
use crate::source::span::Span;
use crate::text::wording::listed;
use std::fmt::{self, Display, Formatter};

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    pub node: Name,
    pub kind: EventKind,
    /// The code behind it, in the text that the run was started from.
    pub span: Option<Span>,
    /// The declaration of the state that a move leads to.
    pub entered: Option<Span>,
    place: Option<String>,
    /// Those of an operator's command, as they follow its name.
    arguments: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// A clause is true, and the node will run this action.
    DecidesToDo(Name),
    /// A clause is true, and the node will move to this state.
    DecidesToMove(Name),
    Takes(Name),
    /// Its state has no such action.
    Drops(Name),
    Sends {
        command: Name,
        to: Vec<Name>,
    },
    /// By an operator.
    IsSent(Name),
    /// At an `if` or `wait`, for the locks of these.
    Waits(Vec<Name>),
    /// It has done all that was queued before this node's `if` or `wait`, and runs nothing until that goes on.
    IsLockedBy(Name),
    /// It goes on by the last report of each of these, which run in other domains and are still at work.
    SeesUnfinished(Vec<(Name, Name)>),
    /// A device answers with the state that it was in.
    Stays(Name),
    Moves {
        from: Name,
        to: Name,
    },
    /// After a `set`: each parameter with its value.
    Has(Vec<(Name, String)>),
    Reports(String),
    Inserts {
        object: Name,
        set: Name,
    },
    /// No object means all.
    Removes {
        object: Option<Name>,
        set: Name,
    },
}

impl Event {
    /// `None` for the report of a node that has kept its state, and for what a stand-in only passes on.
    pub(crate) fn of(system: &TransitionSystem, sources: &Sources, logged: &Recorded) -> Option<Event> {
        let (unit, name) =
            (&system.units[system.real(logged.unit)], |&it: &UnitId| system.units[system.real(it)].name.clone());
        let command = |id: &CommandId| system.command_name(*id).clone();
        let kind = match &logged.what {
            Happening::Fires(clause) => match unit.kind.machine().map(|machine| &machine.body.when(*clause).response) {
                Some(Response::Do { name, .. }) => EventKind::DecidesToDo(name.name.clone()),
                Some(Response::MoveTo(Destination::State { name, .. } | Destination::Parameter(name))) => {
                    EventKind::DecidesToMove(name.name.clone())
                }
                _ => EventKind::DecidesToMove(unit.kind.states[clause.state].clone()),
            },
            Happening::Takes(_) | Happening::IsLocked(_) if system.real(logged.unit) != logged.unit => return None,
            Happening::SeesUnfinished(seen) => EventKind::SeesUnfinished(
                seen.iter().map(|(it, state)| (name(it), system.units[*it].kind.states[*state].clone())).collect(),
            ),
            Happening::Takes(id) => EventKind::Takes(command(id)),
            Happening::Drops(id) => EventKind::Drops(command(id)),
            Happening::Sends(id, to) => EventKind::Sends { command: command(id), to: to.iter().map(name).collect() },
            Happening::IsSent(id, _) => EventKind::IsSent(command(id)),
            Happening::Waits(units) => EventKind::Waits(units.iter().map(name).collect()),
            Happening::IsLocked(holder) => EventKind::IsLockedBy(system.units[*holder].name.clone()),
            Happening::Reports { from, to } if from == to && unit.program.is_some() => return None,
            Happening::Reports { from, to } if from == to => EventKind::Stays(unit.kind.states[*to].clone()),
            Happening::Reports { from, to } => {
                EventKind::Moves { from: unit.kind.states[*from].clone(), to: unit.kind.states[*to].clone() }
            }
            Happening::Has(values) => {
                EventKind::Has(values.iter().map(|(name, value)| (name.0.clone(), value.to_string())).collect())
            }
            Happening::Says(text) => EventKind::Reports(text.clone()),
            Happening::ChangesSet { object: Some(object), set, is_insert: true } => {
                EventKind::Inserts { object: object.clone(), set: set.clone() }
            }
            Happening::ChangesSet { object, set, .. } => {
                EventKind::Removes { object: object.clone(), set: set.clone() }
            }
        };
        let excerpt = logged.site.and_then(|site| sources.excerpt(unit, site));
        let arguments = match logged.what {
            Happening::IsSent(_, values) => system.value(values).map(|it| format!(" ({it})")),
            _ => None,
        };
        let (span, place) = excerpt.map(|it| (it.span, it.place())).unzip();
        let entered = match logged.what {
            Happening::Reports { from, to } if from != to => unit.kind.site_of_state(to),
            _ => None,
        };
        let entered = entered.and_then(|site| sources.excerpt(unit, site)).map(|it| it.span);
        Some(Event { node: unit.name.clone(), kind, span, entered, place, arguments: arguments.unwrap_or_default() })
    }

    /// Without its place.
    pub fn in_words(&self) -> String {
        let node = &self.node;
        match &self.kind {
            EventKind::DecidesToDo(action) => format!("{node} finds a clause true: do {action}"),
            EventKind::DecidesToMove(state) => format!("{node} finds a clause true: move_to {state}"),
            EventKind::Takes(command) => format!("{node} takes {command}"),
            EventKind::Drops(command) => format!("{node} drops {command}, which its state does not have"),
            EventKind::Sends { command, to } => format!("{node} sends {command} to {}", listed(to, 3)),
            EventKind::IsSent(command) => format!("the operator sends {command}{} to {node}", self.arguments),
            EventKind::Waits(others) => format!("{node} waits for {}", listed(others, 3)),
            EventKind::IsLockedBy(holder) => format!("{node} is locked by {holder}"),
            EventKind::SeesUnfinished(seen) => {
                let names: Vec<String> = seen.iter().map(|(name, state)| format!("{name} in {state}")).collect();
                format!(
                    "a race: {node} sees {} too early. A node of another control unit looks free at its first report, \
                     even if it is still at work",
                    listed(&names, 3)
                )
            }
            EventKind::Stays(state) => format!("{node} reports that it is still in {state}"),
            EventKind::Moves { from, to } => format!("{node} moves from {from} to {to}"),
            EventKind::Has(values) => {
                let values: Vec<String> = values.iter().map(|(name, value)| format!("{name}={value}")).collect();
                format!("{node} now has {}", values.join(", "))
            }
            EventKind::Reports(text) => format!("{node} reports \"{text}\""),
            EventKind::Inserts { object, set } => format!("{node} inserts {object} in {set}"),
            EventKind::Removes { object, set } => {
                format!("{node} removes {} from {set}", object.as_deref().unwrap_or("all"))
            }
        }
    }
}

impl Display for Event {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(&self.in_words())?;
        self.place.iter().try_for_each(|place| write!(f, "  ({place})"))
    }
}
