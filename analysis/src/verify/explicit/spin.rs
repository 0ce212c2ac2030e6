//! Spins that the search for local loops leaves out: a node's clauses keep firing, with its children still and nothing
//! sent, though its actions call functions or change what it tests. Such a node runs alone, so each start has one run.

use super::outcome::{Run, Stop};
use super::replay::Replay;
use super::store::Store;
use crate::model::{Body, ClauseId, Name, Op, Response, StateId, StateTest, Subject, Term, WithIds, instructions};
use crate::semantics::condition::decides;
use crate::semantics::engine::build::inputs::around;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::system::{Selection, TransitionSystem};
use crate::semantics::engine::state::values::Value;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::moves::{MoveKind, Pace};
use crate::semantics::engine::step::viewpoint::Viewpoint;
use crate::semantics::engine::step::waking::News;
use crate::verify::budget::Budget;
use std::collections::{BTreeMap, BTreeSet};

/// A configuration of so many slots counts as one against the budget.
const SLOTS_PER_BUDGETED_STATE: usize = 400;
/// Ways in which the children can look to the node.
const MOST_VIEWS: usize = 20_000;

/// One of these is written into a start: each slot with its value.
type Choices = Vec<Vec<(usize, Slot)>>;

/// Whether a clause runs an action that is no plain step of a local loop.
pub fn has_side_effects(body: &Body, clause: ClauseId) -> bool {
    let Response::Do { action: Some(action), .. } = body.when(clause).response else { return false };
    let mut ops = instructions(&body.states[clause.state].actions[action].block).map(|it| &it.op);
    ops.any(|op| op.has_side_effects() && !matches!(op, Op::Sleep(_)))
}

/// A round for each set of clauses that spins, sorted. Only the top of the system may have a program.
pub fn search(
    budget: &Budget,
    system: &TransitionSystem,
    found: &mut BTreeMap<Vec<ClauseId>, Run>,
) -> Result<(), Stop> {
    let Some(body) = system.units[UnitId::TOP].program.as_ref().map(|it| &*it.machine.body) else { return Ok(()) };
    let (blank, own) = (system.blank(true), system.units[UnitId::TOP].state_slot);
    let states: BTreeSet<StateId> =
        body.clauses().filter(|(it, _)| has_side_effects(body, *it)).map(|it| it.0.state).collect();
    let mut choices =
        vec![states.into_iter().map(|it| vec![(own, it.index() as Slot)]).collect(), children(system, body)?];
    choices.extend(memberships(system).chain(values(system, body, &blank)));
    let (environment, mut seen) = (Environment::still(system), Store::new(system.width));
    let mut work_left = budget.configurations / (1 + system.width / SLOTS_PER_BUDGETED_STATE);
    for number in 0..choices.iter().fold(1, |count: usize, it| count.saturating_mul(it.len())) {
        budget.supervisor.checkpoint();
        let (mut start, mut digits) = (blank.clone(), number);
        for choice in &choices {
            choice[digits % choice.len()].iter().for_each(|&(slot, value)| start[slot] = value);
            digits /= choice.len();
        }
        system.wake(&mut start, [(UnitId::TOP, News::Own)], &mut EventSink::default());
        if let Some((clauses, run)) = round_from(system, start, &mut seen, &mut work_left)? {
            Replay { system, environment: &environment }.play(&run, |_| {}).ok_or(Stop::Unconfirmed)?;
            found.entry(clauses).or_insert(run);
        } else if seen.bytes() > budget.memory {
            return Err(Stop::Memory);
        }
    }
    Ok(())
}

/// `None` where the run rests, sends, sleeps, or joins an earlier one.
fn round_from(
    system: &TransitionSystem,
    mut config: Vec<Slot>,
    seen: &mut Store,
    work_left: &mut usize,
) -> Result<Option<(Vec<ClauseId>, Run)>, Stop> {
    let (first, turn) = (seen.len(), MoveKind::Turn.by(UnitId::TOP));
    // Each clause that has fired, with the number of moves before it.
    let (mut fired, mut log) = (Vec::new(), EventSink::default());
    for made in 0.. {
        *work_left = work_left.checked_sub(1).ok_or(Stop::Budget)?;
        match *system.stage(&config, UnitId::TOP) {
            Stage::Decided(clause) => match (seen.insert(&config) as usize).checked_sub(first) {
                None => break,
                Some(index) if index == fired.len() => fired.push((clause, made)),
                Some(index) => {
                    let clauses: BTreeSet<ClauseId> = fired[index..].iter().map(|it| it.0).collect();
                    let run = Run { start: config, moves: vec![turn; made - fired[index].1], repeats_from: Some(0) };
                    return Ok(Some((clauses.into_iter().collect(), run)));
                }
            },
            Stage::Sleeping(_) => break,
            _ if log.top_sent || !system.can_run(&config, UnitId::TOP) => break,
            _ => {}
        }
        system.apply(&mut config, turn, Pace::AnyOrder, &mut log)?;
    }
    Ok(None)
}

