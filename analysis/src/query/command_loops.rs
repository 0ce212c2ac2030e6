//! The command loops of a system, as data with no positions.

use super::database::{Db, NetworkId};
use super::problems::ask_again_after_any_change;
use crate::model::{ClauseId, Name};
use crate::source::declarations::{DeclarationId, machine_at};
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::system::binding::Top;
use crate::system::catalog::catalog;
use crate::system::network::build::network_of_domain;
use crate::system::network::types::network_of_types;
use crate::system::network::{Network, NodeId};
use crate::system::shapes::structure;
use crate::verify::budget::Budget;
use crate::verify::command_loops::realize::Witness;
use crate::verify::command_loops::{self, Memory, Wanted, alike_children};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::Duration;

/// After this, whatever still needs the solver is undecided.
const TIME_LIMIT: Duration = Duration::from_secs(60);
const MAX_TREE_LINES: usize = 16;

/// A verdict with no positions in it, so that only edits of behaviour search again.
#[derive(PartialEq, Eq)]
pub struct Repeating {
    pub item: usize,
    pub clause: ClauseId,
    pub nodes: Vec<Name>,
    pub tree: Vec<TreeLine>,
    pub undecided: Vec<Name>,
}

/// Sibling nodes that are alike in a command loop.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct TreeLine {
    pub depth: usize,
    pub nodes: Vec<Name>,
    pub type_name: Name,
    pub state: Name,
    pub received: Vec<Name>,
}

/// Searches the tree of types, unless no type could be reported.
pub fn prepare_command_loops(db: &dyn Db, system: System) {
    if some_type_sends(db, system) {
        of_types(db, system);
    }
}

#[salsa::tracked(returns(copy))]
fn some_type_sends(db: &dyn Db, system: System) -> bool {
    let mut machines = catalog(db, system).types().filter_map(|entry| machine_at(db, entry.declaration));
    machines.any(|machine| !machine.sending_clauses().is_empty())
}

pub fn can_have_command_loops(db: &dyn Db, system: System, file: SourceFile) -> bool {
    file.kind(db) == FileKind::Domain || some_type_sends(db, system)
}

pub fn repeating_in(db: &dyn Db, system: System, file: SourceFile) -> &[Repeating] {
    let by_file = if file.kind(db) == FileKind::Domain { of_domain(db, file) } else { of_types(db, system) };
    by_file.get(&file).map_or(&[], Vec::as_slice)
}

/// The states of a node and of everything below it in one loop.
pub fn command_loop_at(db: &dyn Db, top: Top, clause: ClauseId) -> Option<Witness> {
    command_loops::witness(&Budget::of_time(db, TIME_LIMIT), top.network, top.node, clause).ok()?
}

#[salsa::tracked]
fn of_types(db: &dyn Db, system: System) -> FxHashMap<SourceFile, Vec<Repeating>> {
    search(db, network_of_types(db, system), NetworkId::Types(system))
}

#[salsa::tracked]
fn of_domain(db: &dyn Db, file: SourceFile) -> FxHashMap<SourceFile, Vec<Repeating>> {
    search(db, network_of_domain(db, file), NetworkId::Domain(file))
}

/// What the last search of the network that a file's machines are in has learnt.
pub fn memory_for(db: &dyn Db, system: System, file: SourceFile) -> Arc<Memory> {
    let scope = if file.kind(db) == FileKind::Domain { NetworkId::Domain(file) } else { NetworkId::Types(system) };
    memories(db).get(&scope).cloned().unwrap_or_default()
}

fn memories(db: &dyn Db) -> MutexGuard<'_, FxHashMap<NetworkId, Arc<Memory>>> {
    db.shared().command_loops.lock().unwrap_or_else(PoisonError::into_inner)
}

fn search(db: &dyn Db, network: &Network, scope: NetworkId) -> FxHashMap<SourceFile, Vec<Repeating>> {
    let mut by_file: FxHashMap<_, Vec<_>> = FxHashMap::default();
    let (earlier, budget) = (memories(db).get(&scope).cloned().unwrap_or_default(), Budget::of_time(db, TIME_LIMIT));
    let kinds = (0..network.kinds.len()).filter(|&kind| !network.kinds[kind].sending_clauses().is_empty());
    let mut senders: Vec<NodeId> =
        kinds.flat_map(|kind| structure(network).nodes_of_kind[kind].iter().copied()).collect();
    senders.sort_unstable();
    let (verdicts, memory) = command_loops::find(&budget, network, &senders, Wanted::Report, &earlier);
    memories(db).insert(scope, Arc::new(memory));
    for ((kind, clause), verdict) in verdicts {
        if !verdict.undecided.is_empty() {
            ask_again_after_any_change(db);
        }
        let Some((DeclarationId { file, item }, _)) = network.kinds[kind].source else { continue };
        let names = |nodes: &[NodeId]| nodes.iter().map(|&node| network.nodes[node].name.clone()).collect();
        let mut tree = Vec::new();
        if let Some(witness) = &verdict.witness {
            fold(network, witness, &verdict.looping[..1], 0, &mut FxHashSet::default(), &mut tree);
        }
        by_file.entry(file).or_default().push(Repeating {
            item,
            clause,
            nodes: names(&verdict.looping),
            tree,
            undecided: names(&verdict.undecided),
        });
    }
    by_file
}

/// A line for some siblings that are alike, and below it the children of the first.
fn fold(
    network: &Network,
    witness: &Witness,
    alike: &[NodeId],
    depth: usize,
    shown: &mut FxHashSet<NodeId>,
    lines: &mut Vec<TreeLine>,
) {
    let (first, kind) = (&witness[&alike[0]], network.kind_of(alike[0]));
    shown.extend(alike);
    lines.push(TreeLine {
        depth,
        nodes: alike.iter().map(|&node| network.nodes[node].name.clone()).collect(),
        type_name: kind.name.clone(),
        state: kind.states[first.state].clone(),
        received: first.received.to_vec(),
    });
    if depth > 0 && first.received.is_empty() {
        return;
    }
    let children = alike_children(network, witness, alike[0], |child| !shown.contains(child));
    shown.extend(children.iter().flatten());
    for alike in &children {
        if lines.len() < MAX_TREE_LINES {
            fold(network, witness, alike, depth + 1, shown, lines);
        }
    }
}
