//! Oscillations: runs that return to where they began, in which the top node sends a command by a clause of its own and
//! some node changes state. They may begin with any states, while devices keep theirs and nobody sends from outside.

use super::digraph::{Flags, Id};
use super::explorer::{CHANGES_STATE, Explorer, Run, Stop, TOP_RUNS_OWN_ACTION, TOP_SENDS, flags_of};
use crate::model::{Destination, Key, Name, Response, Site};
use crate::semantics::engine::environment::Environment;
use crate::semantics::engine::events::Log;
use crate::semantics::engine::guards::Field;
use crate::semantics::engine::running::Running;
use crate::semantics::engine::transition::{Move, Operation, Slot};
use crate::semantics::engine::twins::Twins;
use crate::verify::budget::Budget;
use crate::verify::machine::graph::{Cause, Edge, StateGraph, written_edges};
use rustc_hash::{FxHashMap, FxHashSet};

const NEEDED: [Flags; 3] = [TOP_RUNS_OWN_ACTION, TOP_SENDS, CHANGES_STATE];
const ALL_NEEDED: Flags = TOP_RUNS_OWN_ACTION | TOP_SENDS | CHANGES_STATE;

pub enum Oscillation {
    Found(Run),
    Absent,
    /// With the number of configurations that were looked at.
    Undecided(Stop, usize),
}

pub fn search(budget: &Budget, running: &Running) -> Oscillation {
    if !some_node_can_return(running) {
        return Oscillation::Absent;
    }
    if let Some(run) = try_some_runs(budget, running) {
        return Oscillation::Found(run);
    }
    let environment = Environment::still(running);
    let mut explorer = Explorer::new(budget, running, &environment);
    let mut states = running.blank(true);
    (0..running.units.len()).for_each(|unit| running.set_state(&mut states, unit, 0));
    let outcome = loop {
        let mut start = states.clone();
        running.wake_all(&mut start, &mut Log::default());
        match explorer.add(&mut start, None).and_then(|_| explorer.expand(|_, _, _| {}, &|_| {})) {
            Ok(()) if next_states(running, &mut states) => {}
            outcome => break outcome,
        }
    };
    let reversed = explorer.graph.reversed(explorer.store.len());
    let mut components = explorer.graph.cyclic_components(&reversed, |_, _| true);
    components.sort_by_key(Vec::len);
    match (components.iter().find_map(|component| round_in(&explorer, component)), outcome) {
        (Some(run), _) => Oscillation::Found(run),
        (None, Ok(())) => Oscillation::Absent,
        (None, Err(stop)) => Oscillation::Undecided(stop, explorer.store.len()),
    }
}

/// Whether any node has a cycle of states, by its clauses and by commands that some clause can lead to.
fn some_node_can_return(running: &Running) -> bool {
    let mut programs: Vec<_> = running.units.iter().filter_map(|unit| unit.program.as_deref()).collect();
    programs.sort_by_key(|program| std::ptr::from_ref(*program));
    programs.dedup_by_key(|program| std::ptr::from_ref(*program));
    let sent = |(operation, _): (&Operation, Site)| match operation {
        Operation::Send { command, .. } => Some(running.command_name(*command).key()),
        _ => None,
    };
    let sent: FxHashSet<Key> = programs.iter().flat_map(|program| program.operations()).filter_map(sent).collect();
    programs.iter().any(|program| {
        let body = &program.machine.body;

        let can_run = |edge: &Edge| match (edge.cause, &body.states[edge.from]) {
            (Cause::Action(action), state) => {
                sent.contains(&state.actions[action].name.name.key())
                    || state
                        .whens
                        .iter()
                        .any(|it| matches!(it.response, Response::Do { action: Some(it), .. } if it == action))
            }
            (Cause::Clause(_), _) => true,
        };
        let moves_elsewhere = !body.functions.is_empty()
            || program.operations().any(|(it, _)| matches!(it, Operation::Finish(Some(Destination::Parameter(_)))));
        let edges = written_edges(body).into_iter().filter(can_run).map(|edge| (edge.from, edge.to));
        moves_elsewhere || StateGraph::new(body.states.len(), edges).components().iter().any(|states| states.len() > 1)
    })
}

