//! Whether a region can rest, with what is known of the shapes below it.

use super::formula::Formula;
use super::memory::Memory;
use super::region::{Commands, Frontier, Member, Region, Seen, Solution};
use super::staying::members_stay;
use crate::model::{ClauseId, Name, StateId};
use crate::semantics::comparison::Answers;
use crate::system::network::{Network, NodeId, NodeKind};
use crate::system::shapes::{ShapeId, Shapes};
use crate::verify::budget::{Budget, GaveUp};
use rustc_hash::FxHashSet;
use std::sync::Arc;

type Rest = Result<Option<Arc<Solution>>, GaveUp>;

pub struct Search<'a> {
    pub budget: &'a Budget<'a>,
    pub network: &'a Network,
    pub shapes: Arc<Shapes>,
    pub memory: Memory,
    /// The questions that this search has given up on.
    hard_rests: FxHashSet<(ShapeId, StateId, Commands)>,
    hard_loops: FxHashSet<(ShapeId, ClauseId)>,
}

impl<'a> Search<'a> {
    pub fn new(budget: &'a Budget<'a>, network: &'a Network, earlier: &Memory) -> Self {
        let (shapes, memory) = earlier.carried_to(network);
        Search { budget, network, shapes, memory, hard_rests: FxHashSet::default(), hard_loops: FxHashSet::default() }
    }

