//! Cycles in which nobody is passed over for ever while it could move (weak fairness). Symmetry hides who moves,
//! so a component is unfolded into real configurations first. Components are rare: each is a loop of the system.

use super::digraph::{Digraph, Flags, Id};
use super::explorer::Explorer;
use super::outcome::Stop;
use super::store::Store;
use super::successors::draining;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::step::moves::{Agent, Duty, Move};
use std::collections::BTreeSet;

/// Configurations that all lead to each other, by edges that have none of some flags.
pub struct Component {
    pub members: Vec<Id>,
    banned: Flags,
}

/// What a cycle must have, besides being fair.
#[derive(Clone, Copy)]
pub enum Demand<'a> {
    /// An edge with each of these flags.
    Edges(&'a [Flags]),
    /// One node that waits for its locks all the way round, and is somewhere held up by no `wait_for`.
    Starvation,
}

impl Component {
    pub fn has(&self, id: Id) -> bool {
        self.members.binary_search(&id).is_ok()
    }

    /// Those of its own edges together.
    pub fn flags(&self, graph: &Digraph) -> Flags {
        let edges = self.members.iter().flat_map(|&id| graph.edges(id));
        edges.filter(|&(to, flags)| flags & self.banned == 0 && self.has(to)).fold(0, |all, (_, flags)| all | flags)
    }
}

/// Where a run can stay for ever, among some configurations and without edges that have a `banned` flag.
pub fn components(graph: &Digraph, reversed: &Digraph, is_among: impl Fn(Id) -> bool, banned: Flags) -> Vec<Component> {
    let mut bans = vec![banned; reversed.len()];
    loop {
        let cyclic = graph.cyclic_components(reversed, |id, flags| flags & bans[id as usize] == 0 && is_among(id));
        let found: Vec<Component> =
            cyclic.into_iter().map(|members| Component { banned: bans[members[0] as usize], members }).collect();
        let mut is_final = true;
        for component in &found {
            let further = draining(component.flags(graph));
            component.members.iter().for_each(|&id| bans[id as usize] |= further);
            is_final &= further == 0;
        }
        if is_final {
            return found;
        }
    }
}

pub struct Unfolded<'a> {
    graph: Digraph,
    /// For each configuration, the move of each of its edges.
    moves: Vec<Vec<Move>>,
    /// For each configuration, the agents that could move.
    able: Vec<Vec<Agent>>,
    demand: Demand<'a>,
    /// A component that has a fair cycle with all that is demanded, and where that begins.
    fair: Option<(Id, Vec<Id>)>,
}

impl<'a> Unfolded<'a> {
    /// The real configurations of a component that its edges reach from one of them.
    pub fn new(explorer: &Explorer, component: &Component, start: &[Slot], demand: Demand<'a>) -> Result<Self, Stop> {
        let (successors, system) = (explorer.successors, explorer.system());
        let mut unfolded =
            Unfolded { graph: Digraph::default(), moves: Vec::new(), able: Vec::new(), demand, fair: None };
        let (mut store, mut waiting) = (Store::new(system.width), Vec::<Vec<UnitId>>::new());
        store.insert(start);
        while unfolded.graph.len() < store.len() {
            if store.len() > explorer.room_to_unfold() {
                return Err(Stop::Budget);
            }
            explorer.budget.supervisor.checkpoint();
            if unfolded.graph.len() % 1024 == 1023 {
                explorer.budget.require_time()?;
            }
            let (id, mut edges, mut moves) = (unfolded.graph.len() as Id, Vec::new(), Vec::new());
            let config = store.get(id);
            let mut possible = successors.all_moves(&config);
            possible.retain(|it| !it.is_disturbance());
            successors.each(&config, &possible, |chosen, flags, next| {
                if flags & component.banned == 0 && explorer.id_of(next).is_some_and(|id| component.has(id)) {
                    edges.push((store.insert(next), flags));
                    moves.push(chosen);
                }
                Ok(())
            })?;
            unfolded.graph.set_edges(id, &edges);
            unfolded.moves.push(moves);
            // Commands that keep coming do not excuse a device from going on.
            let passing = successors.environment.passing(system, &config).map(|unit| (unit, Duty::Proceed));
            unfolded.able.push(possible.into_iter().filter_map(Move::agent).chain(passing).collect());
            waiting.push(
                UnitId::below(system.units.len())
                    .filter(|&it| matches!(system.stage(&config, it), Stage::Locking(_)))
                    .collect(),
            );
        }
        let reversed = unfolded.graph.reversed(store.len());
        let starving: BTreeSet<Option<UnitId>> = match demand {
            Demand::Edges(_) => [None].into(),
            Demand::Starvation => waiting.iter().flatten().copied().map(Some).collect(),
        };
        let of_unit = |unit: Option<UnitId>| {
            let waits = |id: Id, _| unit.is_none_or(|it| waiting[id as usize].contains(&it));
            let (components, store) = (unfolded.graph.cyclic_components(&reversed, waits), &store);
            let is_held_up = move |&id: &Id| unit.is_none_or(|it| system.is_held_up(&store.get(id), it));
            let fair = components.into_iter().filter(|it| unfolded.suits(it));
            fair.filter_map(move |members| Some((members.iter().copied().find(is_held_up)?, members)))
        };
        unfolded.fair = starving.into_iter().flat_map(of_unit).min_by_key(|(start, _)| *start);
        Ok(unfolded)
    }

