//! Who can look at a unit between the sending of a command and its taking. See `step/taking.rs`.

use crate::model::{SubjectId, WithIds};
use crate::semantics::engine::program::transition::{Operation, UnitId};
use crate::semantics::engine::program::{Program, Stage};
use crate::semantics::engine::state::system::{Selection, TransitionSystem};
use std::collections::BTreeSet;

/// Clauses are tried while nodes run in two cases: a node comes to a `wait_for`, or changes a set.
pub fn add_onlookers(system: &mut TransitionSystem) {
    if system.sets.is_empty() && !system.programs().any(Program::has_wait_for) {
        return;
    }
    let nodes = || system.units.iter().with_ids::<UnitId>().filter_map(|(id, it)| Some((id, it, it.program.as_ref()?)));
    let changes_sets = |it: &Program| it.operations().any(|(it, _)| matches!(it, Operation::ChangeSet { .. }));
    // One is as good as many, once it is not the sender.
    let changers: Vec<UnitId> = nodes().filter(|(.., it)| changes_sets(it)).map(|it| it.0).take(2).collect();
    let mut pairs = BTreeSet::new();
    for (id, unit, program) in nodes() {
        let mut add = |subjects: BTreeSet<SubjectId>, onlookers: &[UnitId]| {
            for seen in subjects.into_iter().flat_map(|subject| system.candidates(id, subject)) {
                pairs.extend(onlookers.iter().map(|&onlooker| (seen, onlooker)));
            }
        };
        let awaited = program.locations.iter().flat_map(|location| match &location.stage {
            Stage::Listening(clauses) => &clauses[..],
            _ => &[],
        });
        add(awaited.flat_map(|it| it.names.iter().copied()).collect(), &[id]);
        let changes =
            |&subject: &SubjectId| matches!(unit.selections[subject], Selection::Sets(_) | Selection::Parameter);
        // A `stay_in_state` clause that is woken has the later ones tried too, whatever they name.
        if program.reactions().any(|it| it.names.iter().any(changes)) {
            add(program.reactions().flat_map(|it| it.names.iter().copied()).collect(), &changers);
            pairs.extend(changers.iter().map(|&changer| (id, changer)));
        }
    }
    pairs.into_iter().for_each(|(seen, onlooker)| system.units[seen].onlookers.push(onlooker));
}
