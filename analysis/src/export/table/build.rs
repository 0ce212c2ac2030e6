//! Makes a machine's table.

use super::commands;
use super::conditions::{Writer, Written};
use super::data::{Clause, Command, Effects, Row, Table, are_same_ends};
use super::version::{MachineText, whole};
use crate::error::GraphError;
use crate::export::choice::{ContextChoice, choose_context, describe};
use crate::export::colours::colour;
use crate::export::place::Place;
use crate::model::{ClauseId, Key, Name, StateId};
use crate::query::checks::MachineCheck;
use crate::query::joint::{Version, joined};
use crate::semantics::settling::End;
use crate::system::context::{Origin, Surroundings};
use crate::text::wording::{listed, one_line};
use crate::verify::budget::{Budget, GaveUp};
use crate::verify::decision_list::Points;
use crate::verify::machine::reach::Reach;
use crate::verify::machine::{distinct, resting};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::time::Duration;

const TIME_LIMIT: Duration = Duration::from_secs(10);
const MOST_SITUATIONS: usize = 200_000;
/// Situations times states.
const MOST_ENDS: usize = 4_000_000;
const MOST_ROWS: usize = 5_000;

/// One version of the machine, with the children that the table is about.
struct Side<'a> {
    check: MachineCheck<'a>,
    /// `None` for a device, which moves by itself.
    reach: Option<&'a Reach>,
    states: Vec<StateId>,
}

impl<'a> Side<'a> {
    fn new(check: MachineCheck<'a>, surroundings: &Surroundings) -> Result<Side<'a>, GraphError> {
        let body = &check.machine.body;
        let reach = (!check.machine.is_device()).then(|| check.reach(surroundings));
        let states = match reach {
            Some(reach) if reach.gave_up => return Err(GraphError::TableUndecided(check.name().clone())),
            Some(reach) => reach.graph().states_reached_from(body.initial).collect(),
            None => StateId::below(body.states.len()).collect(),
        };
        Ok(Side { check, reach, states })
    }

    fn names(&self) -> Vec<Name> {
        self.states.iter().map(|&state| self.check.machine.state_name(state).clone()).collect()
    }
}

/// The same context for another version of the machine.
fn like(check: MachineCheck, surroundings: &Surroundings) -> Result<Surroundings, GraphError> {
    let choice = surroundings.nodes.first().map_or(ContextChoice::Index(0), |node| ContextChoice::OfNode(node));
    let (mut contexts, chosen) = choose_context(check, choice)?;
    Ok(contexts.swap_remove(chosen))
}

/// With `against`, only what differs from that version.
pub fn table_of(
    check: MachineCheck,
    choice: ContextChoice,
    against: Option<&MachineText>,
) -> Result<Table, GraphError> {
    let (contexts, chosen) = choose_context(whole(check)?, choice)?;
    let surroundings = &contexts[chosen];
    let mut own = Side::new(check, surroundings)?;
    let mut notes = notes(check, surroundings);
    let (rows, commands) = match against {
        None => (rows(check, surroundings, &own, None), commands(&own, None)),
        Some(text) => {
            let outline = text.outline_as(check);
            let file = check.with_outline(&outline);
            let other = whole(file.machine(check.index).ok_or(GraphError::NoMachine)?)?;
            let mut other = Side::new(other, &like(other, surroundings)?)?;
            notes.extend(keep_shared_states(&mut own, &mut other));
            let outline = joined(check, other.check);
            let file = check.with_outline(&outline);
            let joint = whole(file.machine(check.index).ok_or(GraphError::NoMachine)?)?;
            let rows = rows(joint, &like(joint, surroundings)?, &own, Some(&other));
            (rows, commands(&own, Some(&other)))
        }
    };
    let coloured = check.machine.body.states.iter().filter(|state| state.colour.is_some());
    Ok(Table {
        version: 1,
        machine: check.name().to_string(),
        place: Place::of(own.check.file.db, check.span(check.machine.name.site)),
        contexts: contexts.iter().map(describe).collect(),
        context: chosen,
        states: own.names(),
        colours: coloured.map(|state| (state.name.name.clone(), colour(check.colour(state)))).collect(),
        is_difference: against.is_some(),
        undecided: rows.is_err(),
        rows: rows.unwrap_or_default(),
        commands,
        notes,
    })
}

fn notes(check: MachineCheck, surroundings: &Surroundings) -> Vec<String> {
    let notes = [
        (check.machine.is_device(), "This is a device: it changes its state by itself."),
        (
            surroundings.origin == Origin::Alone && !check.machine.is_device(),
            "No node of this type is known to have children, so any number of them is assumed.",
        ),
        (
            surroundings.context.groups.iter().any(|group| group.is_self),
            "The object tests itself. The conditions of the rows leave it out of its sets.",
        ),
    ];
    notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.into()).collect()
}

