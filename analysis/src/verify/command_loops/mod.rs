//! Command loops: a node keeps sending a command, and nothing below it changes state.
//!
//! Equal subtrees are one *shape*, and a parent needs only to know whether a shape can *rest* in a state under some
//! commands. That is exact for trees. With shared children it errs only towards finding a loop, so each loop is then
//! rebuilt on the real nodes, and those that disagree are solved together (see [`realize`]).

mod formula;
pub mod realize;
mod region;
mod search;
mod staying;

use super::budget::{Budget, GaveUp};
use crate::model::{ClauseId, Machine, Op, Response, When, instructions};
use crate::system::network::{Network, NodeId, NodeKind};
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

/// The verdict on each kind's `do` clauses that loop or are undecided.
pub fn find(budget: &Budget, network: &Network) -> BTreeMap<(usize, ClauseId), ClauseVerdict> {
    let mut verdicts: BTreeMap<_, ClauseVerdict> = BTreeMap::new();
    let senders: Vec<Vec<ClauseId>> = network.kinds.iter().map(sending_clauses).collect();
    if senders.iter().all(Vec::is_empty) {
        return verdicts;
    }
    let mut search = Search::new(budget, network);
    let shared = search.loops_over_shared_nodes(&senders);
    for (node, declared) in network.nodes.iter().enumerate() {
        for &clause in &senders[declared.kind] {
            budget.supervisor.checkpoint();
            let as_tree = search.loops_as_tree(node, clause);
            if as_tree == Ok(false) {
                continue;
            }
            let key = (declared.kind, clause);
            let has_witness = verdicts.get(&key).is_some_and(|verdict| verdict.witness.is_some());
            let found = match (as_tree, search.shapes.has_shared_below[node]) {
                (Err(gave_up), _) => Err(gave_up),
                (_, true) => match shared.get(&(node, clause)) {
                    Some(Ok(true)) if has_witness => Ok(Some(Witness::default())),
                    Some(Ok(false)) => Ok(None),
                    Some(Err(GaveUp)) => Err(GaveUp),
                    _ => search.realize(node, clause, usize::MAX),
                },
                (_, false) if has_witness => Ok(Some(Witness::default())),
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
    verdicts
}

/// The states of a node and of everything below it in one loop.
pub fn witness(budget: &Budget, network: &Network, node: NodeId, clause: ClauseId) -> Result<Option<Witness>, GaveUp> {
    Search::new(budget, network).realize(node, clause, usize::MAX)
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
