//! What `! smi-lsp: allow CODE` comments silence, and `unused-allow`.

use crate::finding::allow_comments::{Allow, MARK};
use crate::finding::depth::Depth;
use crate::finding::{Finding, Fix};
use crate::model::Machine;
use crate::query::checks::FileCheck;
use crate::query::database::Db;
use crate::query::local_loops::merged;
use crate::source::codes::Code;
use crate::source::declarations::machines_in;
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::source::outline::{Item, outline};
use crate::source::readers::exported_types;
use crate::source::span::Span;
use crate::system::context::{Origin, Surroundings};
use crate::system::generated::generated_domain;
use crate::system::hierarchy::hierarchy;
use crate::text::indentation::{line_above, line_end, line_start};
use smi_syntax::{TextRange, TextSize};

pub fn apply<'a>(check: &'a FileCheck<'a>, allows: &[Allow], depth: Depth, found: &mut Vec<Finding>) {
    let FileCheck { db, system, file, .. } = *check;
    // A fault holds back other checks, and then nobody knows whether their comments are needed.
    let is_held_back =
        found.iter().any(|it| it.code == Code::Undecided || (it.holds_back_checks() && it.code != Code::LocalLoop));
    let mut used = vec![false; allows.len()];
    found.retain(|finding| {
        let near = finding.places().map(|span| span.sml_range().start()).flat_map(|at| {
            allows.partition_point(|it| it.lines.end() < at)..allows.partition_point(|it| it.lines.start() <= at)
        });
        let silencing: Vec<usize> = near.filter(|&index| allows[index].code == Ok(finding.code)).collect();
        silencing.iter().for_each(|&index| used[index] = true);
        silencing.is_empty()
    });
    if file.kind(db) == FileKind::Domain && generated_domain(db, system, file).is_generated() {
        return;
    }
    for (allow, _) in allows.iter().zip(used).filter(|(_, used)| !used) {
        let message = match &allow.code {
            Err(complaint) => complaint.clone(),
            Ok(_) if is_held_back || (file.kind(db) != FileKind::Domain && !tree_is_read_in_full(db, system)) => {
                continue;
            }
            Ok(Code::CommandLoop) if depth < Depth::Full => continue,
            Ok(Code::Oscillation | Code::Undecided) if depth < Depth::Deep => continue,
            Ok(Code::LocalLoop) if covers_partition_loop(check, allow) => continue,
            Ok(code) => format!("there is no `{}` to allow on this line or the next", code.name()),
        };
        let mut finding = Finding::new(Code::UnusedAllow, Span::of_sml(db, file, allow.word), message);
        if let Some(removal) = allow.removal.filter(|_| allow.code.is_ok()) {
            let is_safe = !allow.has_reason && children_are_known(check, allow);
            finding.fixes.push(Fix { is_safe, ..Fix::new("Remove the comment".into(), removal, "") });
        }
        found.push(finding.help("remove the comment, so that it cannot hide a new fault"));
    }
}

/// What a type's checks find rests on the hierarchy and on the other types.
#[salsa::tracked(returns(copy))]
fn tree_is_read_in_full(db: &dyn Db, system: System) -> bool {
    let hierarchy = hierarchy(db, system);
    let is_whole = |&file: &SourceFile| {
        let has_flaw = || machines_in(db, file).any(|machine| machine.has_syntax_error);
        match file.kind(db) {
            FileKind::Template => machines_in(db, file).next().is_some() && !has_flaw(),
            FileKind::Export => exported_types(db, file).errors.is_empty() && !has_flaw(),
            _ => !file.is_too_large(db),
        }
    };
    hierarchy.problems.is_empty() && hierarchy.too_deep.is_empty() && system.files(db).iter().all(is_whole)
}

/// With children that this check cannot see, the comment may be needed.
fn children_are_known<'a>(check: &'a FileCheck<'a>, allow: &Allow) -> bool {
    let is_known =
        |it: &Surroundings| it.origin != Origin::Alone && it.context.groups.iter().all(|group| !group.has_other_state);
    check.machine_at_offset(allow.lines.start()).is_none_or(|machine| machine.contexts(false).iter().all(is_known))
}

/// Whether the comment is needed under `--partitions`.
fn covers_partition_loop<'a>(check: &'a FileCheck<'a>, allow: &Allow) -> bool {
    let machine = check.machine_at_offset(allow.lines.start());
    machine.filter(|it| it.machine.is_verified()).is_some_and(|machine| {
        let contexts = machine.contexts(true);
        let start = |clause| machine.item.range_of(machine.machine.body.when(clause).site).start();
        merged(machine, &contexts).loops.keys().flatten().any(|&clause| allow.lines.contains(start(clause)))
    })
}

/// The edit of the file as SML that silences a finding, where a comment can and should.
pub fn allow_fix(db: &dyn Db, finding: &Finding) -> Option<Fix> {
    let (file, code, start) = (finding.span.file, finding.code.name(), finding.span.sml_range().start());
    let is_of_type = file.kind(db) == FileKind::Template || finding.span.rendered.is_some();
    let is_allowable = !matches!(finding.code, Code::SyntaxError | Code::UnusedAllow | Code::LimitExceeded);
    (is_allowable && (is_of_type || file.kind(db) == FileKind::Domain)).then(|| {
        let (text, comment) = (&outline(db, file).text, format!("! {MARK} allow {code}"));
        let holds_it = |machine: &Machine, item: &Item| {
            machine.body.clauses().any(|(_, when)| item.range_of(when.site).contains(start))
        };
        let item = outline(db, file).item_at(start).map(|index| &outline(db, file).items[index]);
        let is_in_clause = item.is_some_and(|item| item.machine().is_some_and(|machine| holds_it(machine, item)));
        let line = &text[TextRange::new(line_start(text, start), line_end(text, start))];
        // fwFSM's import loses a comment above a state's first clause, and keeps one at the end of a clause's line.
        let (at, inserted) = match is_of_type && is_in_clause && !line.contains(MARK) {
            true => (TextRange::empty(line_start(text, start) + TextSize::of(line.trim_end())), format!("  {comment}")),
            false => line_above(text, start, &comment),
        };
        Fix { is_safe: false, ..Fix::new(format!("Allow {code} here"), at, inserted) }
    })
}

#[cfg(test)]
mod tests {
    use crate::fixture::{Fixture, RACK, check};
    use crate::source::codes::Code;

    #[test]
    fn allow_silences_its_line_and_the_next() {
        let allowed = |comment: &str| RACK.replacen("        when", &format!("{comment}\n        when"), 1);
        check(&allowed("! smi-lsp: allow local-loop\n"));
        check(&allowed("! smi-lsp: allow local-loop because the cells switch together"));
        check(&RACK.replacen("move_to BAD", "move_to BAD # smi-lsp: allow local-loop", 1));
        check(&allowed("! smi-lsp: allow local-loop, dead-when ! <- unused-allow"));
        let typo = Fixture::new(&allowed("! smi-lsp: allow local-lop"));
        assert_eq!(
            typo.only(Code::UnusedAllow).message,
            "`local-lop` is not a finding code; did you mean `local-loop`?"
        );
        typo.only(Code::LocalLoop);
        assert_eq!(Fixture::new(&allowed("! smi-lsp: allow local-loop\n! far away")).findings().len(), 2);
    }
}
