//! The part of a loop that a report shows, or a replay needs. Where no child is shared the shapes have proved the loop, so of siblings
//! that are alike only the first is rebuilt.

use super::realize::{Witness, only_top, record};
use super::search::Search;
use crate::model::ClauseId;
use crate::system::network::{Network, NodeId};
use crate::verify::budget::GaveUp;
use std::sync::Arc;

/// How far below its top a loop is shown.
const DEPTH: usize = 4;

impl Search<'_> {
    pub(super) fn sketch(&mut self, top: NodeId, clause: ClauseId) -> Result<Option<Witness>, GaveUp> {
        let mut witness = only_top(top, clause);
        let placed = self.place(&[top], &witness, Some(clause));
        let solution = match self.shapes.of(top) {
            Some(shape) => self.repetition(shape, clause)?,
            None => self.solve(&placed.region)?.map(Arc::new),
        };
        let Some(solution) = solution else { return Ok(None) };
        record(&placed, &solution, &mut witness);
        self.sketch_below(top, 1, &mut witness)?;
        Ok(Some(witness))
    }

    fn sketch_below(&mut self, parent: NodeId, level: usize, witness: &mut Witness) -> Result<(), GaveUp> {
        for node in alike_children(self.network, witness, parent, |_| true).into_iter().map(|alike| alike[0]) {
            let in_loop = &witness[&node];
            let is_opened = level < DEPTH && !in_loop.received.is_empty() && !self.network.kind_of(node).is_device;
            if let Some(shape) = self.shapes.of(node).filter(|_| is_opened)
                && let Some(solution) = self.rest(shape, in_loop.state, &in_loop.received)?
            {
                record(&self.place(&[node], witness, None), &solution, witness);
                self.sketch_below(node, level + 1, witness)?;
            }
        }
        Ok(())
    }

    /// A whole loop, down to the devices, with one child for all of a shape that are in one state. No child is shared.
    pub(super) fn thinned(&mut self, top: NodeId, clause: ClauseId) -> Result<Option<Witness>, GaveUp> {
        let (mut witness, mut pending) = (only_top(top, clause), vec![(top, Some(clause))]);
        while let Some((node, goal)) = pending.pop() {
            let solution = match (self.shapes.of(node), goal) {
                (None, _) => return Err(GaveUp),
                (Some(shape), Some(clause)) => self.repetition(shape, clause)?,
                (Some(shape), None) => self.rest(shape, witness[&node].state, &witness[&node].received)?,
            };
            let Some(solution) = solution else { return Ok(None) };
            let mut placed = self.place(&[node], &witness, goal);
            placed.parts.iter_mut().zip(&solution.occupied).for_each(|(nodes, states)| nodes.truncate(states.len()));
            let children = record(&placed, &solution, &mut witness).into_iter();
            pending.extend(children.filter(|&it| !self.network.kind_of(it).is_device).map(|it| (it, None)));
        }
        Ok(Some(witness))
    }
}

/// A node's children in a witness, grouped by kind, state and commands. Those that get commands come first.
pub fn alike_children(
    network: &Network,
    witness: &Witness,
    parent: NodeId,
    keeps: impl Fn(&NodeId) -> bool,
) -> Vec<Vec<NodeId>> {
    let children = network.nodes[parent].links.iter().map(|link| link.child);
    let mut children: Vec<NodeId> = children.filter(|child| witness.contains_key(child) && keeps(child)).collect();
    let likeness = |node: &NodeId| {
        let in_loop = &witness[node];
        (in_loop.received.is_empty(), network.nodes[*node].kind, in_loop.state, &in_loop.received)
    };
    children.sort_by_key(likeness);
    children.chunk_by(|a, b| likeness(a) == likeness(b)).map(Vec::from).collect()
}
