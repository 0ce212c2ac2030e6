//! Command loops: a node keeps sending a command, and nothing below it changes state.
//!
//! Equal subtrees are one *shape*, and a parent needs only to know whether a shape can *rest* in a state under some
//! commands. That is exact for trees. With shared children it errs only towards finding a loop, so each loop is then
//! rebuilt on the real nodes, and those that disagree are solved together (see [`realize`]).

mod formula;
pub mod realize;
mod region;

pub use realize::Witness;

use super::GaveUp;
use crate::model::{ClauseId, Machine, Name, Op, Response, StateId, When, instructions};
use crate::query::database::Db;
use crate::system::network::{Network, NodeId, NodeKind};
use crate::system::shapes::{Counts, ShapeId, Shapes};
use region::{Frontier, Member, Region, Solution};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::{Duration, Instant};

/// After this, whatever still needs the solver is undecided.
pub const TIME_LIMIT: Duration = Duration::from_secs(60);
/// How far below its top a loop is rebuilt for the report, where the shapes already prove it.
const SHOWN_DEPTH: usize = 4;

/// Names of commands, sorted and without repeats.
pub type Commands = smallvec::SmallVec<[Name; 2]>;

pub fn add_command(commands: &mut Commands, name: &Name) -> bool {
    let is_new = !commands.iter().any(|known| known.is(name));
    if is_new {
        let at = commands.partition_point(|known| known < name);
        commands.insert(at, name.clone());
    }
    is_new
}

/// What is known about one `do` clause of one kind.
#[derive(Default)]
pub struct Verdict {
    /// The nodes that can repeat it for ever.
    pub looping: Vec<NodeId>,
    /// For the first of them.
    pub witness: Option<Witness>,
    pub undecided: Vec<NodeId>,
}

/// The verdict on each kind's `do` clauses that loop or are undecided.
pub fn search(db: &dyn Db, network: &Network) -> BTreeMap<(usize, ClauseId), Verdict> {
    let mut verdicts: BTreeMap<_, Verdict> = BTreeMap::new();
    let senders: Vec<Vec<ClauseId>> = network.kinds.iter().map(sending_clauses).collect();
    if senders.iter().all(Vec::is_empty) {
        return verdicts;
    }
    let mut search = Search::new(db, network);
    let mut by_shape: FxHashMap<(ShapeId, ClauseId), Result<bool, GaveUp>> = FxHashMap::default();
    for (node, declared) in network.nodes.iter().enumerate() {
        for &clause in &senders[declared.kind] {
            db.unwind_if_revision_cancelled();
            let as_tree = match search.shapes.of[node] {
                Some(shape) => *by_shape.entry((shape, clause)).or_insert_with(|| search.shape_loops(shape, clause)),
                None => Ok(true),
            };
            if as_tree == Ok(false) {
                continue;
            }
            let key = (declared.kind, clause);
            let has_witness = verdicts.get(&key).is_some_and(|verdict| verdict.witness.is_some());
            let found = match (as_tree, search.shapes.has_shared_below[node]) {
                (Err(gave_up), _) => Err(gave_up),
                (_, true) => search.realize(node, clause, usize::MAX),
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
pub fn witness(db: &dyn Db, network: &Network, node: NodeId, clause: ClauseId) -> Result<Option<Witness>, GaveUp> {
    Search::new(db, network).realize(node, clause, usize::MAX)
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

type Rest = Result<Option<Rc<Solution>>, GaveUp>;

pub struct Search<'a> {
    db: &'a dyn Db,
    network: &'a Network,
    shapes: Shapes,
    rests: FxHashMap<(ShapeId, StateId, Commands), Rest>,
    started: Instant,
}

impl<'a> Search<'a> {
    fn new(db: &'a dyn Db, network: &'a Network) -> Self {
        Search {
            db,
            network,
            shapes: Shapes::new(network, Counts::UpToStates),
            rests: FxHashMap::default(),
            started: Instant::now(),
        }
    }

    fn kind(&self, shape: ShapeId) -> &'a NodeKind {
        &self.network.kinds[self.shapes.all[shape].kind]
    }

    /// One node over the shapes of its children.
    fn region_of(&self, shape: ShapeId, state: StateId, commands: Commands, goal: Option<ClauseId>) -> Region {
        let shape = &self.shapes.all[shape];
        let frontier = |&(child, selection, count)| Frontier::free(child, count, vec![(0, selection)]);
        Region {
            members: vec![Member { kind: shape.kind, state: Some(state), commands, inner_children: Vec::new() }],
            frontier: shape.children.iter().map(frontier).collect(),
            goal,
        }
    }

    fn shape_loops(&mut self, shape: ShapeId, clause: ClauseId) -> Result<bool, GaveUp> {
        Ok(self.solve(&self.region_of(shape, clause.state, Commands::new(), Some(clause)))?.is_some())
    }

    /// How the children of a shape can be, so that it stays in `state` under these commands and they all stay too.
    fn rest(&mut self, shape: ShapeId, state: StateId, commands: &Commands) -> Rest {
        let Some(machine) = self.kind(shape).logic() else { return Ok(Some(Rc::default())) };
        let declared = &machine.body.states[state];
        let heeded: Commands = commands.iter().filter(|it| declared.action_named(it).is_some()).cloned().collect();
        let key = (shape, state, heeded);
        if let Some(known) = self.rests.get(&key) {
            return known.clone();
        }
        let region = self.region_of(shape, state, key.2.clone(), None);
        let rest = stacker::maybe_grow(256 << 10, 4 << 20, || self.solve(&region)).map(|it| it.map(Rc::new));
        self.rests.insert(key, rest.clone());
        rest
    }

    fn can_rest(&mut self, shape: ShapeId, state: StateId, commands: &Commands) -> Result<bool, GaveUp> {
        Ok(self.kind(shape).is_device || self.rest(shape, state, commands)?.is_some())
    }
}
