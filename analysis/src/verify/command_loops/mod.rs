//! Command loops: a node keeps sending a command, and nothing below it changes state.
//!
//! Equal subtrees are one *shape*, and a parent needs only to know whether a shape can *rest* in a state under some
//! commands. That is exact for trees. With shared children it errs only towards finding a loop, so each loop is then
//! rebuilt on the real nodes, and those that disagree are solved together (see [`realize`]).

mod flags;
mod formula;
mod memory;
pub mod realize;
mod region;
pub mod replay;
mod search;
mod sketch;
mod staying;

use super::budget::{Budget, GaveUp};
use crate::model::ClauseId;
use crate::system::network::{Network, NodeId};
pub use memory::Memory;
use realize::Witness;
use rustc_hash::FxHashMap;
use search::Search;
pub use sketch::alike_children;
use std::collections::BTreeMap;
use std::sync::Arc;

/// What is known about one `do` clause of one kind.
#[derive(Default)]
pub struct ClauseVerdict {
    /// The nodes that can repeat it for ever.
    pub looping: Vec<NodeId>,
    /// For the first of them.
    pub witness: Option<Witness>,
    pub undecided: Vec<NodeId>,
    /// Those whose loop did not show when it was run.
    pub unconfirmed: Vec<NodeId>,
}

pub type Verdicts = BTreeMap<(usize, ClauseId), ClauseVerdict>;

type Replay<'a> = &'a dyn Fn(NodeId, ClauseId, &Witness) -> bool;

#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    /// Every loop, with enough of a witness for a report. The function replays a witness, and the first node of each
    /// clause is one that it confirms.
    Report(Replay<'a>),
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
        Wanted::Report(_) => true,
        Wanted::Answers(is_wanted) => is_wanted(node, clause),
    };
    let clauses_of = |&node: &NodeId| network.kind_of(node).sending_clauses().iter().map(move |&clause| (node, clause));
    let asked: Vec<(NodeId, ClauseId)> = nodes.iter().flat_map(clauses_of).filter(is_asked).collect();
    if asked.is_empty() {
        return (verdicts, Memory::default());
    }
    let mut search = Search::new(budget, network, earlier);
    let shared = search.loops_over_shared_nodes(&asked);
    let mut confirmed = FxHashMap::default();
    for (node, clause) in asked {
        budget.supervisor.checkpoint();
        let as_tree = search.loops_as_tree(node, clause);
        // In a circle of objects, one of the others could send a command that clears the flag.
        let fires_once = || network.kind_of(node).logic().is_some_and(|it| flags::fires_once(&it.body, clause));
        if as_tree == Ok(false) || (search.shapes.of(node).is_some() && fires_once()) {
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
            (_, false) if has_witness || !matches!(wanted, Wanted::Report(_)) => Ok(Some(Witness::default())),
            (_, false) => search.sketch(node, clause),
        };
        let is_refuted = match (&found, wanted) {
            (Ok(Some(witness)), Wanted::Report(replays)) if !has_witness => {
                let is_tree = !search.shapes.structure.has_shared_below[node];
                // Equal subtrees fare alike.
                let likeness = (search.shapes.of(node).filter(|_| is_tree).ok_or(node), clause);
                !*confirmed.entry(likeness).or_insert_with(|| match is_tree {
                    true => search.replay_tree(node, clause, replays),
                    false => replays(node, clause, witness),
                })
            }
            _ => false,
        };
        match found {
            Ok(None) => {}
            Ok(Some(_)) if is_refuted => verdicts.entry(key).or_default().unconfirmed.push(node),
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

impl Search<'_> {
    /// For a node with no shared child below it. After an edit elsewhere, the answer is still known.
    fn replay_tree(&mut self, node: NodeId, clause: ClauseId, replays: Replay) -> bool {
        let placement = Arc::downgrade(&self.network.placement);
        let shape = self.shapes.of(node).filter(|_| self.network.domain.is_none());
        let known = shape.map(|shape| self.memory.by_shape[shape].clone());
        if let Some((then, answer)) = known.as_ref().and_then(|it| it.solved().replays.get(&(node, clause)).cloned())
            && then.ptr_eq(&placement)
        {
            return answer;
        }
        let whole = if self.network.domain.is_none() { self.thinned(node, clause) } else { self.realize(node, clause) };
        let Ok(whole) = whole else { return false };
        let answer = whole.is_some_and(|whole| replays(node, clause, &whole));
        known.inspect(|it| _ = it.solved().replays.insert((node, clause), (placement, answer)));
        answer
    }
}

/// The states of a node and of everything below it in one loop.
pub fn witness(budget: &Budget, network: &Network, node: NodeId, clause: ClauseId) -> Result<Option<Witness>, GaveUp> {
    Search::new(budget, network, &Memory::default()).realize(node, clause)
}
