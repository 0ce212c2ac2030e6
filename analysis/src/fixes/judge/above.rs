//! Whether an edit of a machine brings a loop through the nodes above and below it.

use crate::fixes::shift::Shift;
use crate::model::{ClauseId, WithIds};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::command_loops::{can_have_command_loops, memory_for};
use crate::query::database::Db;
use crate::semantics::engine::build::assembly::{Options, assemble};
use crate::source::declarations::DeclarationId;
use crate::source::inputs::{SourceFile, System};
use crate::system::lookup::{network_of, top_at};
use crate::system::network::build::network_of_domain;
use crate::system::network::types::network_of_types;
use crate::system::network::{Network, NodeId, NodeKind};
use crate::system::shapes::structure;
use crate::verify::budget::{Budget, GaveUp};
use crate::verify::command_loops::{self, Memory, Verdicts, Wanted};
use crate::verify::explicit::oscillation::{self, Oscillation};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use std::cell::{Cell, OnceCell};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// Oscillations are sought below so many nodes, each with at most so many below it, in so many configurations.
const MOST_TOPS: usize = 8;
const MOST_NODES: usize = 60;
const MOST_CONFIGURATIONS: usize = 2_000;

pub struct Above<'a> {
    db: &'a dyn Db,
    network: &'a Network,
    /// Its nodes and those above them, as far as they send commands. Sorted.
    senders: Vec<NodeId>,
    memory: Arc<Memory>,
    command_loops: OnceCell<(Verdicts, Memory)>,
}

impl<'a> Above<'a> {
    /// `None` if neither its nodes nor any above them send commands, or will after the edit.
    pub fn of(check: MachineCheck<'a>, will_send: bool) -> Option<Above<'a>> {
        let FileCheck { db, system, file, .. } = *check.file;
        let network = (will_send || can_have_command_loops(db, system, file)).then(|| network_of(db, system, file))?;
        let senders = Some(senders_above(network, parents(db, system, network.domain), check.id(), will_send))
            .filter(|it| !it.is_empty())?;
        Some(Above { db, network, senders, memory: memory_for(db, system, file), command_loops: OnceCell::new() })
    }

    /// `check` is the machine after the edit.
    pub fn gains_loop(&self, budget: &Budget, check: MachineCheck, shift: Shift) -> Result<bool, GaveUp> {
        let Some(machine) = check.item.machine() else { return Ok(false) };
        let before = self.network;
        let declaration = check.id();
        let after = before.with_machine(declaration, machine);
        let find = |network, is_wanted: &dyn Fn(NodeId, ClauseId) -> bool, earlier| {
            command_loops::find(budget, network, &self.senders, Wanted::Answers(is_wanted), earlier)
        };
        let (known, memory) = self.command_loops.get_or_init(|| find(before, &|_, _| true, &self.memory));
        let moved =
            |kind: usize, old: ClauseId| if before.kinds[kind].is_at(declaration) { shift.moved(old) } else { old };
        let known: BTreeMap<_, _> =
            known.iter().map(|(&(kind, old), it)| ((kind, moved(kind, old)), &it.looping)).collect();
        // A loop that was there is no fault of the fix, and over shared children it is dear to find again.
        let is_new = |node: NodeId, clause: ClauseId| {
            known.get(&(before.nodes[node].kind, clause)).is_none_or(|looping| looping.binary_search(&node).is_err())
        };
        for verdict in find(&after, &is_new, memory).0.into_values() {
            if !verdict.looping.is_empty() {
                return Ok(true);
            } else if !verdict.undecided.is_empty() {
                return Err(GaveUp);
            }
        }
        Ok(self.gains_oscillation(&after))
    }

    fn gains_oscillation(&self, after: &Network) -> bool {
        let Above { db, network: before, ref senders, .. } = *self;
        let oscillates = |network: &Network, node: NodeId| {
            let system = assemble(
                top_at(db, network, node),
                Options { counter_abstraction: true, full_sets: true, ..Options::default() },
            );
            let budget = Budget::of_configurations(db, MOST_CONFIGURATIONS, db.search_memory());
            system.is_ok_and(|system| {
                matches!(oscillation::search(&budget, &system, system.blank(true), &[]), Oscillation::Found(_))
            })
        };
        let mut kinds = FxHashSet::default();
        let tops = senders
            .iter()
            .copied()
            .filter(|&node| !after.nodes[node].links.is_empty() && kinds.insert(after.nodes[node].kind));
        let is_small = |&node: &NodeId| {
            let links_left = Cell::new(MOST_NODES);
            after.below(node, |_, _| links_left.replace(links_left.get().saturating_sub(1)) > 0);
            links_left.get() > 0
        };
        let mut small = tops.filter(is_small).take(MOST_TOPS);
        small.any(|node| oscillates(after, node) && !oscillates(before, node))
    }
}

#[salsa::tracked(returns(deref), no_eq)]
fn parents(db: &dyn Db, system: System, domain: Option<SourceFile>) -> Vec<SmallVec<[NodeId; 1]>> {
    let network = domain.map_or_else(|| network_of_types(db, system), |file| network_of_domain(db, file));
    let mut parents = vec![SmallVec::new(); network.nodes.len()];
    for (id, node) in network.nodes.iter().with_ids::<NodeId>() {
        node.links.iter().for_each(|link| parents[link.child].push(id));
    }
    parents
}

fn senders_above(
    network: &Network,
    parents: &[SmallVec<[NodeId; 1]>],
    declaration: DeclarationId,
    will_send: bool,
) -> Vec<NodeId> {
    let own_kinds = (0..network.kinds.len()).filter(|&kind| network.kinds[kind].is_at(declaration));
    let mut pending: Vec<NodeId> = own_kinds.flat_map(|kind| structure(network).nodes_of_kind[kind].clone()).collect();
    let mut above = BTreeSet::new();
    while let Some(node) = pending.pop() {
        if above.insert(node) {
            pending.extend(&parents[node]);
        }
    }
    let sends = |kind: &NodeKind| !kind.sending_clauses().is_empty() || (will_send && kind.is_at(declaration));
    above.into_iter().filter(|&node| sends(network.kind_of(node))).collect()
}
