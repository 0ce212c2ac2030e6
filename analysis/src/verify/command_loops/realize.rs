//! Rebuilds a loop on the real nodes, from the top down, each parent taking its shared children as it finds them.
//! Where that fails, the parents choose together. Where that fails too, they join the top node's region and all is
//! solved again. The region only grows, and with every node in it the answer is exact.

use super::region::{Commands, Frontier, Member, Region, Solution};
use super::search::Search;
use super::staying::members_stay;
use crate::model::{ClauseId, StateId};
use crate::semantics::comparison::Answers;
use crate::system::network::{Network, NodeId};
use crate::verify::budget::GaveUp;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::OnceCell;
use std::collections::BinaryHeap;

/// One node in a command loop.
#[derive(Debug, Clone)]
pub struct NodeInLoop {
    pub state: StateId,
    pub received: Commands,
    pub answers: Answers,
}

pub type Witness = FxHashMap<NodeId, NodeInLoop>;
type Parents = FxHashMap<NodeId, Vec<NodeId>>;

/// Up to this height, rebuilding each node's loop on its own costs little.
const SHALLOW: usize = 8;
const MOST_WIDENINGS: usize = 3;

/// Where a node's children were settled.
#[derive(PartialEq)]
enum Chosen {
    AtTop,
    Below,
}

/// A region with the nodes that it stands for.
pub(super) struct Placed {
    pub region: Region,
    members: Vec<NodeId>,
    pub parts: Vec<Vec<NodeId>>,
}

