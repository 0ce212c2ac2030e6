//! Whether an edit brings a finding of any other kind. A fix changes no state or action that others can name, so it can
//! bring one only in its own machine, or as a loop through the nodes above and below it.

use super::candidates::Candidate;
use crate::check::allow;
use crate::check::machine::check_machine;
use crate::finding::allow_comments::allows_in;
use crate::finding::depth::Depth;
use crate::model::{ClauseId, Name, WithIds};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::command_loops::{can_have_command_loops, memory_for};
use crate::query::database::Db;
use crate::semantics::engine::build::assembly::{Options, assemble};
use crate::source::codes::{Code, Severity};
use crate::source::declarations::DeclarationId;
use crate::source::inputs::{SourceFile, System};
use crate::source::outline::Outline;
use crate::system::lookup::{network_of, top_at};
use crate::system::network::build::network_of_domain;
use crate::system::network::types::network_of_types;
use crate::system::network::{Network, NodeId};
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

/// How many errors and warnings of each code each state has.
type Tally = BTreeMap<(Code, Option<Name>), usize>;

pub struct SideEffects<'a> {
    check: MachineCheck<'a>,
    before: Tally,
    /// `None` if neither its nodes nor any above them send commands.
    above: Option<Above<'a>>,
}

struct Above<'a> {
    network: &'a Network,
    /// Its nodes and those above them, as far as they send commands. Sorted.
    senders: Vec<NodeId>,
    memory: Arc<Memory>,
    command_loops: OnceCell<(Verdicts, Memory)>,
}

impl<'a> SideEffects<'a> {
    pub fn new(check: MachineCheck<'a>) -> SideEffects<'a> {
        let FileCheck { db, system, file, .. } = *check.file;
        let declaration = check.id();
        let above = can_have_command_loops(db, system, file).then(|| {
            let network = network_of(db, system, file);
            let senders = Some(senders_above(network, parents(db, system, network.domain), declaration))
                .filter(|it| !it.is_empty())?;
            Some(Above { network, senders, memory: memory_for(db, system, file), command_loops: OnceCell::new() })
        });
        SideEffects { check, before: tally(check), above: above.flatten() }
    }

    pub fn are_absent(&self, budget: &Budget, candidate: &Candidate, edited: &Outline) -> Result<bool, GaveUp> {
        let file = self.check.with_outline(edited);
        let Some(check) = file.machine(self.check.index) else { return Ok(false) };
        let gains = |(key, count): (_, usize)| count > self.before.get(&key).copied().unwrap_or(0);
        if tally(check).into_iter().any(gains) {
            return Ok(false);
        }
        let (Some(above), Some(machine)) = (&self.above, check.item.machine()) else { return Ok(true) };
        let before = above.network;
        let declaration = check.id();
        let after = before.with_machine(declaration, machine);
        let find = |network, is_wanted: &dyn Fn(NodeId, ClauseId) -> bool, earlier| {
            command_loops::find(budget, network, &above.senders, Wanted::Answers(is_wanted), earlier)
        };
        let (known, memory) = above.command_loops.get_or_init(|| find(before, &|_, _| true, &above.memory));
        let moved =
            |kind: usize, old: ClauseId| if before.kinds[kind].is_at(declaration) { candidate.moved(old) } else { old };
        let known: BTreeMap<_, _> =
            known.iter().map(|(&(kind, old), it)| ((kind, moved(kind, old)), &it.looping)).collect();
        // A loop that was there is no fault of the fix, and over shared children it is dear to find again.
        let is_new = |node: NodeId, clause: ClauseId| {
            known.get(&(before.nodes[node].kind, clause)).is_none_or(|looping| looping.binary_search(&node).is_err())
        };
        for verdict in find(&after, &is_new, memory).0.into_values() {
            if !verdict.looping.is_empty() {
                return Ok(false);
            } else if !verdict.undecided.is_empty() {
                return Err(GaveUp);
            }
        }
        Ok(!self.gains_oscillation(above, &after))
    }

    fn gains_oscillation(&self, Above { network: before, senders, .. }: &Above, after: &Network) -> bool {
        let db = self.check.file.db;
        let oscillates = |network: &Network, node: NodeId| {
            let system = assemble(
                top_at(db, network, node),
                Options { counter_abstraction: true, full_sets: true, ..Options::default() },
            );
            let budget = Budget::of_configurations(db, MOST_CONFIGURATIONS, db.search_memory());
            system.is_ok_and(|system| matches!(oscillation::search(&budget, &system, &[]), Oscillation::Found(_)))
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

/// Loops are left out, since the repair follows each of them by its clauses.
fn tally(check: MachineCheck) -> Tally {
    let mut found = Vec::new();
    check_machine(check, false, &mut found);
    let allows = allows_in(&check.file.outline.text, check.item.range);
    let needed_here = allows.into_iter().filter(|allow| !allow.is_for(Code::LocalLoop)).collect::<Vec<_>>();
    allow::apply(check.file, &needed_here, Depth::Quick, &mut found);
    let mut tally = Tally::new();
    for finding in found.into_iter().filter(|it| it.severity != Severity::Info && it.code != Code::LocalLoop) {
        *tally.entry((finding.code, finding.state)).or_default() += 1;
    }
    tally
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

fn senders_above(network: &Network, parents: &[SmallVec<[NodeId; 1]>], declaration: DeclarationId) -> Vec<NodeId> {
    let own_kinds = (0..network.kinds.len()).filter(|&kind| network.kinds[kind].is_at(declaration));
    let mut pending: Vec<NodeId> = own_kinds.flat_map(|kind| structure(network).nodes_of_kind[kind].clone()).collect();
    let mut above = BTreeSet::new();
    while let Some(node) = pending.pop() {
        if above.insert(node) {
            pending.extend(&parents[node]);
        }
    }
    above.into_iter().filter(|&node| !network.kind_of(node).sending_clauses().is_empty()).collect()
}
