//! Types that stand in several files: `conflicting-type`.

use crate::finding::Finding;
use crate::model::Machine;
use crate::query::checks::{FileCheck, MachineCheck};
use crate::source::codes::Code;
use crate::source::declarations::{DeclarationId, machine_at};
use crate::source::inputs::{FileKind, file_name};
use crate::source::outline::outline;
use crate::source::span::span_at;
use crate::system::scope::Scope;

/// The version of this type that counts, if it is in another file.
pub fn other_version<'a>(check: MachineCheck<'a>) -> Option<(DeclarationId, &'a Machine)> {
    let Scope::Template { catalog, .. } = check.file.scope else { return None };
    let declaration = catalog.get(check.name())?.declaration;
    (declaration.file != check.file.file).then(|| Some((declaration, &**machine_at(check.file.db, declaration)?)))?
}

/// An export and a template of one type write the same things in different ways, so sites cannot be compared.
fn is_same_type(check: MachineCheck, declaration: DeclarationId, other: &Machine) -> bool {
    let words = |text: &'_ str| -> Vec<String> {
        let code = smi_syntax::lex(text).filter(|it| !it.kind.is_trivia());
        code.skip_while(|it| !it.is_any(&["parameters", "function", "state"])).map(|it| it.text.to_owned()).collect()
    };
    let other_text =
        &outline(check.file.db, declaration.file).text[declaration.item(check.file.db).range_of(other.site)];
    let (own, other_words) = (words(check.text(check.machine.site)), words(other_text));
    let is_alike = |(a, b): (&String, &String)| if a.starts_with('"') { a == b } else { a.eq_ignore_ascii_case(b) };
    check.machine.associated == other.associated
        && own.len() == other_words.len()
        && own.iter().zip(&other_words).all(is_alike)
}

/// Reports a version that differs from the one that counts. Says whether this one is to be checked: a replaced
/// version in an export is history, but a template is a file that somebody may be editing.
pub fn check_version(check: MachineCheck, found: &mut Vec<Finding>) -> bool {
    let Some((declaration, other)) = other_version(check) else { return true };
    let db = check.file.db;
    if !is_same_type(check, declaration, other) {
        let message = format!(
            "type `{}` differs from the one in {}, which is the one that counts",
            check.name(),
            file_name(db, declaration.file)
        );
        let finding = check.finding(Code::ConflictingType, check.machine.name.site, None, message);
        found.push(
            finding
                .related(span_at(db, declaration, other.name.site), "this version counts")
                .note("which of them runs depends on which is imported last")
                .help("export the type again, or leave the outdated file out with `exclude` in smi-lsp.toml"),
        );
    }
    check.file.file.kind(db) == FileKind::Template
}

/// Marks the findings of a version that does not count.
pub fn mark<'a>(check: &'a FileCheck<'a>, found: &mut [Finding]) {
    for finding in found.iter_mut().filter(|finding| finding.machine.is_some() && finding.code != Code::ConflictingType)
    {
        let Some(machine) = check.machine_at_offset(finding.span.sml_range().start()) else { continue };
        let Some((declaration, other)) = other_version(machine) else { continue };
        // It is most likely a backup.
        finding.fixes.iter_mut().for_each(|fix| fix.is_safe = false);
        finding.copied_from = is_same_type(machine, declaration, other).then_some(declaration.file);
    }
}
