//! Oscillations: fair runs that return to where they began, in which a clause of the top node fires and some node
//! changes state. They may begin with any states, while devices keep theirs and nobody sends from outside.

use super::digraph::Flags;
use super::explorer::{Explorer, Progress};
use super::fairness::{Demand, Unfolded, components};
use super::outcome::{Run, Seen, Stop};
use super::replay::{Moment, Replay};
use super::successors::{CHANGES_STATE, PASSED_OVER, Successors, TOP_FIRES, TOP_SENDS};
use crate::model::{ClauseId, Destination, Key, Name, Response, Site, StateId, WithIds};
use crate::semantics::condition::Evaluator;
use crate::semantics::engine::program::Program;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{Operation, Slot, UnitId};
use crate::semantics::engine::state::system::{SymmetricSiblings, TransitionSystem};
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::left_alone::{LeftAlone, RunEnd};
use crate::semantics::engine::step::moves::{Move, Pace};
use crate::semantics::engine::step::scheduler::Scheduler;
use crate::semantics::engine::step::viewpoint::Viewpoint;
use crate::semantics::logic::Booleans;
use crate::verify::budget::Budget;
use crate::verify::machine::graph::{Cause, Edge, StateGraph, written_edges};
use rustc_hash::FxHashSet;

/// Those of one in which the top node commands, and those of one in which objects only watch each other.
const COMMANDED: &[Flags] = &[TOP_FIRES, CHANGES_STATE, TOP_SENDS];
const CHASING: &[Flags] = &[TOP_FIRES, CHANGES_STATE];
const FOLDED_LENGTH: usize = 2;

pub enum Oscillation {
    Found(Run),
    Absent,
    /// With the number of configurations that were looked at.
    Undecided(Stop, usize),
}

/// None of the clauses that are `passed_over` fires in it. `blank` has the sets and the values that it begins with.
pub fn search(budget: &Budget, system: &TransitionSystem, blank: Vec<Slot>, passed_over: &[ClauseId]) -> Oscillation {
    if !some_node_can_return(system) {
        return Oscillation::Absent;
    }
    let environment = Environment::still(system);
    let successors = Successors { passed_over, ..Successors::exact(system, &environment) };
    if let Some(run) = try_some_runs(budget, successors, &blank) {
        return Oscillation::Found(run);
    }
    let mut explorer = Explorer::new(budget, successors);
    let mut reached = from_every_start(&mut explorer, &blank);
    let mut may_fold = true;
    loop {
        let stop = match (find_round(&explorer), reached) {
            (Seen::Failure(run), _) => return Oscillation::Found(run),
            (Seen::Nothing, Ok(Progress::Complete)) => return Oscillation::Absent,
            (Seen::Unsure(stop), Ok(Progress::Complete)) | (_, Err(stop)) => Some(stop),
            _ => None,
        };
        if let Some(stop) = stop {
            return Oscillation::Undecided(stop, explorer.store.len());
        } else if std::mem::take(&mut may_fold) {
            let mut folded = Explorer::new(budget, Successors { folds_at: Some(FOLDED_LENGTH), ..successors });
            folded.memory = budget.memory.saturating_sub(explorer.bytes());
            if from_every_start(&mut folded, &blank) == Ok(Progress::Complete)
                && matches!(find_round(&folded), Seen::Nothing)
            {
                return Oscillation::Absent;
            }
        }
        reached = explorer.expand(usize::MAX, &|_| {});
    }
}

fn from_every_start(explorer: &mut Explorer, blank: &[Slot]) -> Result<Progress, Stop> {
    let system = explorer.system();
    let mut states = blank.to_vec();
    UnitId::below(system.units.len()).for_each(|unit| system.set_state(&mut states, unit, StateId(0)));
    loop {
        let mut start = states.clone();
        system.wake_all(&mut start, &mut EventSink::default());
        explorer.start_at(&mut start);
        explorer.expand_within_bound(usize::MAX, &|_| {})?;
        if !next_states(system, &mut states) {
            return explorer.expand(usize::MAX, &|_| {});
        }
    }
}

/// Somebody below the top node watches or commands it. Otherwise what goes round without its commands does so without
/// it, and is found further down.
fn is_in_circle(system: &TransitionSystem) -> bool {
    system.units[0].parents.iter().any(|&parent| parent != UnitId::TOP)
}

/// Whether some node is on its way into a local loop, which is a finding of its own.
fn spins_locally(system: &TransitionSystem, config: &[Slot]) -> bool {
    UnitId::below(system.units.len()).any(|unit| {
        let Some(program) = &system.units[unit].program else { return false };
        let (body, mut moved) = (&*program.machine.body, config.to_vec());
        (0..=body.states.len()).all(|_| {
            let (world, state) = (&Viewpoint::new(system, &moved, unit), system.state(&moved, unit));
            let step = Evaluator { logic: &mut Booleans, world, body }.steps(state).first().map(|(step, _)| step.to);
            step.map(|to| system.set_state(&mut moved, unit, to)).is_some()
        })
    })
}

fn has_all(flags: Flags, needed: &[Flags]) -> bool {
    needed.iter().all(|flag| flags & flag != 0)
}

