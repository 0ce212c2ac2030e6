//! Runs the rules on one machine.

use crate::finding::Finding;
use crate::query::checks::{MachineCheck, Selections};
use crate::rules::behaviour::{dead_code, local_loop};
use crate::rules::names::{child_names, duplicates, own_names};
use crate::rules::toolchain::{crashes, generation, style, value_types};
use crate::system::context::Trust;

pub fn check_machine(check: MachineCheck, uses_undeclared: bool, found: &mut Vec<Finding>) {
    let first = found.len();
    own_names::check(check, found);
    duplicates::check_within(check, found);
    let selections = Selections::new(check);
    child_names::check(check, &selections, found);
    value_types::check(check, &selections, found);
    crashes::check_behaviour(check, &selections, found);
    style::check(check, found);
    if !check.machine.is_verified() {
        return;
    }

    let has_fault = uses_undeclared || found[first..].iter().any(Finding::holds_back_checks);
    let contexts = check.contexts(false);
    let losses = generation::check(check, &contexts, found);
    crashes::check_emptied_branches(check, &contexts, found);
    let with_partitions = check.file.system.settings(check.file.db).partitions;
    let gave_up = local_loop::check(check, &contexts, &losses, with_partitions, found);
    let sees_undeclared =
        contexts.iter().flat_map(|it| &it.context.groups).any(|group| group.trust == Trust::Undeclared);
    if !has_fault && !sees_undeclared && !gave_up {
        dead_code::check(check, &contexts, found);
    }
}