impl Search<'_> {
    pub(super) fn realize(&mut self, top: NodeId, clause: ClauseId) -> Result<Option<Witness>, GaveUp> {
        let mut members = vec![top];
        let mut is_member = FxHashSet::from_iter([top]);
        // Nodes in or above a circle have no shape, so they are members from the start.
        let mut next = 0;
        while let Some(&node) = members.get(next) {
            let shapeless =
                self.network.nodes[node].links.iter().map(|it| it.child).filter(|&it| self.shapes.of(it).is_none());
            members.extend(shapeless.filter(|&child| is_member.insert(child)));
            next += 1;
        }
        let parents = OnceCell::new();
        loop {
            let mut witness = only_top(top, clause);
            let placed = self.place(&members, &witness, Some(clause));
            let Some(solution) = self.solve(&placed.region)? else { return Ok(None) };
            let fresh = record(&placed, &solution, &mut witness);
            let network = self.network;
            let parents = || parents.get_or_init(|| parents_below(network, top));
            let conflicts = self.descend(&members, fresh, &mut witness, &parents)?;
            if conflicts.is_empty() {
                return Ok(Some(witness));
            }
            let parents = parents();
            let shared = |node: NodeId| self.network.nodes[node].links.iter().flat_map(|link| &parents[&link.child]);
            let mut joining: Vec<NodeId> = conflicts.into_iter().flat_map(shared).copied().collect();
            let before = members.len();
            while let Some(node) = joining.pop() {
                if is_member.insert(node) {
                    members.push(node);
                    joining.extend(&parents[&node]);
                }
            }
            if members.len() == before {
                return Err(GaveUp);
            }
        }
    }

    /// The answers for nodes that are high above shared nodes, and would loop if those were not shared.
    /// It goes from the top down, since one loop rebuilt there often shows the loops of the nodes below it too.
    pub(super) fn loops_over_shared_nodes(
        &mut self,
        asked: &[(NodeId, ClauseId)],
    ) -> FxHashMap<(NodeId, ClauseId), Result<bool, GaveUp>> {
        let (network, structure) = (self.network, &self.shapes.structure);
        let is_high =
            |&(node, _): &(NodeId, ClauseId)| structure.has_shared_below[node] && structure.height[node] > SHALLOW;
        let mut order: Vec<_> = asked.iter().copied().filter(is_high).collect();
        order.sort_by_key(|&(node, _)| std::cmp::Reverse(structure.height[node]));
        let mut answers = FxHashMap::default();
        for (node, clause) in order {
            if answers.contains_key(&(node, clause)) || self.loops_as_tree(node, clause) != Ok(true) {
                continue;
            }
            let found = self.realize(node, clause);
            answers.insert((node, clause), found.as_ref().map(Option::is_some).map_err(|_| GaveUp));
            let Ok(Some(witness)) = found else { continue };
            for (&below, in_loop) in &witness {
                for &clause in network.kind_of(below).sending_clauses().iter().filter(|it| it.state == in_loop.state) {
                    if !answers.contains_key(&(below, clause)) && self.repeats_in(&witness, below, clause) {
                        answers.insert((below, clause), Ok(true));
                    }
                }
            }
        }
        answers
    }

    /// Whether a clause fires and sends in a loop of some node above. Without that node's commands all still stays.
    fn repeats_in(&self, witness: &Witness, node: NodeId, clause: ClauseId) -> bool {
        let Placed { region, .. } = self.place(&[node], witness, Some(clause));
        let occupied: Option<Vec<_>> = region.frontier.iter().map(|part| Some(vec![part.state?])).collect();
        occupied.filter(|_| self.shapes.of(node).is_some()).is_some_and(|occupied| {
            let answers = vec![witness[&node].answers.clone()];
            let mut solution = Solution { states: vec![clause.state], answers, occupied, received: Vec::new() };
            members_stay(self.network, &region, &self.children(&region), &mut solution)
        })
    }

    /// Settles the children of each node once all its parents have had their say. Returns the nodes that cannot stay.
    fn descend<'p>(
        &mut self,
        members: &[NodeId],
        mut fresh: Vec<NodeId>,
        witness: &mut Witness,
        parents: &dyn Fn() -> &'p Parents,
    ) -> Result<Vec<NodeId>, GaveUp> {
        let mut done: FxHashMap<_, _> = members.iter().map(|&member| (member, Chosen::AtTop)).collect();
        let mut conflicts = Vec::new();
        let mut queue = BinaryHeap::new();
        loop {
            let has_work = |node: &NodeId| !self.network.kind_of(*node).is_device;
            queue.extend(fresh.drain(..).filter(has_work).map(|node| (self.shapes.structure.height[node], node)));
            let Some((_, node)) = queue.pop() else { return Ok(conflicts) };
            self.budget.supervisor.checkpoint();
            let placed = self.place(&[node], witness, None);
            let is_free = placed.region.frontier.iter().all(|part| part.state.is_none());
            let solution = match self.shapes.of(node).filter(|_| is_free) {
                Some(shape) => self.rest(shape, witness[&node].state, &witness[&node].received)?,
                None => self.solve(&placed.region)?.map(Into::into),
            };
            done.insert(node, Chosen::Below);
            match solution {
                Some(solution) => fresh = record(&placed, &solution, witness),
                None => match self.choose_together(node, witness, &done, parents())? {
                    Some(children) => fresh = children,
                    None => conflicts.push(node),
                },
            }
        }
    }

    /// Lets a node and the neighbours that have settled its children choose again, all keeping their own states. They
    /// are of one height, so nothing has been built on their choices yet. Returns the children that are new.
    fn choose_together(
        &mut self,
        node: NodeId,
        witness: &mut Witness,
        done: &FxHashMap<NodeId, Chosen>,
        parents: &Parents,
    ) -> Result<Option<Vec<NodeId>>, GaveUp> {
        let nodes = &self.network.nodes;
        let children =
            |group: &[NodeId]| group.iter().flat_map(|&it| &nodes[it].links).map(|link| link.child).collect::<Vec<_>>();
        let height = self.shapes.structure.height[node];
        let mut group = vec![node];
        for _ in 0..MOST_WIDENINGS {
            let before = group.len();
            let neighbours = children(&group).into_iter().flat_map(|child| &parents[&child]);
            group.extend(
                neighbours
                    .filter(|&it| done.get(it) == Some(&Chosen::Below) && self.shapes.structure.height[*it] == height),
            );
            group.sort_unstable();
            group.dedup();
            if group.len() == before {
                break;
            }

            let is_bound =
                |child: &NodeId| !parents[child].iter().all(|it| group.contains(it) || !done.contains_key(it));
            let kept = children(&group).into_iter().filter(is_bound).chain(group.iter().copied());
            let kept: Witness = kept.filter_map(|it| Some((it, witness.get(&it)?.clone()))).collect();
            let placed = self.place(&group, &kept, None);
            if let Some(solution) = self.solve(&placed.region)? {
                return Ok(Some(record(&placed, &solution, witness)));
            }
        }
        Ok(None)
    }

    /// The region of some nodes, keeping what the witness has settled. For one node with nothing settled below it, the
    /// frontier is in the order of its shape's children, so the shape's solution fits it.
    pub(super) fn place(&self, nodes: &[NodeId], witness: &Witness, goal: Option<ClauseId>) -> Placed {
        let index: FxHashMap<NodeId, usize> = nodes.iter().enumerate().map(|(index, &node)| (node, index)).collect();
        let settled = |node: NodeId| witness.get(&node).map(|it| (it.state, it.received.clone())).unzip();
        let mut members = Vec::new();
        let mut outside = Vec::new();
        for (parent, &node) in nodes.iter().enumerate() {
            let mut inner_children = Vec::new();
            for link in &self.network.nodes[node].links {
                match index.get(&link.child) {
                    Some(&child) => inner_children.push((child, link.selection)),
                    None => outside.push((link.child, parent, link.selection)),
                }
            }
            let (state, commands) = settled(node);
            members.push(Member {
                kind: self.network.nodes[node].kind,
                state,
                commands: commands.unwrap_or_default(),
                inner_children,
            });
        }
        outside.sort_unstable();
        let mut groups: FxHashMap<Frontier, Vec<NodeId>> = FxHashMap::default();
        for links in outside.chunk_by(|a, b| a.0 == b.0) {
            let child = links[0].0;
            let Some(shape) = self.shapes.of(child) else { continue };
            let (state, commands) = settled(child);
            let parents = links.iter().map(|&(_, parent, selection)| (parent, selection)).collect();
            let part = Frontier { state, commands: commands.unwrap_or_default(), ..Frontier::free(shape, 0, parents) };
            groups.entry(part).or_default().push(child);
        }
        let mut groups: Vec<(Frontier, Vec<NodeId>)> = groups.into_iter().collect();
        groups.sort_unstable_by(|a, b| (a.0.shape, &a.0.parents, a.1[0]).cmp(&(b.0.shape, &b.0.parents, b.1[0])));
        let (frontier, parts) =
            groups.into_iter().map(|(part, nodes)| (Frontier { count: nodes.len(), ..part }, nodes)).unzip();
        Placed { region: Region { members, frontier, goal }, members: nodes.to_vec(), parts }
    }
}