    pub fn has_fair_cycle(&self) -> bool {
        self.fair.is_some()
    }

    fn needed_flags(&self) -> &[Flags] {
        if let Demand::Edges(flags) = self.demand { flags } else { &[] }
    }

    fn suits(&self, component: &[Id]) -> bool {
        let has_edge = |is_sought: &dyn Fn(Id, Id, Flags) -> bool| {
            let mut edges = component.iter().flat_map(|&from| self.graph.edges(from).map(move |edge| (from, edge)));
            edges.any(|(from, (to, flags))| component.binary_search(&to).is_ok() && is_sought(from, to, flags))
        };
        self.able[component[0] as usize].iter().all(|&agent| has_edge(&|from, to, _| self.serves(from, to, agent)))
            && self.needed_flags().iter().all(|needed| has_edge(&|_, _, flags| flags & needed != 0))
    }

    fn move_along(&self, from: Id, is_wanted: impl Fn((Id, Flags), Move) -> bool) -> Option<Move> {
        let mut edges = self.graph.edges(from).zip(&self.moves[from as usize]);
        edges.find(|&(edge, &chosen)| is_wanted(edge, chosen)).map(|(_, chosen)| *chosen)
    }

    fn move_by(&self, from: Id, to: Id, agent: Agent) -> Option<Move> {
        self.move_along(from, |(target, _), chosen| target == to && chosen.agent() == Some(agent))
    }

    /// Whether the agent moves on this edge, or cannot move after it.
    fn serves(&self, from: Id, to: Id, agent: Agent) -> bool {
        !self.able[to as usize].contains(&agent) || self.move_by(from, to, agent).is_some()
    }

    /// The moves to a fair cycle, and those round it.
    pub fn lasso(&self) -> Option<(Vec<Move>, Vec<Move>)> {
        let &(start, ref component) = self.fair.as_ref()?;
        let walk = |at: &mut Id, moves: &mut Vec<Move>, path: Vec<(Id, Flags)>, by: Option<Agent>| {
            for edge @ (to, _) in path {
                let from = std::mem::replace(at, to);
                let own = by.and_then(|agent| self.move_by(from, to, agent));
                moves.extend(own.or_else(|| self.move_along(from, |it, _| it == edge)));
            }
        };
        let is_inside = |vertex: Id, _| component.binary_search(&vertex).is_ok();
        let (mut at, mut stem, mut round) = (0, Vec::new(), Vec::new());
        if start != 0 {
            walk(&mut at, &mut stem, self.graph.path(0, |_, _| true, |_, to, _| to == start)?, None);
        }
        for needed in self.needed_flags() {
            let path = self.graph.path(at, is_inside, |_, _, flags| flags & needed != 0)?;
            walk(&mut at, &mut round, path, None);
        }
        for &agent in &self.able[start as usize] {
            if !round.iter().any(|chosen: &Move| chosen.agent() == Some(agent)) {
                let path = self.graph.path(at, is_inside, |from, to, _| self.serves(from, to, agent))?;
                walk(&mut at, &mut round, path, Some(agent));
            }
        }
        if at != start {
            let path = self.graph.path(at, is_inside, |_, to, _| to == start)?;
            walk(&mut at, &mut round, path, None);
        }
        Some((stem, round))
    }
}
