//! Runs the rules on a file.

use super::cause::name_causes;
use super::machine::check_machine;
use super::{allow, copies};
use crate::finding::Finding;
use crate::finding::allow_comments::allows;
use crate::finding::depth::Depth;
use crate::model::Name;
use crate::query::checks::FileCheck;
use crate::query::database::Db;
use crate::query::problems::Problem;
use crate::rules::behaviour::command_loop;
use crate::rules::behaviour::lost_lines::mark_wider_loop;
use crate::rules::behaviour::oscillation;
use crate::rules::names::{duplicates, requirements, undeclared};
use crate::rules::project::{hierarchy, versions};
use crate::rules::toolchain::{crashes, mistranslated, syntax};
use crate::source::codes::Code;
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::system::generated::is_generated;
use rustc_hash::FxHashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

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
    let check = FileCheck::new(db, system, file);
    syntax::check_emptiness(&check, &mut found);
    syntax::check_passed_over(db, file, &mut found);
    hierarchy::check(db, system, file, &mut found);
    requirements::check(&check, &mut found);
    duplicates::check_file(&check, &mut found);
    mistranslated::check(&check, &mut found);
    crashes::check_file(&check, &mut found);
    let uses_undeclared = undeclared::check(&check, &mut found);
    for machine in check.machines() {
        db.unwind_if_revision_cancelled();
        if versions::check_version(machine, &mut found) {
            check_machine(machine, uses_undeclared.contains(&machine.index), &mut found);
        }
    }
    versions::mark(&check, &mut found);
    copies::mark(&check, &mut found, |original| &quick_findings(db, system, original).0);
    found.iter_mut().for_each(|finding| finding.nodes.sort_by(Name::natural_order));
    (found, check.into_problems())
}

#[salsa::tracked(returns(deref))]
fn command_loops_in(db: &dyn Db, system: System, file: SourceFile) -> Vec<Finding> {
    let mut found = command_loop::check_file(db, system, file);
    if !found.is_empty() {
        copies::mark(&FileCheck::new(db, system, file), &mut found, |original| command_loops_in(db, system, original));
    }
    found
}

#[salsa::tracked(returns(deref))]
fn oscillations_in(db: &dyn Db, system: System, file: SourceFile) -> Vec<Finding> {
    let mut found = oscillation::check_file(db, system, file);
    copies::mark(&FileCheck::new(db, system, file), &mut found, |original| oscillations_in(db, system, original));
    found
}

/// The findings of a file as users see them.
pub fn findings(db: &dyn Db, system: System, file: SourceFile, depth: Depth) -> Vec<Finding> {
    let mut found = quick_findings(db, system, file).0.clone();
    let is_checked = file.kind(db) != FileKind::Fragment && !found.iter().any(|it| it.code == Code::LimitExceeded);
    let wider = |finding: &Finding| mark_wider_loop(&quick_findings(db, system, file).0, finding.clone());
    if is_checked && depth >= Depth::Full {
        found.extend(command_loops_in(db, system, file).iter().map(wider));
    }
    if is_checked && depth == Depth::Deep {
        found.extend(oscillations_in(db, system, file).iter().map(wider));
    }
    if is_checked && !allows(db, file).is_empty() {
        allow::apply(&FileCheck::new(db, system, file), allows(db, file), depth, &mut found);
    }
    found.sort_by_key(|finding| (finding.span.range.start(), finding.code));
    if !found.is_empty() {
        name_causes(&FileCheck::new(db, system, file), &mut found);
    }
    let severities = &system.settings(db).severities;
    found.retain_mut(|finding| match severities.iter().find(|(code, _)| *code == finding.code) {
        Some(&(_, chosen)) => chosen.map(|severity| finding.severity = severity).is_some(),
        None => true,
    });
    found
}

/// Without those in a generated domain whose cause an earlier one has, there or in another such domain.
pub fn findings_once_for_all_copies(db: &dyn Db, system: System, file: SourceFile, depth: Depth) -> Vec<Finding> {
    let mut found = findings(db, system, file, depth);
    let is_copy = |file: SourceFile| file.kind(db) == FileKind::Domain && is_generated(db, system, file);
    if is_copy(file) {
        let mut seen = FxHashSet::default();
        found.retain(|it| it.copied_from.is_some() || seen.insert(it.cause.clone()));
        for &earlier in system.files(db).iter().take_while(|&&it| it != file).filter(|&&it| is_copy(it)) {
            if found.iter().all(|it| it.copied_from.is_some()) {
                break;
            }
            let told: FxHashSet<String> = findings(db, system, earlier, depth).into_iter().map(|it| it.cause).collect();
            found.retain(|it| it.copied_from.is_some() || !told.contains(&it.cause));
        }
    }
    found
}

/// It stays the same for as long as all that the findings rest on does, the lines of their places included.
#[salsa::tracked(returns(copy))]
pub fn stamp_of_findings(db: &dyn Db, system: System, file: SourceFile, depth: Depth) -> u64 {
    static STAMPS: AtomicU64 = AtomicU64::new(0);
    for finding in findings_once_for_all_copies(db, system, file, depth) {
        finding.related.iter().map(|(span, _)| span.file).chain([file]).for_each(|file| _ = file.text(db));
    }
    STAMPS.fetch_add(1, Ordering::Relaxed)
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
