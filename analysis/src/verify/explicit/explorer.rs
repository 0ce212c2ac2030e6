//! The explorer: a breadth-first walk through the configurations of a running system, those with short queues first.
//! Configurations that differ only by a swap of symmetric siblings are one. This symmetry reduction makes a node with
//! `n` equal children about `n!` times cheaper.

use super::digraph::{Digraph, Flags, Id};
use super::outcome::{Run, Stop};
use super::store::Store;
use super::successors::{DISTURBS, Successors};
use crate::semantics::engine::program::transition::Slot;
use crate::semantics::engine::state::system::{SymmetricSiblings, TransitionSystem};
use crate::semantics::engine::step::moves::{Move, MoveKind};
use crate::verify::budget::Budget;
use std::collections::VecDeque;

/// A limit that comes with the budget of states, so that a wide system does not run out of patience.
const WORK_PER_BUDGETED_STATE: usize = 400;
/// A walk of more units than this seldom ends, so it only looks at what is near, with a tenth of the work.
pub const MOST_UNITS: usize = 60;
const FIRST_BOUND: usize = 2;
const LONGEST_QUEUE: usize = 64;

/// Where a walk stands when it pauses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Complete,
    /// It has as many configurations as were asked for.
    Paused,
    /// It has all with queues up to some length, and there are longer ones.
    QueuesGrow,
}

pub struct Explorer<'r> {
    pub budget: &'r Budget<'r>,
    pub successors: Successors<'r>,
    pub store: Store,
    pub graph: Digraph,
    /// Only some claims ask where disturbances lead.
    pub keeps_disturbances: bool,
    /// The edges by which an operator sends a command, if they are kept.
    pub commanded: Option<Vec<(Id, Move, Id)>>,
    /// The configuration that each was first reached from; itself for a start.
    reached_from: Vec<Id>,
    pending: VecDeque<Id>,
    /// Those with a queue past the bound, which wait until it grows.
    deferred: Vec<Id>,
    bound: usize,
    first_deferred: Option<Id>,
    pub transitions: usize,
    /// In bytes.
    pub memory: usize,
    work_left: usize,
}

