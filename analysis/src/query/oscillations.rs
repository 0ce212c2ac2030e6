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
use crate::system::numbering::Numbering;
use crate::system::shapes::{Counts, ShapeId, Shapes, children_first};
use crate::verify::budget::Budget;
use crate::verify::explicit::oscillation::{self, Oscillation};
use crate::verify::explicit::outcome::{Run, Stop};
use crate::verify::explicit::spin;
use std::collections::BTreeMap;
use std::rc::Rc;

/// Configurations for one kind of subtree, unless the user gives a budget.
const DEFAULT_BUDGET: usize = 500_000;

/// The system that is searched for a node, and the answer.
pub fn oscillation_at(
    db: &dyn Db,
    top: Top,
    budget: usize,
    passed_over: &[ClauseId],
) -> Result<(TransitionSystem, Oscillation), Stop> {
    let _alone = db.shared().deep_search.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    let search = |full_sets: bool| {
        let system = assemble(top, Options { counter_abstraction: true, full_sets, ..Options::default() })?;
        let budget = Budget::of_configurations(db, budget, db.search_memory());
        let answer = oscillation::search(&budget, &system, system.blank(full_sets), passed_over);
        Ok::<_, Stop>((system, answer))
    };
    match search(true)? {
        (_, Oscillation::Absent) if has_later_members(top) => search(false),
        answer => Ok(answer),
    }
}

pub type Spins = BTreeMap<Vec<ClauseId>, (Rc<TransitionSystem>, Run)>;

fn has_later_members(top: Top) -> bool {
    top.domain.is_some_and(|domain| domain.has_later_members())
}

/// The ways in which a node spins by itself through actions with side effects, by their clauses. With why the search
/// gave up, if it did.
pub fn spins_at(db: &dyn Db, top: Top, budget: usize) -> (Spins, Option<Stop>) {
    let (mut all, mut stop) = (BTreeMap::new(), None);
    for full_sets in [true].into_iter().chain(has_later_members(top).then_some(false)) {
        let system = match assemble(top, Options { top_alone: true, full_sets, ..Options::default() }) {
            Ok(system) => Rc::new(system),
            Err(reason) => return (all, Some(reason.into())),
        };
        let mut found = BTreeMap::new();
        stop = stop
            .or(spin::search(&Budget::of_configurations(db, budget, db.search_memory()), &system, &mut found).err());
        found.into_iter().for_each(|(clauses, run)| _ = all.entry(clauses).or_insert((system.clone(), run)));
    }
    (all, stop)
}

pub fn oscillation_budget(db: &dyn Db, system: System) -> usize {
    system.settings(db).budget.unwrap_or(DEFAULT_BUDGET)
}

#[salsa::tracked(returns(deref), no_eq)]
pub fn exact_shapes(db: &dyn Db, system: System, domain: Option<SourceFile>) -> Vec<Result<ShapeId, NodeId>> {
    let network = domain.map_or_else(|| network_of_types(db, system), |file| network_of_domain(db, file));
    let shapes = Shapes::new(network, Counts::Exact);
    // Where the domains begin makes a difference too.
    let (mut numbering, mut numbers) = (Numbering::default(), vec![ShapeId(0); network.nodes.len()]);
    for node in children_first(network) {
        let links = network.nodes[node]
            .links
            .iter()
            .filter(|it| shapes.of(node).is_some() && !network.kind_of(it.child).is_device);
        let children = links.map(|it| (numbers[it.child], (it.selection, network.is_remote(node, it.child)), 1));
        numbers[node] = numbering.number(shapes.of(node), children.collect());
    }
    // A subtree with shared nodes is like no other.
    let is_tree = |node: NodeId| shapes.of(node).is_some() && !shapes.structure.has_shared_below[node];
    NodeId::below(numbers.len()).map(|node| if is_tree(node) { Ok(numbers[node]) } else { Err(node) }).collect()
}