/// Nodes take turns from some seeded starts. That finds most oscillations, even in systems too large to explore.
fn try_some_runs(budget: &Budget, running: &Running) -> Option<Run> {
    const STARTS: usize = 64;
    const MOST_ROUNDS: usize = 500;
    let mut work_left: usize = 4_000_000;
    let mut random = fastrand::Rng::with_seed(0);
    let names: Vec<&Name> = running.units.iter().flat_map(|unit| &unit.kind.states).collect();
    for attempt in 0..STARTS {
        budget.supervisor.checkpoint();
        let (mut config, usual) = (running.blank(true), names[random.usize(..names.len())]);
        for (id, unit) in running.units.iter().enumerate().filter(|_| attempt > 0) {
            let chosen = unit.kind.state_named(usual).filter(|_| id > 0 && random.usize(..STARTS) > attempt);
            config[unit.slot(Field::State)] = chosen.unwrap_or_else(|| random.usize(..unit.kind.states.len())) as Slot;
        }
        running.wake_all(&mut config, &mut Log::default());
        let mut seen: FxHashMap<Vec<Slot>, usize> = FxHashMap::default();
        let mut moves: Vec<(Move, Flags)> = Vec::new();
        for _ in 0..MOST_ROUNDS {
            work_left = work_left.checked_sub(running.width)?;
            if let Some(&from) = seen.get(&config) {
                if moves[from..].iter().fold(0, |all, (_, flags)| all | flags) & ALL_NEEDED == ALL_NEEDED {
                    return Some(Run {
                        start: config,
                        moves: moves[from..].iter().map(|it| it.0).collect(),
                        repeats_from: Some(0),
                    });
                }
                break;
            }
            seen.insert(config.clone(), moves.len());
            for unit in 0..running.units.len() {
                if running.can_step(&config, unit) {
                    let mut log = Log::default();
                    running.apply(&mut config, Move::Step(unit), &mut log).ok()?;
                    moves.push((Move::Step(unit), flags_of(Move::Step(unit), &log)));
                }
            }
        }
    }
    None
}

/// Counts through all choices of states in which twins are in order. Says whether there was a next one.
fn next_states(running: &Running, config: &mut [Slot]) -> bool {
    let units = &running.units;
    let Some(last) = (0..units.len()).rfind(|&unit| running.state(config, unit) + 1 < units[unit].kind.states.len())
    else {
        return false;
    };
    config[units[last].slot(Field::State)] += 1;
    units[last + 1..].iter().for_each(|unit| config[unit.slot(Field::State)] = 0);
    // The least that a later twin can be is a copy of the one that was just counted up.
    for &Twins { first, count, size, width } in
        running.twins.iter().filter(|it| (it.first..it.first + it.count * it.size).contains(&last))
    {
        let own = (last - first) / size;
        let from = units[first].base + own * width;
        (1..count - own).for_each(|later| config.copy_within(from..from + width, from + later * width));
    }
    true
}

/// A real round through a component, if that has all that an oscillation needs.
fn round_in(explorer: &Explorer, component: &[Id]) -> Option<Run> {
    let (graph, start) = (&explorer.graph, component[0]);
    let is_inside = |vertex: Id, _| component.binary_search(&vertex).is_ok();
    let mut round: Vec<(Id, Flags)> = Vec::new();
    let end = |round: &[(Id, Flags)]| round.last().map_or(start, |edge| edge.0);
    for needed in NEEDED {
        if !round.iter().any(|(_, flags)| flags & needed != 0) {
            round.extend(graph.path(end(&round), is_inside, |_, _, flags| flags & needed != 0)?);
        }
    }
    if end(&round) != start {
        round.extend(graph.path(end(&round), is_inside, |_, to, _| to == start)?);
    }
    // One round may end with twins swapped, so it is repeated until the real nodes are back where they were.
    let mut config = explorer.store.get(start).to_vec();
    let (mut seen, mut moves) = (FxHashMap::default(), Vec::new());
    loop {
        if let Some(from) = seen.insert(config.clone(), moves.len()) {
            return Some(Run { start: config, moves: moves.split_off(from), repeats_from: Some(0) });
        }
        for &(target, flags) in &round {
            moves.push(explorer.follow(&mut config, target, |_, found| found == flags)?);
        }
    }
}
