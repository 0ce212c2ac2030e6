//! Cycles in which no node is passed over for ever while it could move (weak fairness). Swapping twins hides who moves,
//! so a component is unfolded into real configurations first. Components are rare: each is a loop of the system.

use super::digraph::{Digraph, Flags, Id};
use super::explorer::{Explorer, Stop};
use super::store::Store;
use crate::semantics::engine::events::Log;
use crate::semantics::engine::transition::{Agent, Move, Slot};

pub struct Unfolded {
    store: Store,
    graph: Digraph,
    /// For each configuration, the move of each of its edges.
    moves: Vec<Vec<Move>>,
    /// For each configuration, the agents that could move.
    able: Vec<Vec<Agent>>,
    fair: Vec<Vec<Id>>,
}

impl Unfolded {
    /// The real configurations of a component that undisturbed moves reach from one of them.
    pub fn new(explorer: &Explorer, component: &[Id], start: &[Slot]) -> Result<Unfolded, Stop> {
        let running = explorer.running;
        let mut unfolded = Unfolded {
            store: Store::new(running.width),
            graph: Digraph::default(),
            moves: Vec::new(),
            able: Vec::new(),
            fair: Vec::new(),
        };
        unfolded.store.insert(start);
        while unfolded.graph.len() < unfolded.store.len() {
            if unfolded.store.len() > explorer.room_to_unfold() {
                return Err(Stop::Budget);
            }
            let config = unfolded.store.get(unfolded.graph.len() as Id).to_vec();
            let possible: Vec<Move> = explorer
                .environment
                .all_moves(running, &config)
                .into_iter()
                .filter(|it| !it.is_disturbance())
                .collect();
            let (mut edges, mut moves) = (Vec::new(), Vec::new());
            for &chosen in &possible {
                let mut next = config.clone();
                running.apply(&mut next, chosen, &mut Log::default())?;
                if explorer.id_of(&next).is_some_and(|id| component.binary_search(&id).is_ok()) {
                    edges.push((unfolded.store.insert(&next), 0));
                    moves.push(chosen);
                }
            }
            unfolded.graph.push(&edges);
            unfolded.moves.push(moves);
            unfolded.able.push(possible.into_iter().map(Move::agent).collect());
        }
        let components = unfolded.graph.cyclic_components(&unfolded.graph.reversed(unfolded.store.len()), |_, _| true);
        let is_fair = |component: &Vec<Id>| {
            unfolded.able[component[0] as usize].iter().all(|&agent| unfolded.gets_its_turn(component, agent))
        };
        unfolded.fair = components.into_iter().filter(is_fair).collect();
        Ok(unfolded)
    }

    pub fn has_fair_cycle(&self) -> bool {
        !self.fair.is_empty()
    }

    fn move_between(&self, from: Id, to: Id, by: Option<Agent>) -> Option<Move> {
        let mut edges = self.graph.edges(from).zip(&self.moves[from as usize]);
        edges
            .find(|((target, _), chosen)| *target == to && by.is_none_or(|agent| chosen.agent() == agent))
            .map(|(_, chosen)| *chosen)
    }

    /// Whether the agent moves on this edge, or cannot move after it.
    fn serves(&self, from: Id, to: Id, agent: Agent) -> bool {
        !self.able[to as usize].contains(&agent) || self.move_between(from, to, Some(agent)).is_some()
    }

    fn gets_its_turn(&self, component: &[Id], agent: Agent) -> bool {
        component.iter().any(|&from| {
            self.graph.edges(from).any(|(to, _)| component.binary_search(&to).is_ok() && self.serves(from, to, agent))
        })
    }

    /// The moves to a fair cycle, and those round it.
    pub fn lasso(&self) -> Option<(Vec<Move>, Vec<Move>)> {
        let component = self.fair.iter().min_by_key(|component| component[0])?;
        let walk = |at: &mut Id, moves: &mut Vec<Move>, path: Vec<(Id, Flags)>, by: Option<Agent>| {
            for (to, _) in path {
                let from = std::mem::replace(at, to);
                moves.extend(self.move_between(from, to, by).or_else(|| self.move_between(from, to, None)));
            }
        };
        let (start, is_inside) = (component[0], |vertex: Id, _| component.binary_search(&vertex).is_ok());
        let (mut at, mut stem, mut round) = (0, Vec::new(), Vec::new());
        if start != 0 {
            walk(&mut at, &mut stem, self.graph.path(0, |_, _| true, |_, to, _| to == start)?, None);
        }
        for &agent in &self.able[start as usize] {
            if !round.iter().any(|chosen: &Move| chosen.agent() == agent) {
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