pub(super) fn only_top(top: NodeId, clause: ClauseId) -> Witness {
    Witness::from_iter([(
        top,
        NodeInLoop { state: clause.state, received: Commands::new(), answers: Answers::default() },
    )])
}

fn parents_below(network: &Network, top: NodeId) -> Parents {
    let mut parents = FxHashMap::from_iter([(top, Vec::new())]);
    let mut pending = vec![top];
    while let Some(node) = pending.pop() {
        for link in &network.nodes[node].links {
            let known = parents.entry(link.child).or_insert_with(|| {
                pending.push(link.child);
                Vec::new()
            });
            known.push(node);
        }
    }
    parents
}

/// Writes a solution into the witness, and returns the children that are new to it.
pub(super) fn record(placed: &Placed, solution: &Solution, witness: &mut Witness) -> Vec<NodeId> {
    let mut fresh = Vec::new();
    for (index, &node) in placed.members.iter().enumerate() {
        // A shape's solution knows only the commands that it heeds.
        let is_alone = placed.members.len() == 1 && placed.region.goal.is_none();
        let received = if is_alone { &placed.region.members[index].commands } else { &solution.received[index] };
        witness.insert(
            node,
            NodeInLoop {
                state: solution.states[index],
                received: received.clone(),
                answers: solution.answers[index].clone(),
            },
        );
    }
    for ((nodes, occupied), received) in
        placed.parts.iter().zip(&solution.occupied).zip(&solution.received[placed.members.len()..])
    {
        for (index, &node) in nodes.iter().enumerate() {
            // One child for each later state, and the rest in the first.
            let state = occupied.get(index + 1).copied().unwrap_or(occupied[0]);
            if witness
                .insert(node, NodeInLoop { state, received: received.clone(), answers: Answers::default() })
                .is_none()
            {
                fresh.push(node);
            }
        }
    }
    fresh
}
