//! Graphs over a machine's states.

use crate::model::{Body, ClauseId, Destination, Id, Response, StateId, WithIds, instructions};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Walker};
use std::marker::PhantomData;

pub struct StateGraph<I = StateId>(DiGraph<(), ()>, PhantomData<I>);

impl<I: Id> StateGraph<I> {
    pub fn new(states: usize, edges: impl IntoIterator<Item = (I, I)>) -> StateGraph<I> {
        let mut graph = DiGraph::with_capacity(states, 0);
        for _ in 0..states {
            graph.add_node(());
        }
        graph.extend_with_edges(
            edges.into_iter().map(|(from, to)| (NodeIndex::new(from.index()), NodeIndex::new(to.index()))),
        );
        StateGraph(graph, PhantomData)
    }

    pub fn reachable_from(&self, start: I) -> Vec<bool> {
        let mut reached = vec![false; self.0.node_count()];
        if start.index() < reached.len() {
            Dfs::new(&self.0, NodeIndex::new(start.index()))
                .iter(&self.0)
                .for_each(|state| reached[state.index()] = true);
        }
        reached
    }

    /// In ascending order.
    pub fn states_reached_from(&self, start: I) -> impl Iterator<Item = I> {
        self.reachable_from(start).into_iter().with_ids().filter_map(|(state, is_reached)| is_reached.then_some(state))
    }

    /// The strongly connected components, each sorted. Edges between them lead from earlier to later ones.
    pub fn components(&self) -> Vec<Vec<I>> {
        let sorted = |component: Vec<NodeIndex>| {
            let mut states: Vec<I> = component.into_iter().map(|it| I::new(it.index())).collect();
            states.sort_unstable();
            states
        };
        kosaraju_scc(&self.0).into_iter().rev().map(sorted).collect()
    }
}

/// Every move to another state as it is written, whatever its conditions.
pub fn written_edges(body: &Body) -> Vec<Edge> {
    let mut edges = Vec::new();
    for (from, state) in body.states.iter().with_ids::<StateId>() {
        let of_clauses = state
            .whens
            .iter()
            .enumerate()
            .filter_map(|(index, when)| Some((Cause::Clause(index), when.response.destination()?)));
        let of_actions = state.actions.iter().enumerate().flat_map(|(index, action)| {
            instructions(&action.block).flat_map(|it| it.op.destinations()).map(move |to| (Cause::Action(index), to))
        });
        edges.extend(
            of_clauses
                .chain(of_actions)
                .filter_map(|(cause, to)| Some(Edge { from, to: to.state().filter(|&to| to != from)?, cause })),
        );
    }
    edges.sort_unstable();
    edges.dedup();
    edges
}

/// For each state that lies on a cycle of the steps as they are written, whatever their conditions, its component.
pub fn components_of_written_steps(body: &Body) -> Vec<Option<usize>> {
    let mut edges = Vec::new();
    for (ClauseId { state, .. }, when) in body.clauses() {
        match &when.response {
            Response::MoveTo(to) => edges.extend(to.state().filter(|&to| to != state).map(|to| (state, to))),
            Response::Do { action: Some(action), .. } => {
                let block = &body.states[state].actions[*action].block;
                let written = instructions(block).flat_map(|it| it.op.destinations()).filter_map(Destination::state);
                edges.extend(written.chain([state]).map(|to| (state, to)));
            }
            _ => {}
        }
    }
    let mut component_of = vec![0; body.states.len()];
    for (id, states) in StateGraph::new(body.states.len(), edges.iter().copied()).components().into_iter().enumerate() {
        states.into_iter().for_each(|state| component_of[state] = id);
    }
    let mut on_cycle = vec![None; body.states.len()];
    for (from, _) in edges.into_iter().filter(|&(from, to)| component_of[from] == component_of[to]) {
        on_cycle[from] = Some(component_of[from]);
    }
    on_cycle
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub from: StateId,
    pub to: StateId,
    pub cause: Cause,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Clause(usize),
    Action(usize),
}
