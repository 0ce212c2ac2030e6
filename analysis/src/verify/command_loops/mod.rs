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
mod sketch;
mod staying;

use super::budget::{Budget, GaveUp};
use crate::model::ClauseId;
use crate::system::network::{Network, NodeId};
pub use memory::Memory;
use realize::Witness;
use search::Search;
pub use sketch::alike_children;
use std::collections::BTreeMap;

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

#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    /// Every loop, with enough of a witness for a report.
    Report,
    /// Only whether these nodes repeat these clauses.
    Answers(&'a dyn Fn(NodeId, ClauseId) -> bool),
}

/// The verdict on each kind's `do` clauses that loop or are undecided, at the nodes that are asked about.
pub fn find(
    budget: &Budget,
    network: &Network,
    nodes: &[NodeId],
    wanted: Wanted,
    earlier: &Memory,
) -> (Verdicts, Memory) {
    let mut verdicts = Verdicts::new();
    let is_asked = |&(node, clause): &(NodeId, ClauseId)| match wanted {
        Wanted::Report => true,
        Wanted::Answers(is_wanted) => is_wanted(node, clause),
    };
    let clauses_of = |&node: &NodeId| network.kind_of(node).sending_clauses().iter().map(move |&clause| (node, clause));
    let asked: Vec<(NodeId, ClauseId)> = nodes.iter().flat_map(clauses_of).filter(is_asked).collect();
    if asked.is_empty() {
        return (verdicts, Memory::default());
    }
    let mut search = Search::new(budget, network, earlier);
    let shared = search.loops_over_shared_nodes(&asked);
    for (node, clause) in asked {
        budget.supervisor.checkpoint();
        let as_tree = search.loops_as_tree(node, clause);
        if as_tree == Ok(false) {
            continue;
        }
        let key = (network.nodes[node].kind, clause);
        let has_witness = verdicts.get(&key).is_some_and(|verdict| verdict.witness.is_some());
        let found = match (as_tree, search.shapes.structure.has_shared_below[node]) {
            (Err(gave_up), _) => Err(gave_up),
            (_, true) => match shared.get(&(node, clause)) {
                Some(Ok(true)) if has_witness => Ok(Some(Witness::default())),
                Some(Ok(false)) => Ok(None),
                Some(Err(GaveUp)) => Err(GaveUp),
                _ => search.realize(node, clause),
            },
            (_, false) if has_witness || !matches!(wanted, Wanted::Report) => Ok(Some(Witness::default())),
            (_, false) => search.sketch(node, clause),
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
    (verdicts, search.memory)
}

/// The states of a node and of everything below it in one loop.
pub fn witness(budget: &Budget, network: &Network, node: NodeId, clause: ClauseId) -> Result<Option<Witness>, GaveUp> {
    Search::new(budget, network, &Memory::default()).realize(node, clause)
}
