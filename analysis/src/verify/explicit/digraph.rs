//! A graph of millions of vertices at six bytes an edge, which is why it is not one of petgraph's.

use crate::verify::machine::graph::StateGraph;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

pub type Id = u32;
/// Properties of an edge, as bits.
pub type Flags = u16;

/// The span of a vertex that has not been given its edges.
const UNKNOWN: (u32, u32) = (u32::MAX, u32::MAX);

/// A vertex can be a target before it is given its own edges.
#[derive(Default)]
pub struct Digraph {
    /// Where each vertex's edges start and end.
    spans: Vec<(u32, u32)>,
    targets: Vec<Id>,
    flags: Vec<Flags>,
}

impl Digraph {
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    pub fn edge_count(&self) -> usize {
        self.targets.len()
    }

    pub fn is_known(&self, vertex: Id) -> bool {
        self.spans.get(vertex as usize).is_some_and(|&span| span != UNKNOWN)
    }

    pub fn set_edges(&mut self, from: Id, edges: &[(Id, Flags)]) {
        self.spans.resize(self.len().max(from as usize + 1), UNKNOWN);
        self.spans[from as usize] = (self.targets.len() as u32, (self.targets.len() + edges.len()) as u32);
        self.targets.extend(edges.iter().map(|edge| edge.0));
        self.flags.extend(edges.iter().map(|edge| edge.1));
    }

    pub fn edges(&self, from: Id) -> impl Iterator<Item = (Id, Flags)> {
        let (start, end) = self.spans.get(from as usize).copied().unwrap_or(UNKNOWN);
        (start as usize..end as usize).map(|at| (self.targets[at], self.flags[at]))
    }

    pub fn reversed(&self, vertices: usize) -> Digraph {
        // Each span starts empty, and grows as its edges are filled in.
        let mut spans = vec![(0, 0); vertices];
        self.targets.iter().for_each(|&target| spans[target as usize].1 += 1);
        spans.iter_mut().fold(0, |start, span| start + std::mem::replace(span, (start, start)).1);
        let (mut targets, mut flags) = (vec![0; self.targets.len()], vec![0; self.targets.len()]);
        for from in 0..self.len() as Id {
            for (to, edge_flags) in self.edges(from) {
                let at = &mut spans[to as usize].1;
                (targets[*at as usize], flags[*at as usize]) = (from, edge_flags);
                *at += 1;
            }
        }
        Digraph { spans, targets, flags }
    }

    /// Marks whatever the marked vertices lead to by edges that are kept.
    pub fn spread(&self, marked: &mut [bool], keeps: impl Fn(Id, Flags) -> bool) {
        let mut pending: Vec<Id> = (0..marked.len() as Id).filter(|&vertex| marked[vertex as usize]).collect();
        while let Some(vertex) = pending.pop() {
            let fresh = self
                .edges(vertex)
                .filter(|&(to, flags)| keeps(to, flags) && !std::mem::replace(&mut marked[to as usize], true));
            pending.extend(fresh.map(|(to, _)| to));
        }
    }

    /// The strongly connected components that have a cycle, among the edges that are kept.
    pub fn cyclic_components(&self, reversed: &Digraph, keeps: impl Fn(Id, Flags) -> bool) -> Vec<Vec<Id>> {
        // Peeling off vertices that lead nowhere usually leaves little or nothing for petgraph.
        let count_kept = |vertex: Id| {
            self.edges(vertex).filter(|&(to, flags)| keeps(vertex, flags) && keeps(to, flags)).count() as u32
        };
        let mut ways_on: Vec<u32> = (0..reversed.len() as Id).map(count_kept).collect();
        let mut peeled: Vec<Id> = (0..ways_on.len() as Id).filter(|&vertex| ways_on[vertex as usize] == 0).collect();
        while let Some(vertex) = peeled.pop() {
            for (from, _) in reversed.edges(vertex).filter(|&(from, flags)| keeps(vertex, flags) && keeps(from, flags))
            {
                ways_on[from as usize] -= 1;
                if ways_on[from as usize] == 0 {
                    peeled.push(from);
                }
            }
        }
        let core: Vec<Id> = (0..ways_on.len() as Id).filter(|&vertex| ways_on[vertex as usize] > 0).collect();
        let edges_of = |(index, &vertex): (usize, &Id)| {
            let kept = self.edges(vertex).filter(|&(to, flags)| keeps(to, flags));
            kept.filter_map(|(to, _)| Some((index, core.binary_search(&to).ok()?))).collect::<Vec<_>>()
        };
        let components = StateGraph::new(core.len(), core.iter().enumerate().flat_map(edges_of)).components();
        let has_cycle = |component: &Vec<Id>| {
            component.len() > 1 || self.edges(component[0]).any(|(to, flags)| to == component[0] && keeps(to, flags))
        };
        components
            .into_iter()
            .map(|component| component.into_iter().map(|index| core[index]).collect())
            .filter(has_cycle)
            .collect()
    }

    /// A shortest path of kept edges whose last edge is one that is sought.
    pub fn path(
        &self,
        from: Id,
        keeps: impl Fn(Id, Flags) -> bool,
        is_sought: impl Fn(Id, Id, Flags) -> bool,
    ) -> Option<Vec<(Id, Flags)>> {
        let mut came_by: FxHashMap<Id, Option<(Id, Flags)>> = FxHashMap::from_iter([(from, None)]);
        let mut queue = VecDeque::from([from]);
        while let Some(vertex) = queue.pop_front() {
            for (to, flags) in self.edges(vertex).filter(|&(to, flags)| keeps(to, flags)) {
                if is_sought(vertex, to, flags) {
                    let (mut path, mut at) = (vec![(to, flags)], vertex);
                    while let Some((before, flags)) = came_by[&at] {
                        path.push((std::mem::replace(&mut at, before), flags));
                    }
                    path.reverse();
                    return Some(path);
                }
                came_by.entry(to).or_insert_with(|| {
                    queue.push_back(to);
                    Some((vertex, flags))
                });
            }
        }
        None
    }
}
