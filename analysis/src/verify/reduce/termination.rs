//! Which subtrees come to rest when they are left alone, and whether a wait can last for ever.
//!
//! A node sends only so many commands if it gets only so many, and no clause that sends lies on a cycle of its clauses.
//! So from the top down, all commands are finite. Then from the bottom up so are all reports, unless a device goes
//! round by itself or a node has a local loop.

use super::paths::Way;
use super::tree::{Brood, Conduct, Shape, ShapeId, Tree};
use crate::model::{ClauseId, Name, StateId, SubjectId};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::system::{Running, Selection};
use crate::system::context::{Context, Group, Role, Trust};
use crate::verify::budget::Budget;
use crate::verify::machine::graph::StateGraph;
use crate::verify::machine::loops;
use crate::verify::machine::reach::{self, Firing};
use std::collections::BTreeSet;
use std::time::Duration;

const SOLVER_TIME: Duration = Duration::from_secs(20);

/// For each shape.
pub fn comes_to_rest(budget: &Budget, tree: &Tree) -> Vec<bool> {
    let (budget, mut rests) = (Budget::of_time(budget.supervisor, SOLVER_TIME), Vec::new());
    for (id, shape) in tree.shapes.iter().enumerate() {
        rests.push(shape.broods.iter().all(|brood| rests[brood.shape]) && rests_by_itself(&budget, tree, id));
    }
    rests
}

fn rests_by_itself(budget: &Budget, tree: &Tree, id: ShapeId) -> bool {
    let shape = &tree.shapes[id];
    let (program, responses) = match &shape.conduct {
        Conduct::Device(moves) => return moves.rests(),
        Conduct::Node { program, responses } => (program, responses),
    };
    let body = &program.machine.body;
    let context = context(tree, id);
    let reach = reach::explore(budget, body, &context);
    // A clause that others shadow can still fire while a child is busy.
    let can_fire = |clause: ClauseId| {
        shape.reachable[clause.state] && !matches!(reach.firing(clause), Firing::Ghost | Firing::NeverTrue)
    };
    let responses: Vec<&(ClauseId, Way)> = responses.iter().filter(|(clause, _)| can_fire(*clause)).collect();
    let components =
        StateGraph::new(body.states.len(), responses.iter().map(|(clause, way)| (clause.state, way.end))).components();
    let is_on_cycle = |from: StateId, to: StateId| components.iter().any(|it| it.contains(&from) && it.contains(&to));
    let is_step = |&&(clause, ref way): &&(ClauseId, Way)| {
        let is_self_move = way.end == clause.state && body.when(clause).response.destination().is_some();
        !shape.sends(way) && !way.is_loud && !is_self_move
    };
    // A comparison can have another value by the time that the next clause asks.
    body.comparisons.iter().all(|_| responses.iter().all(|(clause, way)| !is_on_cycle(clause.state, way.end)))
        && responses.iter().all(|it| is_step(it) || !is_on_cycle(it.0.state, it.1.end))
        && loops::has_other_than(budget, body, &context, &[]) == Ok(false)
}

/// Each child may be in any state that it can reach.
fn context(tree: &Tree, id: ShapeId) -> Context {
    let Shape { broods, .. } = &tree.shapes[id];
    let group = |brood: &Brood| {
        let states = tree.unit(brood.shape).kind.states.iter().zip(&tree.shapes[brood.shape].reachable);
        let states: Vec<Name> = states.filter(|(_, is_reached)| **is_reached).map(|(state, _)| state.clone()).collect();
        Group {
            subjects: brood.subjects.clone(),
            when_excluded: None,
            count: (brood.count < states.len()).then_some(brood.count as u32),
            states,
            has_other_state: false,
            may_be_absent: false,
            is_self: false,
            may_be_busy: false,
            trust: Trust::Known,
        }
    };
    let role = |(subject, selection): (SubjectId, &Selection)| Role {
        groups: (0..broods.len()).filter(|&it| broods[it].subjects.contains(&subject)).collect(),
        deleted: matches!(selection, Selection::Deleted),
        changes: false,
    };
    Context {
        groups: broods.iter().map(group).collect(),
        roles: tree.unit(id).selections.iter().enumerate().map(role).collect(),
    }
}

/// Each unit that can be locked, with each node that can lock it. `None` if some node has a `wait_for`.
pub fn locks(running: &Running) -> Option<BTreeSet<(UnitId, UnitId)>> {
    let mut locks = BTreeSet::new();
    for (id, unit) in running.units.iter().enumerate() {
        let mut locked = BTreeSet::new();
        for place in unit.program.iter().flat_map(|program| &program.places) {
            match &place.stage {
                Stage::Listening(_) => return None,
                Stage::Locking(subjects) => locked.extend(subjects.iter().copied()),
                _ => {}
            }
        }
        locks.extend(locked.into_iter().flat_map(|subject| running.candidates(id, subject)).map(|target| (target, id)));
    }
    Some(locks)
}

/// In a tree locks go only downwards. If no target has two holders there is no
/// circle, and a request is then served unless clauses keep overtaking it.
pub fn waits_end(tree: &Tree, locks: &BTreeSet<(UnitId, UnitId)>, rests: impl Fn(ShapeId) -> bool) -> bool {
    let targets: BTreeSet<UnitId> = locks.iter().map(|&(target, _)| target).collect();
    let is_served = |&target: &UnitId| match &tree.shapes[tree.shape_of[target]].conduct {
        // While its only parent waits, a subtree is left alone.
        Conduct::Node { responses, .. } if !responses.is_empty() => {
            rests(if tree.has_shared { tree.top() } else { tree.shape_of[target] })
        }
        _ => true,
    };
    targets.len() == locks.len() && targets.iter().all(is_served)
}
