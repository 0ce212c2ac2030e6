//! The explorer: a breadth-first walk through the configurations of a running system. Configurations that differ only
//! by swapping twins are one, which makes a node with `n` equal children about `n!` times cheaper.

use super::digraph::{Digraph, Flags, Id};
use super::store::Store;
use crate::semantics::engine::environment::{Enabled, Environment};
use crate::semantics::engine::events::{Log, Unsupported};
use crate::semantics::engine::running::Running;
use crate::semantics::engine::transition::{Move, Slot};
use crate::semantics::engine::twins::Twins;
use crate::verify::budget::Budget;

/// Limits that come with the budget of states, so that a wide system runs out of neither memory nor patience.
const SLOTS_PER_BUDGETED_STATE: usize = 100;
const WORK_PER_BUDGETED_STATE: usize = 2_000;

pub const DISTURBS: Flags = 1;
pub const CHANGES_STATE: Flags = 2;
pub const TOP_SENDS: Flags = 4;
pub const TOP_RUNS_OWN_ACTION: Flags = 8;

pub fn flags_of(chosen: Move, log: &Log) -> Flags {
    let all = [
        (chosen.is_disturbance(), DISTURBS),
        (log.changed_state, CHANGES_STATE),
        (log.top_sent, TOP_SENDS),
        (log.top_ran_own_action, TOP_RUNS_OWN_ACTION),
    ];
    all.into_iter().filter(|(holds, _)| *holds).map(|(_, flag)| flag).sum()
}

/// Moves from a configuration. If `repeats_from` is set, the moves from that index on lead back to where they began.
#[derive(Debug, Clone, Default)]
pub struct Run {
    pub start: Vec<Slot>,
    pub moves: Vec<Move>,
    pub repeats_from: Option<usize>,
}

/// Why a walk ended early.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Stop {
    Budget,
    Memory,
    Unsupported(Unsupported),
    /// A failure was found, and its run on the real nodes was not.
    LostTrace,
}

impl From<Unsupported> for Stop {
    fn from(reason: Unsupported) -> Stop {
        Stop::Unsupported(reason)
    }
}

pub struct Explorer<'r> {
    budget: &'r Budget<'r>,
    pub running: &'r Running,
    pub environment: &'r Environment,
    pub store: Store,
    /// The edges of the configurations that have been expanded, which are the first ones.
    pub graph: Digraph,
    /// The configuration that each was first reached from; itself for a start.
    pub reached_from: Vec<Id>,
    most_states: usize,
    work_left: usize,
}

impl<'r> Explorer<'r> {
    pub fn new(budget: &'r Budget<'r>, running: &'r Running, environment: &'r Environment) -> Self {
        let allowed = budget.configurations;
        let most_states =
            allowed.min(allowed.saturating_mul(SLOTS_PER_BUDGETED_STATE) / running.width).min(Id::MAX as usize / 2);
        let work_left = allowed.saturating_mul(WORK_PER_BUDGETED_STATE);
        Explorer {
            budget,
            running,
            environment,
            store: Store::new(running.width),
            graph: Digraph::default(),
            reached_from: Vec::new(),
            most_states,
            work_left,
        }
    }

    /// What the walk takes at its peak, with the tables that judge it afterwards and room for a list to double.
    fn bytes(&self) -> usize {
        const FOR_A_CONFIGURATION: usize = 64;
        const FOR_AN_EDGE: usize = 15;
        self.store.len() * (size_of::<Slot>() * self.running.width + FOR_A_CONFIGURATION)
            + self.graph.edge_count() * FOR_AN_EDGE
    }

    /// How many real configurations may be unfolded beside the walk.
    pub fn room_to_unfold(&self) -> usize {
        const FOR_ITS_MOVES: usize = 400;
        let fit = self.budget.memory.saturating_sub(self.bytes()).max(1 << 20)
            / (size_of::<Slot>() * self.running.width + FOR_ITS_MOVES);
        fit.min(self.most_states / 4 + 1)
    }

    /// Sorts each run of twins, inner ones first.
    fn canonicalize(&self, config: &mut [Slot]) {
        for &Twins { first, count, width, .. } in &self.running.twins {
            let blocks = &mut config[self.running.units[first].base..][..count * width];
            // An insertion sort: a move disturbs the order of few blocks.
            for next in 1..count {
                for at in (1..=next).rev() {
                    let (before, after) = blocks[(at - 1) * width..][..2 * width].split_at_mut(width);
                    if before <= after {
                        break;
                    }
                    before.swap_with_slice(after);
                }
            }
        }
    }