/// States for all the children, one choice for each way in which they can decide the node's tests.
fn children(system: &TransitionSystem, body: &Body) -> Result<Choices, Stop> {
    let top = &system.units[UnitId::TOP];
    let tests: Vec<(&StateTest, BTreeSet<UnitId>)> =
        body.tests.iter().map(|it| (it, system.candidates(UnitId::TOP, it.of.subject).into_iter().collect())).collect();
    let subjects = top.program.iter().flat_map(|it| it.machine.subjects.iter().with_ids());
    let named: BTreeSet<UnitId> = subjects
        .filter(|(_, it)| matches!(it, Subject::Object(_) | Subject::ObjectParameter(_)))
        .flat_map(|(subject, _)| system.candidates(UnitId::TOP, subject))
        .chain(later_members(system).map(|it| it.0))
        .collect();
    let mut views = BTreeMap::from([(BTreeSet::new(), Vec::new())]);
    for child in system.real_units().skip(1) {
        let is_in = |candidates: &[(UnitId, Option<usize>)]| candidates.iter().any(|it| it.0 == child);
        // Children look alike only if they come and go together.
        let sets: BTreeSet<_> = system.sets.iter().filter(|(_, it)| is_in(it)).map(|it| *it.0).collect();
        let decided_in = |state: &str| {
            let selects = |selected: &BTreeSet<UnitId>| system.with_stand_ins(child).any(|it| selected.contains(&it));
            let decided = tests.iter().enumerate().filter(|(_, (test, of))| selects(of) && decides(test, Some(state)));
            let told = decided.map(|(id, (test, _))| match top.selections[test.of.subject] {
                Selection::Fixed(_) | Selection::Deleted => (body.first_equal_tests[id], None),
                _ => (body.first_equal_tests[id], Some((sets.clone(), named.get(&child)))),
            });
            told.collect::<BTreeSet<_>>()
        };
        let (unit, mut more) = (&system.units[child], BTreeMap::new());
        for (state, name) in unit.kind.states.iter().enumerate() {
            let own = decided_in(name);
            for (view, states) in &views {
                more.entry(view | &own).or_insert_with(|| [states, &[(unit.state_slot, state as Slot)][..]].concat());
            }
        }
        views = Some(more).filter(|it| it.len() <= MOST_VIEWS).ok_or(Stop::Budget)?;
    }
    Ok(views.into_values().collect())
}

/// Each that is only inserted in a changing set, with the slot that says whether it is there.
fn later_members(system: &TransitionSystem) -> impl Iterator<Item = (UnitId, usize)> {
    let sets = system.domain.iter().flat_map(|domain| domain.sets.iter().with_ids());
    sets.flat_map(|(id, set)| {
        let is_later = |unit: UnitId| set.members[set.usual().len()..].contains(&system.units[unit].node);
        system
            .sets
            .get(&id)
            .into_iter()
            .flatten()
            .filter_map(move |&(unit, slot)| Some((unit, slot.filter(|_| is_later(unit))?)))
    })
}

fn memberships(system: &TransitionSystem) -> impl Iterator<Item = Choices> {
    later_members(system).map(|(_, slot)| vec![vec![(slot, 0)], vec![(slot, 1)]])
}

/// A compared parameter has its default, or a value that the node sets. A child's, or one that is copied from another,
/// may have any.
fn values(system: &TransitionSystem, body: &Body, blank: &[Slot]) -> Vec<Choices> {
    let viewpoint = Viewpoint::new(system, blank, UnitId::TOP);
    let operands = || body.comparisons.iter().flat_map(|it| [&it.left, &it.right]);
    let constants: Vec<Value> = operands().filter_map(|it| viewpoint.operand(it)).collect();
    let mut by_slot = BTreeMap::new();
    for (operand, (owner, slot, value_type)) in operands().filter_map(|it| Some((it, viewpoint.variable_of(it)?))) {
        let (mut values, mut is_free) = (Vec::new(), owner != UnitId::TOP);
        let is_it = |name: Option<&Name>| name.zip(operand.parameter()).is_some_and(|(a, b)| a.is(b));
        for instruction in body.instructions() {
            let Op::Set { target, left, right, .. } = &instruction.op else { continue };
            for source in [left].into_iter().chain(right.as_ref().map(|it| &it.1)).filter(|_| is_it(target.parameter()))
            {
                match source.term {
                    Term::Literal(..) => values.extend(viewpoint.operand(source).filter(|_| right.is_none())),
                    _ => is_free |= viewpoint.variable_of(source).is_none_or(|it| it.1 != slot),
                }
            }
        }
        values.extend(is_free.then(|| around(&constants, value_type, false)).into_iter().flatten());
        let slots = values.into_iter().filter_map(|it| it.cast(value_type)).map(|it| system.slot_of(it));
        let others: BTreeSet<Slot> = slots.filter(|&it| it != blank[slot]).collect();
        by_slot.insert(slot, [blank[slot]].into_iter().chain(others).map(|value| vec![(slot, value)]).collect());
    }
    by_slot.into_values().collect()
}
