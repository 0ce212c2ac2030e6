//! Runs the rules on a file.

use super::command_loop::command_loops_in;
use super::depth::Depth;
use super::finding::Finding;
use super::oscillation::oscillations_in;
use super::{
    allow, child_names, copies, duplicates, hierarchy, local_loop, never, own_names, requirements, style, syntax,
    undeclared,
};
use crate::model::Name;
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::database::Db;
use crate::query::problems::Problem;
use crate::source::codes::{Code, Severity};
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::system::context::Trust;
use std::sync::Arc;

/// The quick findings of a file, before `allow` comments and settings apply. With them come the problems that were
/// solved, which stay in their pool for the next check as long as they are held here.
#[salsa::tracked(no_eq)]
pub fn quick_findings(db: &dyn Db, system: System, file: SourceFile) -> (Vec<Finding>, Vec<Arc<Problem>>) {
    let mut found = Vec::new();
    if let Some(refusal) = syntax::refusal(db, file) {
        return (vec![refusal], Vec::new());
    }
    syntax::check(db, file, &mut found);
    if file.kind(db) == FileKind::Fragment {
        return (found, Vec::new());
    }
    hierarchy::check(db, system, file, &mut found);
    let check = FileCheck::new(db, system, file);
    requirements::check(&check, &mut found);
    duplicates::check_file(&check, &mut found);
    let uses_undeclared = undeclared::check(&check, &mut found);
    for machine in check.machines() {
        db.unwind_if_revision_cancelled();
        if copies::check_version(machine, &mut found) {
            check_machine(machine, uses_undeclared.contains(&machine.index), &mut found);
        }
    }
    copies::mark(&check, &mut found, |original| &quick_findings(db, system, original).0);
    found.iter_mut().for_each(|finding| finding.nodes.sort_by(Name::natural_order));
    (found, check.into_problems())
}

fn check_machine(check: MachineCheck, uses_undeclared: bool, found: &mut Vec<Finding>) {
    let first = found.len();
    own_names::check(check, found);
    duplicates::check_machine(check, found);
    child_names::check(check, found);
    style::check(check, found);
    if !check.machine.is_verified() {
        return;
    }
    // A test that fwFSM drops is a fault of its own, like an error; what follows from it would only repeat it.
    let is_fault = |it: &Finding| {
        it.severity == Severity::Error || (it.code, it.severity) == (Code::UnknownType, Severity::Warning)
    };
    let has_fault = uses_undeclared || found[first..].iter().any(is_fault);
    let contexts = check.contexts(false);
    let with_partitions = check.file.system.settings(check.file.db).partitions;
    let gave_up = local_loop::check(check, &contexts, with_partitions, found);
    let sees_undeclared =
        contexts.iter().flat_map(|it| &it.context.groups).any(|group| group.trust == Trust::Undeclared);
    if !has_fault && !sees_undeclared && !gave_up {
        never::check(check, &contexts, found);
    }
}

/// The findings of a file as users see them.
pub fn findings(db: &dyn Db, system: System, file: SourceFile, depth: Depth) -> Vec<Finding> {
    let mut found = quick_findings(db, system, file).0.clone();
    let is_checked = file.kind(db) != FileKind::Fragment && !found.iter().any(|it| it.code == Code::LimitExceeded);
    if is_checked && depth >= Depth::Full {
        found.extend_from_slice(command_loops_in(db, system, file));
    }
    if is_checked && depth == Depth::Deep {
        found.extend_from_slice(oscillations_in(db, system, file));
    }
    if is_checked {
        allow::apply(db, system, file, depth, &mut found);
    }
    let severities = &system.settings(db).severities;
    found.retain_mut(|finding| match severities.iter().find(|(code, _)| *code == finding.code) {
        Some(&(_, chosen)) => chosen.map(|severity| finding.severity = severity).is_some(),
        None => true,
    });
    found.sort_by_key(|finding| (finding.span.range.start(), finding.code));
    found
}

#[cfg(test)]
mod tests {
    use crate::fixture::{Fixture, RACK, check};
    use crate::source::codes::Severity;

    #[test]
    fn the_whole_language_passes() {
        let text = include_str!("../../../syntax/tests/every_form.sml")
            .replace("MAIN\n", "MAIN\n! smi-lsp: allow dead-when\n");
        let errors =
            Fixture::of([("a.sml".into(), text)]).findings().into_iter().filter(|it| it.severity == Severity::Error);
        assert_eq!(errors.map(|it| it.message).collect::<Vec<_>>(), [""; 0]);
    }

    #[test]
    fn the_frameworks_own_types_get_the_static_checks_only() {
        check(&RACK.replace("Rack", "FwChildrenMode"));
    }
}
