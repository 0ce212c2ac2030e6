//! Termination: which subtrees come to rest when they are left alone.
//!
//! A node sends only so many commands if it gets only so many, and no clause that sends lies on a cycle of its clauses.
//! So from the top down, all commands are finite. Then from the bottom up so are all reports, unless a device goes
//! round by itself or a node has a local loop.

use super::abstraction::{Abstraction, ChildGroup, Conduct, Subtree};
use super::paths::Path;
use super::shapes::ShapeId;
use crate::model::{ClauseId, Name, StateId, SubjectId, WithIds};
use crate::semantics::engine::state::system::Selection;
use crate::semantics::outcome::Step;
use crate::system::context::{Context, Group, Role, Trust};
use crate::verify::budget::Budget;
use crate::verify::machine::graph::StateGraph;
use crate::verify::machine::loops;
use crate::verify::machine::reach::{self, Firing};
use std::time::Duration;

const SOLVER_TIME: Duration = Duration::from_secs(20);

/// For each subtree.
pub fn terminates(budget: &Budget, abstraction: &Abstraction) -> Vec<bool> {
    let (budget, mut rests) = (budget.share(4).within(SOLVER_TIME), Vec::new());
    for (id, subtree) in abstraction.subtrees.iter().with_ids::<ShapeId>() {
        rests.push(
            subtree.child_groups.iter().all(|group| rests[group.subtree])
                && terminates_by_itself(&budget, abstraction, id),
        );
    }
    rests
}

fn terminates_by_itself(budget: &Budget, abstraction: &Abstraction, id: ShapeId) -> bool {
    let subtree = &abstraction.subtrees[id];
    let (program, responses) = match &subtree.conduct {
        Conduct::Device(moves) => return moves.rests(),
        Conduct::Node { program, responses } => (program, responses),
    };
    let body = &program.machine.body;
    let context = context(abstraction, id);
    let reach = reach::explore(budget, body, &context);
    // A clause that others shadow can still fire while a child is busy.
    let can_fire = |clause: ClauseId| {
        subtree.reachable[clause.state] && !matches!(reach.firing(clause), Firing::Ghost | Firing::NeverTrue)
    };
    let responses: Vec<&(ClauseId, Path)> = responses.iter().filter(|(clause, _)| can_fire(*clause)).collect();
    let components =
        StateGraph::new(body.states.len(), responses.iter().map(|(clause, path)| (clause.state, path.end)))
            .components();
    let is_on_cycle = |from: StateId, to: StateId| components.iter().any(|it| it.contains(&from) && it.contains(&to));
    let is_step = |&&(clause, ref path): &&(ClauseId, Path)| {
        Step { clause, to: path.end }.requires(body, subtree.sends(path), path.has_side_effects) == [true; 3]
    };
    // A comparison can have another value by the time that the next clause asks.
    (body.comparisons.is_empty() || responses.iter().all(|(clause, path)| !is_on_cycle(clause.state, path.end)))
        && responses.iter().all(|it| is_step(it) || !is_on_cycle(it.0.state, it.1.end))
        && loops::has_other_than(budget, body, &context, &[]) == Ok(false)
}

/// Each child may be in any state that it can reach.
fn context(abstraction: &Abstraction, id: ShapeId) -> Context {
    let Subtree { child_groups, .. } = &abstraction.subtrees[id];
    let group = |group: &ChildGroup| {
        let states =
            abstraction.unit(group.subtree).kind.states.iter().zip(&abstraction.subtrees[group.subtree].reachable);
        let states: Vec<Name> = states.filter(|(_, is_reached)| **is_reached).map(|(state, _)| state.clone()).collect();
        Group {
            subjects: group.subjects.clone(),
            when_excluded: None,
            absences: Vec::new(),
            count: (group.count < states.len()).then_some(group.count as u32),
            states,
            colours: Vec::new(),
            has_other_state: false,
            may_be_absent: false,
            is_self: false,
            may_be_busy: false,
            trust: Trust::Known,
        }
    };
    let role = |(subject, selection): (SubjectId, &Selection)| Role {
        groups: (0..child_groups.len()).filter(|&it| child_groups[it].subjects.contains(&subject)).collect(),
        deleted: matches!(selection, Selection::Deleted),
        ..Role::default()
    };
    Context {
        groups: child_groups.iter().map(group).collect(),
        roles: abstraction.unit(id).selections.iter().with_ids().map(role).collect(),
    }
}