    pub fn id_of(&self, config: &[Slot]) -> Option<Id> {
        let mut canonical = config.to_vec();
        self.canonicalize(&mut canonical);
        self.store.find(&canonical)
    }

    pub fn add(&mut self, config: &mut [Slot], from: Option<Id>) -> Result<Id, Stop> {
        self.work_left = self.work_left.checked_sub(config.len()).ok_or(Stop::Budget)?;
        self.canonicalize(config);
        let id = self.store.insert(config);
        if id as usize == self.reached_from.len() {
            self.reached_from.push(from.unwrap_or(id));
        }
        Ok(id)
    }

    /// The moves of a canonical configuration. A twin that equals the one before it would only repeat that one's.
    fn distinct_moves(&self, config: &[Slot], skips: &mut Vec<usize>, moves: &mut Vec<Enabled<'r>>) {
        let units = &self.running.units;
        skips.clear();
        skips.resize(units.len(), 0);
        for &Twins { first, count, size, width } in &self.running.twins {
            let block = |index: usize| &config[units[first].base + index * width..][..width];
            (1..count)
                .filter(|&index| block(index) == block(index - 1))
                .for_each(|index| skips[first + index * size] = size);
        }
        let is_settled = self.environment.is_settled(self.running, config);
        let mut unit = 0;
        moves.clear();
        while unit < units.len() {
            if skips[unit] == 0 {
                self.environment.enabled(self.running, config, unit, is_settled, moves);
            }
            unit += skips[unit].max(1);
        }
    }

    /// Expands every configuration that is not yet. `on_edge` hears of each move with its two ends.
    pub fn expand(&mut self, mut on_edge: impl FnMut(Id, Move, Id), progress: &dyn Fn(usize)) -> Result<(), Stop> {
        let (mut config, mut next, mut skips, mut moves, mut edges) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
        while self.graph.len() < self.store.len() {
            let id = self.graph.len() as Id;
            if self.store.len() > self.most_states {
                return Err(Stop::Budget);
            } else if self.bytes() > self.budget.memory {
                return Err(Stop::Memory);
            } else if id % 1024 == 1023 {
                self.budget.supervisor.checkpoint();
                progress(self.store.len());
            }
            self.store.get(id).clone_into(&mut config);
            self.distinct_moves(&config, &mut skips, &mut moves);
            edges.clear();
            for &Enabled { chosen, effects } in &moves {
                let mut log = Log::default();
                config.clone_into(&mut next);
                self.running.fire(&mut next, chosen.unit(), effects, &mut log)?;
                let target = self.add(&mut next, Some(id))?;
                on_edge(id, chosen, target);
                edges.push((target, flags_of(chosen, &log)));
            }
            self.graph.push(&edges);
        }
        Ok(())
    }

    /// A real move from a real configuration that matches an edge, which is known only up to swaps of twins.
    pub fn follow(&self, config: &mut Vec<Slot>, target: Id, suits: impl Fn(Move, Flags) -> bool) -> Option<Move> {
        self.environment.all_moves(self.running, config).into_iter().find(|&chosen| {
            let (mut next, mut log) = (config.clone(), Log::default());
            let matches = self.running.apply(&mut next, chosen, &mut log).is_ok()
                && suits(chosen, flags_of(chosen, &log))
                && self.id_of(&next) == Some(target);
            if matches {
                *config = next;
            }
            matches
        })
    }

    /// A shortest run from `start` to a configuration, and where it really ends.
    pub fn run_to(&self, start: &[Slot], target: Id) -> Option<(Run, Vec<Slot>)> {
        let mut path: Vec<Id> =
            std::iter::successors(Some(target), |&id| Some(self.reached_from[id as usize]).filter(|&from| from != id))
                .collect();
        path.pop();
        let mut config = start.to_vec();
        let moves =
            path.into_iter().rev().map(|id| self.follow(&mut config, id, |_, _| true)).collect::<Option<_>>()?;
        Some((Run { start: start.into(), moves, repeats_from: None }, config))
    }
}
