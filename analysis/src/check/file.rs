//! Runs the rules on a file.

use super::cause::name_causes;
use super::machine::{Checked, checked_machine};
use super::{allow, copies};
use crate::finding::Finding;
use crate::finding::allow_comments::allows;
use crate::finding::depth::Depth;
use crate::query::checks::FileCheck;
use crate::query::database::Db;
use crate::rules::behaviour::lost_lines::mark_wider_loop;
use crate::rules::behaviour::{command_loop, oscillation};
use crate::rules::names::{duplicates, requirements, undeclared};
use crate::rules::project::{hierarchy, versions};
use crate::rules::toolchain::{crashes, mistranslated, syntax};
use crate::source::codes::Code;
use crate::source::declarations::{DeclarationId, declared_machines};
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::source::outline::outline_of_headings;

/// The quick findings of a file, before `allow` comments and settings apply.
#[salsa::tracked(returns(deref), no_eq)]
pub fn quick_findings(db: &dyn Db, system: System, file: SourceFile) -> Vec<Finding> {
    let mut found = Vec::new();
    if let Some(refusal) = syntax::refusal(db, file) {
        return vec![refusal];
    }
    syntax::check(db, file, &mut found);
    if file.kind(db) == FileKind::Fragment {
        return found;
    }
    let (check, declared) = (FileCheck::new(db, system, file), declared_machines(db, file));
    syntax::check_emptiness(&check, &mut found);
    syntax::check_passed_over(db, file, &mut found);
    hierarchy::check(db, system, file, &mut found);
    requirements::check(&check, &mut found);
    mistranslated::check(&check, &mut found);
    crashes::check_file(&check, &mut found);
    let has_faulty_heading =
        (file.kind(db) == FileKind::Domain || declared.len() > 1) && has_faulty_heading(db, system, file);
    if has_faulty_heading {
        check_headings(&check, &mut found);
    }
    let (mut of_machines, mut is_suspect) = (Vec::new(), vec![has_faulty_heading; declared.len()]);
    for (machine, &declared) in check.machines().zip(declared.iter().flatten()) {
        is_suspect[machine.index] = true;
        if versions::check_version(machine, &mut of_machines) {
            let Checked { findings, uses_undeclared, .. } = checked_machine(db, system, declared);
            of_machines.extend(findings.iter().map(|finding| machine.placed(finding.clone())));
            is_suspect[machine.index] = *uses_undeclared;
        }
    }
    undeclared::check(&check, |item| is_suspect[item], &mut found);
    found.append(&mut of_machines);
    versions::mark(&check, &mut found);
    copies::mark(&check, &mut found, |original| quick_findings(db, system, original));
    found
}

/// The rules that compare declarations with each other, and never look inside a machine.
fn check_headings(check: &FileCheck, found: &mut Vec<Finding>) {
    duplicates::check_file(check, found);
    mistranslated::check_sets(check, found);
    crashes::check_order(check, found);
}

/// If not, an edit inside a machine spares a walk over all the objects and sets of a domain.
#[salsa::tracked(returns(copy))]
fn has_faulty_heading(db: &dyn Db, system: System, file: SourceFile) -> bool {
    let (outline, mut found) = (outline_of_headings(db, file), Vec::new());
    let check = FileCheck::of_part(db, system, DeclarationId { file, item: 0 }, outline);
    check_headings(&check, &mut found);
    undeclared::check(&check, |item| outline.items[item].machine().is_none(), &mut found);
    !found.is_empty()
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
    let mut found = quick_findings(db, system, file).to_vec();
    let is_checked = file.kind(db) != FileKind::Fragment && !found.iter().any(|it| it.code == Code::LimitExceeded);
    let wider = |finding: &Finding| mark_wider_loop(quick_findings(db, system, file), finding.clone());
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
