//! The second look at a command loop: its witness is run by the engine's rules. The top node's clause must fire and
//! send in a round that repeats for ever, in which everybody gets their turn and nobody changes state.

use super::realize::{NodeInLoop, Witness};
use crate::model::{ClauseId, StateId};
use crate::semantics::engine::build::assembly::{Options, assemble};
use crate::semantics::engine::build::valuation::{Part, choose_values};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::{EventSink, Signal};
use crate::semantics::engine::step::moves::{Duty, Move, MoveKind, Pace};
use crate::system::binding::Top;
use crate::system::network::{NodeId, NodeKind};
use crate::verify::budget::Budget;
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;
use std::collections::{BTreeSet, VecDeque};

/// A parameter may have to count up or down before the run repeats.
const MOST_ROUNDS: usize = 64;
/// In one round, for each unit. Objects that command each other in a circle may never be done.
const MOST_MOVES: usize = 2_000;

/// A system in the states of a witness, before anybody has looked at a clause, and what the witness asks of each node.
/// In a tree of types, only the nodes that the witness has take part.
pub fn in_witness<'w>(
    top: Top,
    witness: &'w Witness,
    options: Options,
) -> Result<(TransitionSystem, Vec<Slot>, Vec<Part<'w>>), Unsupported> {
    // A copy costs as much as there are types in the whole system.
    let mut network = Cow::Borrowed(top.network);
    let compares = |&node: &NodeId| top.network.kind_of(node).logic().is_some_and(|it| !it.body.comparisons.is_empty());
    let mut nodes: Vec<NodeId> = witness.keys().copied().filter(compares).collect();
    nodes.sort_unstable();
    nodes.into_iter().for_each(|node| network.to_mut().add_compared_parameters(node, |_, _| None));
    // The loop holds only if such a one is sent nothing that it has.
    let is_broken = |kind: &NodeKind| kind.machine().is_some_and(|it| it.has_syntax_error);
    if top.domain.is_some() || witness.keys().any(|&node| is_broken(top.network.kind_of(node))) {
        network.to_mut().kinds.iter_mut().for_each(|kind| kind.is_device |= is_broken(kind));
    }
    let takes_part =
        |node: NodeId| top.domain.is_some() || node.index() >= top.network.nodes.len() || witness.contains_key(&node);
    let options = Options { only: Some(&takes_part), without_symmetry: true, ..options };
    let system = assemble(Top { network: &network, ..top }, options)?;
    let (mut start, mut parts) = (system.blank(options.full_sets), Vec::new());
    for unit in system.real_units() {
        let Some(NodeInLoop { state, received, answers }) = witness.get(&system.units[unit].node) else { continue };
        system.set_state(&mut start, unit, *state);
        parts.extend(system.units[unit].program.as_ref().map(|_| Part {
            unit,
            states: vec![*state],
            received,
            answers,
        }));
    }
    Ok((system, start, parts))
}

/// `heights` has that of each node.
pub fn confirms(
    budget: &Budget,
    (top, heights): (Top, &[usize]),
    clause: ClauseId,
    witness: &Witness,
    full_sets: bool,
) -> bool {
    let occupied: FxHashSet<(usize, StateId)> =
        witness.iter().map(|(&node, it)| (top.network.nodes[node].kind, it.state)).collect();
    // In a domain, objects that the witness has not may take part.
    let is_used = |kind: usize, state: StateId| top.domain.is_some() || occupied.contains(&(kind, state));
    let options = Options { full_sets, used_states: Some(&is_used), ..Options::default() };
    let Ok((system, mut config, parts)) = in_witness(top, witness, options) else { return false };
    if choose_values(&system, &mut config, &parts).is_err() {
        return false;
    }
    system.wake_all(&mut config, &mut EventSink::default());
    let environment = &Environment::still(&system);
    let (has_taken, runnable, reports, locked) = Default::default();
    let mut run = Rounds { system: &system, environment, heights, config, has_taken, runnable, reports, locked };
    run.repeats(budget, clause).unwrap_or(false)
}

/// A run in the order that is kindest to the loop. All that a clause sets off is done before the next response begins,
/// and lower nodes report first, so that few clauses meet a busy child.
struct Rounds<'r> {
    system: &'r TransitionSystem,
    environment: &'r Environment,
    /// By node.
    heights: &'r [usize],
    config: Vec<Slot>,
    runnable: VecDeque<UnitId>,
    /// Each unit whose report waits, after its height.
    reports: BTreeSet<(usize, UnitId)>,
    /// By their holder.
    locked: FxHashMap<UnitId, Vec<UnitId>>,
    /// For each unit, that it has taken something from its queue in this round.
    has_taken: Vec<bool>,
}