    fn kind(&self, shape: ShapeId) -> &'a NodeKind {
        &self.network.kinds[self.shapes.all[shape].label]
    }

    /// One node over the shapes of its children.
    fn region_of(&self, shape: ShapeId, state: StateId, commands: Commands, goal: Option<ClauseId>) -> Region {
        let shape = &self.shapes.all[shape];
        let frontier = |&(child, selection, count)| Frontier::free(child, count, vec![(0, selection)]);
        Region {
            members: vec![Member { kind: shape.label, state: Some(state), commands, inner_children: Vec::new() }],
            frontier: shape.children.iter().map(frontier).collect(),
            goal,
        }
    }

    /// As if no node were shared. That errs only towards a loop.
    pub fn loops_as_tree(&mut self, node: NodeId, clause: ClauseId) -> Result<bool, GaveUp> {
        self.shapes.of(node).map_or(Ok(true), |shape| Ok(self.repetition(shape, clause)?.is_some()))
    }

    /// How the children of a shape can be, so that it repeats a clause and they all stay.
    pub fn repetition(&mut self, shape: ShapeId, clause: ClauseId) -> Rest {
        if let Some(known) = self.memory.by_shape[shape].solved().loops.get(&clause) {
            return Ok(known.clone());
        } else if self.hard_loops.contains(&(shape, clause)) {
            return Err(GaveUp);
        }
        let region = self.region_of(shape, clause.state, Commands::new(), Some(clause));
        let found = self.solve(&region).map(|it| it.map(Arc::new));
        match &found {
            Ok(found) => _ = self.memory.by_shape[shape].solved().loops.insert(clause, found.clone()),
            Err(GaveUp) => _ = self.hard_loops.insert((shape, clause)),
        }
        found
    }

    /// How the children of a shape can be, so that it stays in `state` under these commands and they all stay too.
    pub fn rest(&mut self, shape: ShapeId, state: StateId, commands: &Commands) -> Rest {
        let Some(machine) = self.kind(shape).logic() else { return Ok(Some(Arc::default())) };
        let declared = &machine.body.states[state];
        let heeded: Commands = commands.iter().filter(|it| declared.action_named(it).is_some()).cloned().collect();
        let key = (state, heeded);
        if let Some(known) = self.memory.by_shape[shape].solved().rests.get(&key) {
            return Ok(known.clone());
        } else if self.hard_rests.contains(&(shape, state, key.1.clone())) {
            return Err(GaveUp);
        }
        let region = self.region_of(shape, state, key.1.clone(), None);
        let rest = stacker::maybe_grow(256 << 10, 4 << 20, || self.solve(&region)).map(|it| it.map(Arc::new));
        match &rest {
            Ok(rest) => _ = self.memory.by_shape[shape].solved().rests.insert(key, rest.clone()),
            Err(GaveUp) => _ = self.hard_rests.insert((shape, state, key.1)),
        }
        rest
    }

    fn can_rest(&mut self, shape: ShapeId, state: StateId, commands: &Commands) -> Result<bool, GaveUp> {
        Ok(self.kind(shape).is_device || self.rest(shape, state, commands)?.is_some())
    }

    /// States in which every node of the region, and all below, stays as it is.
    pub fn solve(&mut self, region: &Region) -> Result<Option<Solution>, GaveUp> {
        let children = self.children(region);
        if let Some(solution) = self.try_uniform_states(region, &children)? {
            return Ok(Some(solution));
        }
        let mut formula = Formula::new(&self.network.kinds, &self.shapes, region, &children);
        if region.members.len() > 1 {
            // A large formula is dear to solve again, so it learns about single commands in advance.
            for (part, commands) in formula.single_commands(region) {
                self.teach(&mut formula, region, part, &commands)?;
            }
        }
        loop {
            self.budget.require_time()?;
            let Some(mut solution) = formula.solve(self.budget)? else { return Ok(None) };
            if !members_stay(self.network, region, &children, &mut solution) {
                return Err(GaveUp);
            }
            let mut is_at_rest = true;
            for part in 0..region.frontier.len() {
                if !self.part_rests(region, &solution, part)? {
                    is_at_rest = false;
                    self.teach(&mut formula, region, part, &solution.received[region.members.len() + part])?;
                }
            }
            if is_at_rest {
                return Ok(Some(solution));
            }
        }
    }

    pub fn children(&self, region: &Region) -> Vec<Vec<Seen<'a>>> {
        let network = self.network;
        let seen =
            |index, kind, selection: u32| Seen { index, kind, subjects: &network.selections[selection as usize] };
        let inner =
            |&(child, selection): &(usize, u32)| seen(child, &network.kinds[region.members[child].kind], selection);
        let mut children: Vec<Vec<Seen>> =
            region.members.iter().map(|it| it.inner_children.iter().map(inner).collect()).collect();
        for (part, frontier) in region.frontier.iter().enumerate() {
            for &(parent, selection) in &frontier.parents {
                children[parent].push(seen(region.members.len() + part, self.kind(frontier.shape), selection));
            }
        }
        children
    }

    /// Tells the formula every state that a part of the frontier leaves under these commands.
    fn teach(
        &mut self,
        formula: &mut Formula,
        region: &Region,
        part: usize,
        commands: &Commands,
    ) -> Result<(), GaveUp> {
        let frontier = &region.frontier[part];
        let kind = self.kind(frontier.shape);
        let Some(machine) = kind.logic() else { return Ok(()) };
        for state in StateId::below(kind.states.len()) {
            if formula.allows(region.members.len() + part, state) && !self.can_rest(frontier.shape, state, commands)? {
                let is_heeded = |command: &&Name| machine.body.states[state].action_named(command).is_some();
                formula.forbid(region.members.len() + part, state, commands.iter().filter(is_heeded));
            }
        }
        Ok(())
    }

    fn part_rests(&mut self, region: &Region, solution: &Solution, part: usize) -> Result<bool, GaveUp> {
        for &state in &solution.occupied[part] {
            if !self.can_rest(region.frontier[part].shape, state, &solution.received[region.members.len() + part])? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A node usually rests with all its children in one state, often the state of its own name. Trying those spares
    /// the solver, and makes neighbours agree about the children that they share.
    fn try_uniform_states(&mut self, region: &Region, children: &[Vec<Seen>]) -> Result<Option<Solution>, GaveUp> {
        const MOST_TRIED: usize = 12;
        let [Member { kind, state: Some(state), .. }] = region.members[..] else { return Ok(None) };
        let mut names = vec![&self.network.kinds[kind].states[state]];
        for name in region.frontier.iter().take(MOST_TRIED).flat_map(|part| &self.kind(part.shape).states) {
            if names.len() < MOST_TRIED && !names.iter().any(|known| known.is(name)) {
                names.push(name);
            }
        }
        let occupied = vec![vec![StateId(0)]; region.frontier.len()];
        let mut solution =
            Solution { states: vec![state], answers: vec![Answers::default()], occupied, received: Vec::new() };
        'names: for name in names {
            for (part, occupied) in region.frontier.iter().zip(&mut solution.occupied) {
                occupied[0] = part.state.or_else(|| self.kind(part.shape).state_named(name)).unwrap_or(StateId(0));
            }
            if members_stay(self.network, region, children, &mut solution) {
                for part in 0..region.frontier.len() {
                    if !self.part_rests(region, &solution, part)? {
                        continue 'names;
                    }
                }
                return Ok(Some(solution));
            }
        }
        Ok(None)
    }
}