/// Leaves both with the states that both can reach, in one order, and tells of the others.
fn keep_shared_states(own: &mut Side, other: &mut Side) -> Vec<String> {
    let [own_names, other_names] = [own.names(), other.names()];
    let position = |names: &[Name], name: &Name| names.iter().position(|it| it.is(name));
    let pairs = own_names.iter().zip(&own.states);
    (own.states, other.states) =
        pairs.filter_map(|(name, &state)| Some((state, other.states[position(&other_names, name)?]))).unzip();
    let only = |(version, names, others): (&str, &[Name], &[Name])| {
        let names: Vec<&Name> = names.iter().filter(|name| position(others, name).is_none()).collect();
        (!names.is_empty()).then(|| format!("Only {version} version reaches {}.", listed(&names, 12)))
    };
    [("this", &own_names[..], &other_names[..]), ("the other", &other_names, &own_names)]
        .into_iter()
        .filter_map(only)
        .collect()
}

/// `joint` has the tests of both sides, and the context is its own.
fn rows(
    joint: MachineCheck,
    surroundings: &Surroundings,
    own: &Side,
    other: Option<&Side>,
) -> Result<Vec<Row>, GaveUp> {
    let (budget, context) = (&Budget::of_time(joint.file.db, TIME_LIMIT), &surroundings.context);
    let most = MOST_SITUATIONS.min(MOST_ENDS / joint.machine.body.states.len().max(1));
    let situations = distinct::situations(budget, (&joint.machine.body, context), None, most)?;
    let version = Version::of(own.check, joint).ok_or(GaveUp)?;
    let other = other.map(|side| Version::of(side.check, joint).map(|it| (side, it)).ok_or(GaveUp)).transpose()?;
    let (mut ids, mut classes, mut outcomes) = (FxHashMap::default(), Vec::<Points>::new(), Vec::new());
    let mut same = Points::with_capacity(situations.len());
    for (at, situation) in situations.iter().enumerate() {
        budget.supervisor.checkpoint();
        let of_states = |side: &Side, all: &[End]| side.states.iter().map(|&it| all[it].clone()).collect::<Vec<_>>();
        let settling = version.settle(context, situation);
        let ends = of_states(own, &settling.ends);
        let against = other.as_ref().map(|(side, version)| of_states(side, &version.settle(context, situation).ends));
        if against.as_ref().is_some_and(|against| against.iter().zip(&ends).all(|(a, b)| a.is(b))) {
            same.insert(at);
            continue;
        }
        let id = *ids.entry((ends, against.unwrap_or_default())).or_insert_with_key(|outcome| {
            classes.push(Points::with_capacity(situations.len()));
            outcomes.push((outcome.clone(), BTreeSet::<ClauseId>::new()));
            classes.len() - 1
        });
        classes[id].insert(at);
        outcomes[id].1.extend(own.states.iter().filter_map(|&state| settling.fired[state]));
        if classes.len() > MOST_ROWS || (at % 256 == 0 && !budget.has_time()) {
            return Err(GaveUp);
        }
    }
    let is_following = own.reach.map(|it| resting::following(&own.check.machine.body, &it.edges)).unwrap_or_default();
    let row = |(class, when): (usize, Written)| {
        let ((ends, against), fired) = &outcomes[class];
        let of_following =
            own.states.iter().zip(ends).filter(|(state, _)| is_following.get(state.index()) == Some(&true));
        let resting: BTreeSet<&End> =
            of_following.map(|(_, end)| end).filter(|it| matches!(it, End::Rests(_))).collect();
        let clause = |&clause: &ClauseId| {
            let (machine, site) = (own.check.machine, own.check.machine.body.when(clause).site);
            let (text, place) = (one_line(own.check.text(site)), Place::of(own.check.file.db, own.check.span(site)));
            Clause { state: machine.state_name(clause.state).clone(), text, place }
        };
        Row {
            when,
            rests: own.names().into_iter().zip(ends.clone()).collect(),
            against: own.names().into_iter().zip(against.clone()).collect(),
            past_matters: resting.len() > 1,
            spins: ends.contains(&End::Spins),
            clauses: fired.iter().map(clause).collect(),
        }
    };
    Ok(Writer::new(joint, context, &situations).rows(budget, &classes, &same)?.into_iter().map(row).collect())
}

fn commands(own: &Side, other: Option<&Side>) -> Vec<Command> {
    let rows_of = |side: &Side| commands::rows(side.check, side.reach, &side.states);
    let (rows, other_rows, states) = (rows_of(own), other.map(rows_of), own.names());
    let effects = |rows: &[commands::CommandRow], name: &Name| -> Effects {
        let ends = (0..states.len()).map(|column| commands::effect(rows, name, column).map(<[Name]>::to_vec));
        states.iter().cloned().zip(ends).collect()
    };
    let mut seen = rustc_hash::FxHashSet::default();
    let names = rows.iter().chain(other_rows.iter().flatten()).map(|row| &row.name).filter(|it| seen.insert(Key(*it)));
    let command = |name: &Name| {
        let cells = rows.iter().find(|row| row.name.is(name)).map_or(&[][..], |row| &row.cells);
        Command {
            name: name.clone(),
            ends: effects(&rows, name),
            against: other_rows.as_ref().map(|rows| effects(rows, name)).unwrap_or_default(),
            places: cells.iter().map(|cell| Some(Place::of(own.check.file.db, cell.as_ref()?.span))).collect(),
        }
    };
    let differs = |it: &Command| it.ends.iter().zip(&it.against).any(|(a, b)| !are_same_ends(&a.1, &b.1));
    names.map(command).filter(|it| other.is_none() || differs(it)).collect()
}
