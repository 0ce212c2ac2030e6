//! Command loops: a node keeps sending a command, and nothing below it changes state.
//!
//! Equal subtrees are one *shape*, and a parent needs only to know whether a shape can *rest* in a state under some
//! commands. That is exact for trees. With shared children it errs only towards finding a loop, so each loop is then
//! rebuilt on the real nodes, and those that disagree are solved together (see [`realize`]).

mod formula;
mod memory;
pub mod realize;
mod region;
mod search;
mod staying;

use super::budget::{Budget, GaveUp};
use crate::model::{ClauseId, Machine, Op, Response, When, instructions};
use crate::system::network::{Network, NodeId, NodeKind};
pub use memory::Memory;
use realize::Witness;
use search::Search;
use std::collections::BTreeMap;

/// How far below its top a loop is rebuilt for the report, where the shapes already prove it.
const SHOWN_DEPTH: usize = 4;

/// What is known about one `do` clause of one kind.
#[derive(Default)]
pub struct ClauseVerdict {
    /// The nodes that can repeat it for ever.
    pub looping: Vec<NodeId>,
    /// For the first of them.
    pub witness: Option<Witness>,
    pub undecided: Vec<NodeId>,
}

pub type Verdicts = BTreeMap<(usize, ClauseId), ClauseVerdict>;

/// Whether a loop that the shapes prove is rebuilt for a report.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Witnesses {
    Shown,
    Omitted,
}

/// The verdict on each kind's `do` clauses that loop or are undecided, at the nodes that are asked about.
pub fn find(
    budget: &Budget,
    network: &Network,
    nodes: &[NodeId],
    witnesses: Witnesses,
    earlier: &Memory,
) -> (Verdicts, Memory) {
    let mut verdicts = Verdicts::new();
    let mut senders: Vec<Option<Vec<ClauseId>>> = vec![None; network.kinds.len()];
    for kind in nodes.iter().map(|&node| network.nodes[node].kind) {
        senders[kind].get_or_insert_with(|| sending_clauses(&network.kinds[kind]));
    }
    let senders: Vec<Vec<ClauseId>> = senders.into_iter().map(Option::unwrap_or_default).collect();
    if senders.iter().all(Vec::is_empty) {
        return (verdicts, Memory::default());
    }
    let mut search = Search::new(budget, network, earlier);
    let shared = search.loops_over_shared_nodes(nodes, &senders);
    for (node, declared) in nodes.iter().map(|&node| (node, &network.nodes[node])) {
        for &clause in &senders[declared.kind] {
            budget.supervisor.checkpoint();
            let as_tree = search.loops_as_tree(node, clause);
            if as_tree == Ok(false) {
                continue;
            }
            let key = (declared.kind, clause);
            let has_witness = verdicts.get(&key).is_some_and(|verdict| verdict.witness.is_some());
            let found = match (as_tree, search.shapes.structure.has_shared_below[node]) {
                (Err(gave_up), _) => Err(gave_up),
                (_, true) => match shared.get(&(node, clause)) {
                    Some(Ok(true)) if has_witness => Ok(Some(Witness::default())),
                    Some(Ok(false)) => Ok(None),
                    Some(Err(GaveUp)) => Err(GaveUp),
                    _ => search.realize(node, clause, usize::MAX),
                },
                (_, false) if has_witness || witnesses == Witnesses::Omitted => Ok(Some(Witness::default())),
                (_, false) => search.realize(node, clause, SHOWN_DEPTH),
            };
            match found {
                Ok(None) => {}
                Ok(Some(witness)) => {
                    let verdict = verdicts.entry(key).or_default();
                    verdict.looping.push(node);
                    verdict.witness.get_or_insert(witness);
                }
                Err(GaveUp) => verdicts.entry(key).or_default().undecided.push(node),
            }
        }
    }
    (verdicts, search.memory)
}

/// The states of a node and of everything below it in one loop.
pub fn witness(budget: &Budget, network: &Network, node: NodeId, clause: ClauseId) -> Result<Option<Witness>, GaveUp> {
    Search::new(budget, network, &Memory::default()).realize(node, clause, usize::MAX)
}

/// The `do` clauses whose action may send a command.
pub fn sending_clauses(kind: &NodeKind) -> Vec<ClauseId> {
    kind.logic().map(clauses_that_may_send).unwrap_or_default()
}

pub fn clauses_that_may_send(machine: &Machine) -> Vec<ClauseId> {
    let body = &machine.body;
    let may_send = |(clause, when): &(ClauseId, &When)| match when.response {
        Response::Do { action: Some(action), .. } => instructions(&body.states[clause.state].actions[action].block)
            .any(|it| matches!(it.op, Op::Do { .. } | Op::Call { .. })),
        _ => false,
    };
    body.clauses().filter(|_| machine.is_verified()).filter(may_send).map(|(clause, _)| clause).collect()
}
