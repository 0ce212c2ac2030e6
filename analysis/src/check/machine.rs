//! Runs the rules on one machine.

use crate::finding::Finding;
use crate::model::Name;
use crate::query::checks::{FileCheck, MachineCheck, Selections};
use crate::query::database::Db;
use crate::query::problems::Problem;
use crate::rules::behaviour::{dead_code, local_loop, resting};
use crate::rules::names::{child_names, duplicates, own_names, repeated, undeclared};
use crate::rules::toolchain::{crashes, generation, style, value_types};
use crate::source::codes::Code;
use crate::source::declarations::DeclaredMachine;
use crate::source::inputs::System;
use crate::source::outline::Outline;
use crate::system::context::Trust;
use std::sync::Arc;

/// What the rules find in one machine. Its positions count from the start of the declaration, so it outlives the edits
/// of all others.
pub struct Checked {
    pub findings: Vec<Finding>,
    pub uses_undeclared: bool,
    /// They stay in their pool for the next check as long as they are held here.
    _problems: Vec<Arc<Problem>>,
}

#[salsa::tracked(no_eq)]
pub fn checked_machine<'db>(db: &'db dyn Db, system: System, declared: DeclaredMachine<'db>) -> Checked {
    let (id, outline) = (declared.id(db), Outline::of_one_item(declared.parsed(db).clone()));
    let (file, mut findings) = (FileCheck::of_part(db, system, id, &outline), Vec::new());
    let check = file.machine(id.item);
    let uses_undeclared = check.is_some_and(undeclared::is_used_by);
    check.into_iter().for_each(|check| check_machine(check, uses_undeclared, Faults::HoldBack, &mut findings));
    findings.iter_mut().for_each(|finding| finding.nodes.sort_by(Name::natural_order));
    Checked { findings, uses_undeclared, _problems: file.into_problems() }
}

/// What an error in a machine does to the checks that it would mislead.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Faults {
    HoldBack,
    Ignore,
}

pub fn check_machine(check: MachineCheck, uses_undeclared: bool, faults: Faults, found: &mut Vec<Finding>) {
    let first = found.len();
    own_names::check(check, found);
    duplicates::check_within(check, found);
    repeated::check(check, found);
    let selections = Selections::new(check);
    child_names::check(check, &selections, found);
    value_types::check(check, &selections, found);
    crashes::check_behaviour(check, &selections, found);
    style::check(check, found);
    if !check.machine.is_verified() {
        return;
    }

    let holds_back = |it: &&Finding| faults == Faults::HoldBack && it.holds_back_checks();
    let faults: Vec<Code> = found[first..].iter().filter(holds_back).map(|it| it.code).collect();
    let contexts = check.contexts(false);
    let losses = generation::check(check, &contexts, found);
    crashes::check_emptied_branches(check, &contexts, found);
    let with_partitions = check.file.system.settings(check.file.db).partitions;
    let gave_up = local_loop::check(check, &contexts, &losses, with_partitions, found);
    let sees_undeclared =
        contexts.iter().flat_map(|it| &it.context.groups).any(|group| group.trust == Trust::Undeclared);
    if uses_undeclared || sees_undeclared || gave_up {
        return;
    }
    if faults.is_empty() {
        let with_removals = check.file.scope.contexts_with_removals(check.machine, check.index);
        dead_code::check(check, with_removals.as_ref().unwrap_or(&contexts), found);
    }
    let is_undecided = found[first..].iter().any(|it| it.code == Code::Undecided);
    // That one is a loop, and leaves the rest as it was meant.
    if !is_undecided && faults.iter().all(|&code| code == Code::MoveToOwnState) {
        resting::check(check, &contexts, found);
    }
}
