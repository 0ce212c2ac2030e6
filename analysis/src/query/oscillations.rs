//! The search for oscillations below a node.

use super::database::Db;
use crate::model::ClauseId;
use crate::semantics::engine::build::assembly::{Options, assemble};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::source::inputs::{SourceFile, System};
use crate::system::binding::Top;
use crate::system::network::NodeId;
use crate::system::network::build::network_of_domain;
use crate::system::network::types::network_of_types;
use crate::system::shapes::{Counts, ShapeId, Shapes};
use crate::verify::budget::Budget;
use crate::verify::explicit::oscillation::{self, Oscillation};
use crate::verify::explicit::outcome::Stop;

/// Configurations for one kind of subtree, unless the user gives a budget.
const DEFAULT_BUDGET: usize = 500_000;

/// The system that is searched for a node, and the answer.
pub fn oscillation_at(
    db: &dyn Db,
    top: Top,
    budget: usize,
    passed_over: &[ClauseId],
) -> Result<(TransitionSystem, Oscillation), Stop> {
    let system = assemble(top, Options { counter_abstraction: true, full_sets: true, ..Options::default() })?;
    let _alone = db.shared().deep_search.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    let answer = oscillation::search(&Budget::of_configurations(db, budget, db.search_memory()), &system, passed_over);
    Ok((system, answer))
}

pub fn oscillation_budget(db: &dyn Db, system: System) -> usize {
    system.settings(db).budget.unwrap_or(DEFAULT_BUDGET)
}

#[salsa::tracked(returns(deref), no_eq)]
pub fn exact_shapes(db: &dyn Db, system: System, domain: Option<SourceFile>) -> Vec<Result<ShapeId, NodeId>> {
    let shapes = Shapes::new(
        domain.map_or_else(|| network_of_types(db, system), |file| network_of_domain(db, file)),
        Counts::Exact,
    );
    // A subtree with shared nodes is like no other.
    NodeId::below(shapes.structure.form_of.len())
        .map(|node| shapes.of(node).filter(|_| !shapes.structure.has_shared_below[node]).ok_or(node))
        .collect()
}