/// Sorts each run of symmetric siblings, inner ones first.
pub fn canonicalize(system: &TransitionSystem, config: &mut [Slot]) {
    for &SymmetricSiblings { first, count, width, .. } in &system.symmetries {
        let blocks = &mut config[system.units[first].base..][..count * width];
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

/// A sibling that equals the one before it would only repeat that one's moves. For each unit, how many from it on
/// do so.
pub fn find_repeated_siblings(system: &TransitionSystem, config: &[Slot], skips: &mut Vec<usize>) {
    skips.clear();
    skips.resize(system.units.len(), 0);
    for &SymmetricSiblings { first, count, size, width } in &system.symmetries {
        let block = |index: usize| &config[system.units[first].base + index * width..][..width];
        (1..count)
            .filter(|&index| block(index) == block(index - 1))
            .for_each(|index| skips[first.index() + index * size] = size);
    }
}

impl<'r> Explorer<'r> {
    pub fn new(budget: &'r Budget<'r>, successors: Successors<'r>) -> Self {
        Explorer {
            budget,
            successors,
            store: Store::new(successors.system.width),
            graph: Digraph::default(),
            keeps_disturbances: false,
            commanded: None,
            reached_from: Vec::new(),
            pending: VecDeque::new(),
            deferred: Vec::new(),
            bound: if successors.folds_at.is_some() { usize::MAX } else { FIRST_BOUND },
            first_deferred: None,
            transitions: 0,
            memory: budget.memory,
            work_left: budget.configurations.saturating_mul(WORK_PER_BUDGETED_STATE)
                / if successors.system.units.len() > MOST_UNITS { 10 } else { 1 },
        }
    }

    pub fn system(&self) -> &'r TransitionSystem {
        self.successors.system
    }

    /// What the walk takes at its peak, with the tables that judge it afterwards and room for a list to double.
    pub fn bytes(&self) -> usize {
        const FOR_A_CONFIGURATION: usize = 80;
        const FOR_AN_EDGE: usize = 18;
        let commanded = self.commanded.as_ref().map_or(0, |edges| 2 * size_of_val(&edges[..]));
        self.store.bytes() + self.store.len() * FOR_A_CONFIGURATION + self.graph.edge_count() * FOR_AN_EDGE + commanded
    }

    /// How many real configurations may be unfolded beside the walk.
    pub fn room_to_unfold(&self) -> usize {
        const FOR_ITS_MOVES: usize = 500;
        let fit = self.memory.saturating_sub(self.bytes()).max(1 << 20) / (self.system().width + FOR_ITS_MOVES);
        fit.min(self.budget.configurations / 2 + 1)
    }

    /// The longest queue that it has gone on from.
    pub fn bound(&self) -> usize {
        self.bound
    }

    /// Every run of up to this many moves has been looked at.
    pub fn depth(&self) -> usize {
        let first_left = self.first_deferred.or(self.pending.front().copied());
        first_left.map_or(usize::MAX, |id| self.path_to(id).len())
    }

    /// Why the walk is not complete, if nothing else has stopped it.
    pub fn long_queue(&self) -> Stop {
        let config = self.store.get(self.deferred.first().or(self.first_deferred.as_ref()).copied().unwrap_or(0));
        Stop::LongQueue(self.system().units[self.system().longest_queue(&config).1].name.clone())
    }

    pub fn id_of(&self, config: &[Slot]) -> Option<Id> {
        let mut canonical = config.to_vec();
        canonicalize(self.system(), &mut canonical);
        self.store.find(&canonical)
    }

    pub fn start_at(&mut self, config: &mut [Slot]) {
        self.add(config, None);
    }

    fn add(&mut self, config: &mut [Slot], from: Option<Id>) -> Id {
        self.work_left = self.work_left.saturating_sub(config.len());
        canonicalize(self.system(), config);
        let id = self.store.insert(config);
        if id as usize == self.reached_from.len() {
            self.reached_from.push(from.unwrap_or(id));
            self.pending.push_back(id);
        }
        id
    }

    /// Goes on until it has `until` configurations, or until the bound on queues has doubled.
    pub fn expand(&mut self, until: usize, progress: &dyn Fn(usize)) -> Result<Progress, Stop> {
        loop {
            if !self.expand_within_bound(until, progress)? {
                return Ok(Progress::Paused);
            } else if self.deferred.is_empty() {
                return Ok(Progress::Complete);
            } else if self.bound == LONGEST_QUEUE {
                return Err(self.long_queue());
            }
            self.pending = std::mem::take(&mut self.deferred).into();
            self.bound += 1;
            if (self.bound - 1).is_power_of_two() {
                return Ok(Progress::QueuesGrow);
            }
        }
    }

    /// Says whether it came to the end of those with short enough queues.
    pub fn expand_within_bound(&mut self, until: usize, progress: &dyn Fn(usize)) -> Result<bool, Stop> {
        let (mut config, mut skips, mut moves, mut edges) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let successors = self.successors;
        while let Some(&id) = self.pending.front() {
            if self.store.len() > self.budget.configurations.min(Id::MAX as usize / 64) {
                return Err(if self.bound > 4 * FIRST_BOUND && !self.deferred.is_empty() {
                    self.long_queue()
                } else {
                    Stop::Budget
                });
            } else if self.bytes() > self.memory {
                return Err(Stop::Memory);
            } else if self.store.len() > until {
                return Ok(false);
            } else if id % 1024 == 1023 || successors.system.width > 1024 {
                self.budget.supervisor.checkpoint();
                progress(self.store.len());
                self.budget.require_time()?;
            }
            self.store.read(id, &mut config);
            if successors.system.longest_queue(&config).0 > self.bound {
                self.first_deferred.get_or_insert(id);
                self.deferred.extend(self.pending.pop_front());
                continue;
            }
            find_repeated_siblings(successors.system, &config, &mut skips);
            successors.moves(&config, |unit| skips[unit], &mut moves);
            edges.clear();
            successors.each(&config, &moves, |chosen, flags, next| {
                if self.work_left == 0 || self.store.bytes() > self.memory {
                    return Err(if self.work_left == 0 { Stop::Budget } else { Stop::Memory });
                }
                let target = self.add(next, Some(id));
                self.transitions += 1;
                edges.extend((self.keeps_disturbances || flags & DISTURBS == 0).then_some((target, flags)));
                if let (Some(commanded), MoveKind::Command(_)) = (&mut self.commanded, chosen.kind) {
                    commanded.push((id, chosen, target));
                }
                Ok(())
            })?;
            self.graph.set_edges(id, &edges);
            self.pending.pop_front();
        }
        Ok(true)
    }

    /// For each configuration.
    pub fn each<T>(&self, mut value: impl FnMut(&[Slot]) -> T) -> Vec<T> {
        let mut config = Vec::new();
        let of = |id: Id| {
            self.store.read(id, &mut config);
            value(&config)
        };
        (0..self.store.len() as Id).map(of).collect()
    }

    /// A real move from a real configuration that matches an edge, which is known only up to symmetry.
    pub fn follow(&self, config: &mut Vec<Slot>, target: Id, suits: impl Fn(Move, Flags) -> bool) -> Option<Move> {
        let mut found = None;
        let matching = |chosen: Move, flags: Flags, next: &mut Vec<Slot>| {
            if found.is_none() && suits(chosen, flags) && self.id_of(next) == Some(target) {
                found = Some((chosen, next.clone()));
            }
            Ok(())
        };
        self.successors.each(config, &self.successors.all_moves(config), matching).ok()?;
        let chosen;
        (chosen, *config) = found?;
        Some(chosen)
    }

    /// Backwards, and without the start.
    fn path_to(&self, target: Id) -> Vec<Id> {
        let back = std::iter::successors(Some(target), |&id| Some(self.reached_from[id as usize]));
        back.take_while(|&id| self.reached_from[id as usize] != id).collect()
    }

    /// The first run from `start` to a configuration, and where it really ends.
    pub fn run_to(&self, start: &[Slot], target: Id) -> Option<(Run, Vec<Slot>)> {
        let mut config = start.to_vec();
        let moves = self.path_to(target).into_iter().rev().map(|id| self.follow(&mut config, id, |_, _| true));
        Some((Run { start: start.into(), moves: moves.collect::<Option<_>>()?, repeats_from: None }, config))
    }
}
