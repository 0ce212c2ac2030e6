//! One cause, one finding: types that stand in several files (`conflicting-type`), and the copies of types in
//! generated domains.

use super::finding::Finding;
use crate::model::{Key, Machine, Name};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::source::codes::Code;
use crate::source::inputs::{FileKind, SourceFile, file_name};
use crate::source::outline::{Home, machine_at, outline};
use crate::source::span::span_at;
use crate::system::catalog::catalog;
use crate::system::generated::generated_domain;
use crate::system::scope::Scope;

/// The version of this type that counts, if it is in another file.
pub fn other_version<'a>(check: MachineCheck<'a>) -> Option<(Home, &'a Machine)> {
    let Scope::Template { catalog, .. } = check.file.scope else { return None };
    let home = catalog.get(check.name())?.home;
    (home.file != check.file.file).then(|| Some((home, &**machine_at(check.file.db, home)?)))?
}

/// An export and a template of one type write the same things in different ways, so sites cannot be compared.
fn is_same_type(check: MachineCheck, home: Home, other: &Machine) -> bool {
    let words = |text: &'_ str| -> Vec<String> {
        let code = smi_syntax::lex(text).filter(|it| !it.kind.is_trivia());
        code.skip_while(|it| !it.is_any(&["parameters", "function", "state"])).map(|it| it.text.to_owned()).collect()
    };
    let other_text = &outline(check.file.db, home.file).text[home.piece(check.file.db).range_of(other.site)];
    let (own, other_words) = (words(check.text(check.machine.site)), words(other_text));
    let is_alike = |(a, b): (&String, &String)| if a.starts_with('"') { a == b } else { a.eq_ignore_ascii_case(b) };
    check.machine.associated == other.associated
        && own.len() == other_words.len()
        && own.iter().zip(&other_words).all(is_alike)
}

/// Reports a version that differs from the one that counts. Says whether this one is to be checked: a replaced
/// version in an export is history, but a template is a file that somebody may be editing.
pub fn check_version(check: MachineCheck, found: &mut Vec<Finding>) -> bool {
    let Some((home, other)) = other_version(check) else { return true };
    let db = check.file.db;
    if !is_same_type(check, home, other) {
        let message = format!(
            "type `{}` differs from the one in {}, which is the one that counts",
            check.name(),
            file_name(db, home.file)
        );
        let finding = check.finding(Code::ConflictingType, check.machine.name.site, None, message);
        found.push(
            finding
                .related(span_at(db, home, other.name.site), "this version counts")
                .note("which of them runs depends on which is imported last")
                .help("export the type again, or leave the outdated file out with `exclude` in smi-lsp.toml"),
        );
    }
    check.file.file.kind(db) == FileKind::Template
}

/// The type that a generated class was made from.
pub fn template_of(check: MachineCheck) -> Option<Home> {
    let FileCheck { db, system, file, .. } = *check.file;
    if file.kind(db) != FileKind::Domain {
        return None;
    }
    let framework = check.machine.framework_type().map(Name::new);
    let type_name = generated_domain(db, system, file).copies.get(&check.index).or(framework.as_ref())?;
    catalog(db, system).get(type_name).map(|entry| entry.home)
}

/// Marks the findings that are only inherited from another file.
pub fn mark<'a>(check: &'a FileCheck<'a>, found: &mut [Finding], findings_of: impl Fn(SourceFile) -> &'a [Finding]) {
    for finding in found.iter_mut().filter(|finding| finding.machine.is_some() && finding.code != Code::ConflictingType)
    {
        let piece = check.outline.piece_at(finding.span.sml_range().start());
        let Some(machine) = piece.and_then(|piece| check.machine(piece)) else { continue };
        if other_version(machine).is_some() {
            // A version that does not count is most likely a backup.
            finding.fixes.iter_mut().for_each(|fix| fix.is_safe = false);
        }
        if let Some((home, _)) = other_version(machine).filter(|&(home, other)| is_same_type(machine, home, other)) {
            finding.copied_from = Some(home.file);
        } else if let Some(home) = template_of(machine) {
            // A clause may be dead in one node and alive in its type. Any other fault that the template lacks shows
            // that the domain is out of date, and it is the domain that runs.
            let is_of_node = matches!(finding.code, Code::DeadWhen | Code::UnreachableState | Code::OneWayStates);
            let type_name = machine_at(check.db, home).map(|template| &template.name.name);
            let is_original = |it: &Finding| it.machine.as_ref() == type_name && is_same_fault(it, finding);
            if is_of_node || findings_of(home.file).iter().any(is_original) {
                finding.copied_from = Some(home.file);
            } else {
                finding.notes.push(format!(
                    "{} does not have this fault: generate the domain again",
                    file_name(check.db, home.file)
                ));
            }
        }
    }
}

fn is_same_fault(a: &Finding, b: &Finding) -> bool {
    let states =
        |finding: &'_ Finding| -> Vec<Key> { finding.evidence.cycle().iter().map(|step| step.state.key()).collect() };
    a.code == b.code && a.state.as_ref().map(Key) == b.state.as_ref().map(Key) && states(a) == states(b)
}
