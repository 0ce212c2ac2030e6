//! The command loops of a system, as data with no positions.

use super::database::{Db, NetworkId};
use super::problems::ask_again_after_any_change;
use crate::model::{ClauseId, Name};
use crate::source::declarations::{DeclarationId, machine_at};
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::system::binding::Top;
use crate::system::catalog::catalog;
use crate::system::domain::domain;
use crate::system::lookup::top_at;
use crate::system::network::build::{network_of_domain, network_with_usual_sets};
use crate::system::network::types::network_of_types;
use crate::system::network::{Network, NodeId};
use crate::system::shapes::structure;
use crate::verify::budget::Budget;
use crate::verify::command_loops::realize::Witness;
use crate::verify::command_loops::{self, Memory, Wanted, alike_children, replay};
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
    /// Nodes whose loop did not show when it was run.
    pub unconfirmed: Vec<Name>,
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

/// The states of a node and of everything below it in one loop, and whether its sets are full there.
pub fn command_loop_at(db: &dyn Db, top: Top, clause: ClauseId) -> Option<(Witness, bool)> {
    let budget = Budget::of_time(db, TIME_LIMIT);
    let usual = top.network.domain.and_then(|file| before_inserts(db, file)).map(|network| (network, false));
    [(top.network, true)].into_iter().chain(usual).find_map(|(network, full_sets)| {
        let witness = command_loops::witness(&budget, network, top.node, clause).ok()??;
        (usual.is_none() || confirms(&budget, top, clause, &witness, full_sets)).then_some((witness, full_sets))
    })
}

fn confirms(budget: &Budget, top: Top, clause: ClauseId, witness: &Witness, full_sets: bool) -> bool {
    replay::confirms(budget, (top, &structure(top.network).height), clause, witness, full_sets)
}

/// A domain's network, if its sets start with fewer members than they can have.
fn before_inserts(db: &dyn Db, file: SourceFile) -> Option<&Network> {
    domain(db, file).has_later_members().then(|| network_with_usual_sets(db, file))
}

#[salsa::tracked]
fn of_types(db: &dyn Db, system: System) -> FxHashMap<SourceFile, Vec<Repeating>> {
    let network = network_of_types(db, system);
    search(db, network, network, Some(NetworkId::Types(system)))
}

#[salsa::tracked]
fn of_domain(db: &dyn Db, file: SourceFile) -> FxHashMap<SourceFile, Vec<Repeating>> {
    let whole = network_of_domain(db, file);
    let mut by_file = search(db, whole, whole, Some(NetworkId::Domain(file)));
    let further = before_inserts(db, file).and_then(|network| search(db, network, whole, None).remove(&file));
    for repeating in further.into_iter().flatten() {
        let all = by_file.entry(file).or_default();
        match all.iter_mut().find(|it| (it.item, it.clause) == (repeating.item, repeating.clause)) {
            Some(known) if known.nodes.is_empty() && !repeating.nodes.is_empty() => *known = repeating,
            Some(_) => {}
            None => all.push(repeating),
        }
    }
    by_file
}

/// What the last search of the network that a file's machines are in has learnt.
pub fn memory_for(db: &dyn Db, system: System, file: SourceFile) -> Arc<Memory> {
    let scope = if file.kind(db) == FileKind::Domain { NetworkId::Domain(file) } else { NetworkId::Types(system) };
    memories(db).get(&scope).cloned().unwrap_or_default()
}

fn memories(db: &dyn Db) -> MutexGuard<'_, FxHashMap<NetworkId, Arc<Memory>>> {
    db.shared().command_loops.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Loops are sought in `network`, and replayed in `whole`, which has the links of full sets. What is learnt is kept for
/// a scope.
fn search(
    db: &dyn Db,
    network: &Network,
    whole: &Network,
    scope: Option<NetworkId>,
) -> FxHashMap<SourceFile, Vec<Repeating>> {
    let mut by_file: FxHashMap<_, Vec<_>> = FxHashMap::default();
    let earlier = scope.and_then(|scope| memories(db).get(&scope).cloned()).unwrap_or_default();
    let (budget, full_sets) = (Budget::of_time(db, TIME_LIMIT), std::ptr::eq(network, whole));
    let replays =
        |node, clause, witness: &Witness| confirms(&budget, top_at(db, whole, node), clause, witness, full_sets);
    let kinds = (0..network.kinds.len()).filter(|&kind| !network.kinds[kind].sending_clauses().is_empty());
    let mut senders: Vec<NodeId> =
        kinds.flat_map(|kind| structure(network).nodes_of_kind[kind].iter().copied()).collect();
    senders.sort_unstable();
    let (verdicts, memory) = command_loops::find(&budget, network, &senders, Wanted::Report(&replays), &earlier);
    memories(db).extend(scope.map(|scope| (scope, Arc::new(memory))));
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
            unconfirmed: names(&verdict.unconfirmed),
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