/// One that has been run.
struct Round {
    start: Vec<Slot>,
    has_taken: Vec<bool>,
    has_clause_sent: bool,
}

impl Rounds<'_> {
    /// `None` if somebody changes state, or cannot be run.
    fn repeats(&mut self, budget: &Budget, clause: ClauseId) -> Option<bool> {
        let mut rounds: Vec<Round> = Vec::new();
        for _ in 0..MOST_ROUNDS {
            budget.supervisor.checkpoint();
            let (start, mut log) = (self.config.clone(), EventSink::scheduled());
            let fires = matches!(*self.system.stage(&start, UnitId::TOP), Stage::Decided(it) if it == clause);
            self.has_taken = vec![false; self.system.units.len()];
            self.round(&mut log)?;
            rounds.push(Round {
                start,
                has_taken: std::mem::take(&mut self.has_taken),
                has_clause_sent: fires && log.top_sent,
            });
            if let Some(from) = (0..rounds.len()).rfind(|&from| self.is_back_at(&rounds[from..])) {
                return Some(rounds[from..].iter().any(|round| round.has_clause_sent));
            }
        }
        Some(false)
    }

    /// A queue may have grown, if its unit never comes to it.
    fn is_back_at(&self, rounds: &[Round]) -> bool {
        let (system, mut then) = (self.system, rounds[0].start.clone());
        for unit in UnitId::below(system.units.len()).filter(|&it| rounds.iter().all(|round| !round.has_taken[it])) {
            let (old, new) = (system.list(&then, unit, Field::Queue), system.list(&self.config, unit, Field::Queue));
            let added = new.strip_prefix(&old[..]).filter(|_| !old.is_empty());
            if added.is_some_and(|added| added.iter().all(|it| matches!(it, Entry::Command(..)))) {
                let slot = system.units[unit].slot(Field::Queue);
                then[slot] = self.config[slot];
            }
        }
        then == self.config
    }

    /// Starts every response that waits, and goes on until nothing but new responses is left.
    fn round(&mut self, log: &mut EventSink) -> Option<()> {
        let system = self.system;
        let has_response = |config: &[Slot], unit: UnitId| matches!(system.stage(config, unit), Stage::Decided(_));
        for unit in system.real_units().filter(|&it| has_response(&self.config, it)).collect::<Vec<_>>() {
            self.next_move(unit).into_iter().try_for_each(|chosen| self.make(chosen, log))?;
            self.runnable.push_back(unit);
        }
        for _ in 0..MOST_MOVES * system.units.len() {
            if let Some(unit) = self.runnable.pop_front() {
                let waits =
                    has_response(&self.config, unit) || matches!(system.stage(&self.config, unit), Stage::Reporting);
                if let Some(chosen) = self.next_move(unit).filter(|_| !waits) {
                    self.make(chosen, log)?;
                    self.runnable.push_back(unit);
                }
            } else if let Some((_, unit)) = self.reports.pop_first() {
                self.make(MoveKind::Turn.by(unit), log)?;
            } else {
                return Some(());
            }
        }
        None
    }

    fn make(&mut self, chosen: Move, log: &mut EventSink) -> Option<()> {
        self.has_taken[chosen.unit] |= matches!(self.system.stage(&self.config, chosen.unit), Stage::Idle(_));
        self.system.apply(&mut self.config, chosen, Pace::AnyOrder, log).ok()?;
        for signal in log.signals.iter_mut().flat_map(|signals| signals.drain(..)) {
            match signal {
                Signal::Runnable(unit) | Signal::Resumable(unit) => self.runnable.push_back(unit),
                Signal::Finished(unit) => _ = self.reports.insert((self.heights[self.system.units[unit].node], unit)),
                Signal::Locked { holder, target } => self.locked.entry(holder).or_default().push(target),
                Signal::Released(holder) => self.runnable.extend(self.locked.remove(&holder).into_iter().flatten()),
            }
        }
        (!log.changed_state).then_some(())
    }

    fn next_move(&self, unit: UnitId) -> Option<Move> {
        let turn = self.system.can_run(&self.config, unit).then_some(MoveKind::Turn.by(unit));
        turn.or_else(|| self.environment.due_move(self.system, &self.config, (unit, Duty::Answer)))
    }
}