fn find_round(explorer: &Explorer) -> Seen {
    let (system, graph) = (explorer.system(), &explorer.graph);
    let reversed = graph.reversed(explorer.store.len());
    let cyclic = components(graph, &reversed, |_| true, PASSED_OVER);
    let mut is_calm = vec![false; reversed.len()];
    for &id in cyclic.iter().filter(|_| is_in_circle(system)).flat_map(|it| &it.members) {
        is_calm[id as usize] = !spins_locally(system, &explorer.store.get(id));
    }
    let chasing = components(graph, &reversed, |id| is_calm[id as usize], PASSED_OVER);
    let mut seen = Seen::Nothing;
    for (mut candidates, needed) in [(cyclic, COMMANDED), (chasing, CHASING)] {
        candidates.sort_by_key(|component| component.members.len());
        for component in candidates.iter().filter(|it| has_all(it.flags(graph), needed)) {
            let start = explorer.store.get(component.members[0]);
            match Unfolded::new(explorer, component, &start, Demand::Edges(needed)).map(|it| it.lasso()) {
                Ok(Some(_)) if explorer.successors.folds_at.is_some() => return Seen::Unsure(Stop::LostTrace),
                Ok(Some((stem, round))) => match round_after(system, start, &stem, round) {
                    run if is_confirmed(explorer.successors, &run, needed) => return Seen::Failure(run),
                    _ => seen = Seen::Unsure(Stop::Unconfirmed),
                },
                Ok(None) => {}
                Err(stop) => seen = Seen::Unsure(stop),
            }
        }
    }
    seen
}

/// Replayed, it is a fair round with all that is needed.
fn is_confirmed(successors: Successors, run: &Run, needed: &[Flags]) -> bool {
    let (Successors { system, environment, .. }, mut all) = (successors, 0);
    let note =
        |Moment { made, log, .. }: Moment| all |= run.moves[..made].last().map_or(0, |&it| successors.flags(it, log));
    Replay { system, environment }.play(run, note).is_some() && all & PASSED_OVER == 0 && has_all(all, needed)
}

fn round_after(system: &TransitionSystem, mut start: Vec<Slot>, stem: &[Move], moves: Vec<Move>) -> Run {
    // The explorer has made these very moves.
    stem.iter().for_each(|&chosen| _ = system.apply(&mut start, chosen, Pace::AnyOrder, &mut EventSink::default()));
    Run { start, moves, repeats_from: Some(0) }
}

/// The engine's own order, from some seeded starts. That finds most oscillations, even in systems too large to explore.
fn try_some_runs(budget: &Budget, successors: Successors, blank: &[Slot]) -> Option<Run> {
    const STARTS: usize = 64;
    const MOST_ROUNDS: usize = 1_000;
    let Successors { system, environment, .. } = successors;
    let mut work_left: usize = 8_000_000;
    let mut random = fastrand::Rng::with_seed(0);
    let names: Vec<&Name> = system.units.iter().flat_map(|unit| &unit.kind.states).collect();
    for attempt in 0..STARTS {
        budget.supervisor.checkpoint();
        let (mut config, usual) = (blank.to_vec(), names[random.usize(..names.len())]);
        for (id, unit) in system.units.iter().with_ids::<UnitId>().filter(|_| attempt > 0) {
            let chosen = unit.kind.state_named(usual).filter(|_| id > UnitId::TOP && random.usize(..STARTS) > attempt);
            system.set_state(
                &mut config,
                id,
                chosen.unwrap_or_else(|| StateId(random.usize(..unit.kind.states.len()))),
            );
        }
        let (log, scheduler) = (&mut EventSink::scheduled(), &mut Scheduler::default());
        system.wake_all(&mut config, log);
        let mut moves = Vec::new();
        let note = |chosen: Move, _: &[Slot], _: &mut EventSink| moves.push(chosen);
        let mut alone = LeftAlone { system, environment, config: &mut config, scheduler, pace: Pace::AnyOrder, log };
        if let RunEnd::Repeats(from) = alone.run(MOST_ROUNDS.min(work_left / system.width), note).ok()? {
            let run = Run { start: config, moves: moves[from..].into(), repeats_from: Some(0) };
            if is_confirmed(successors, &run, COMMANDED) {
                return Some(run);
            }
        }
        work_left = work_left.checked_sub(system.width * (1 + moves.len() / system.units.len()))?;
    }
    None
}

/// Whether any node has a cycle of states, by its clauses and by commands that some clause can lead to.
fn some_node_can_return(system: &TransitionSystem) -> bool {
    let programs: Vec<&Program> = system.programs().collect();
    let sent = |(operation, _): (&Operation, Site)| match operation {
        Operation::Send { command, .. } => Some(system.command_name(*command).key()),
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

/// Counts through all choices of states in which symmetric siblings are in order. Says whether there was a next one.
fn next_states(system: &TransitionSystem, config: &mut [Slot]) -> bool {
    let units = &system.units;
    let Some(last) =
        system.real_units().rfind(|&unit| system.state(config, unit).index() + 1 < units[unit].kind.states.len())
    else {
        return false;
    };
    config[units[last].slot(Field::State)] += 1;
    system.real_units().filter(|&unit| unit > last).for_each(|unit| system.set_state(config, unit, StateId(0)));
    // The least that a later sibling can be is a copy of the one that was just counted up.
    for &SymmetricSiblings { first, count, size, width } in
        system.symmetries.iter().filter(|it| (it.first..it.sibling(it.count)).contains(&last))
    {
        let own = (last.index() - first.index()) / size;
        let from = units[first].base + own * width;
        (1..count - own).for_each(|later| config.copy_within(from..from + width, from + later * width));
    }
    true
}
