//! `syntax-error`, `limit-exceeded` and `passed-over`.

use crate::finding::Finding;
use crate::model::Machine;
use crate::model::lower::lowering::Flaw;
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::database::Db;
use crate::source::codes::Code;
use crate::source::inputs::{FileKind, SourceFile};
use crate::source::limits::{MAX_CLAUSES, MAX_DECLARATION_SIZE, MAX_LISTED_ERRORS, MAX_STATES};
use crate::source::outline::{Refusal, outline};
use crate::source::readers::exported_types;
use crate::source::span::Span;
use crate::text::wording::counted;
use smi_syntax::TextRange;

/// The one finding of a file that is not checked at all.
pub fn refusal(db: &dyn Db, file: SourceFile) -> Option<Finding> {
    let limit = file.kind(db).size_limit();
    if file.is_too_large(db) {
        let message = format!("this file is larger than the limit of {} MiB, so it was not checked", limit >> 20);
        return Some(Finding::new(Code::LimitExceeded, Span::of_text(file, TextRange::default()), message));
    }
    let outline = outline(db, file);
    if let Some(refusal) = &outline.refusal {
        let (code, range, message) = describe_refusal(refusal);
        return Some(Finding::new(code, Span::of_sml(db, file, range), message));
    }
    outline.machines().find_map(|(_, item, machine)| {
        let (count, what, limit) = excess(machine)?;
        let name = &machine.name.name;
        let message =
            format!("`{name}` has {count} {what}, more than the limit of {limit}, so this file was not checked");
        Some(Finding::new(Code::LimitExceeded, Span::of_sml(db, file, item.range_of(machine.name.site)), message))
    })
}

pub fn describe_refusal(refusal: &Refusal) -> (Code, TextRange, String) {
    match refusal {
        Refusal::NotSml(error) => (Code::SyntaxError, error.range, error.message.clone()),
        Refusal::Oversized(start) => {
            let limit = MAX_DECLARATION_SIZE >> 20;
            let message =
                format!("this declaration is larger than the limit of {limit} MiB, so this file was not checked");
            (Code::LimitExceeded, TextRange::empty(*start), message)
        }
    }
}

fn excess(machine: &Machine) -> Option<(usize, &'static str, usize)> {
    let states = &machine.body.states;
    let clauses = states.iter().map(|state| state.whens.len() + state.actions.len()).sum();
    [(states.len(), "states", MAX_STATES), (clauses, "clauses and actions", MAX_CLAUSES)]
        .into_iter()
        .find(|it| it.0 > it.2)
}

pub fn check(db: &dyn Db, file: SourceFile, found: &mut Vec<Finding>) {
    let of_export = (file.kind(db) == FileKind::Export).then(|| &exported_types(db, file).errors).into_iter().flatten();
    let of_export =
        of_export.map(|(range, message)| Finding::new(Code::SyntaxError, Span::of_text(file, *range), message.clone()));
    let of_items = outline(db, file).items.iter().flat_map(|item| {
        item.lowered.flaws.iter().map(|flaw| {
            let (range, message) = describe(flaw, &outline(db, file).text[item.range]);
            let span = Span::of_sml(db, file, range + item.range.start());
            let machine = item.machine();
            let state = machine.and_then(|machine| {
                let states = &machine.body.states;
                states[..states.partition_point(|it| item.range_of(it.site).start() <= span.sml_range().start())].last()
            });
            Finding {
                machine: machine.map(|machine| machine.name.name.clone()),
                state: state.map(|state| state.name.name.clone()),
                is_fatal_at_start: !is_lost_silently(&outline(db, file).text[item.range][..range.start().into()]),
                ..Finding::new(Code::SyntaxError, span, message)
            }
        })
    });
    list_some(of_export.chain(of_items), found);
}

/// After this text the translator skips what it does not know: on the line after `move_to` or after the head of an action
/// with parameters, and at the end of a `do`.
fn is_lost_silently(before: &str) -> bool {
    let words = |line| Vec::from_iter(smi_syntax::lex(line).filter(|it| !it.kind.is_trivia()));
    let mut lines = before.rsplit(['\r', '\n']).map(words);
    match lines.next().unwrap_or_default()[..] {
        [] => lines.find(|it| !it.is_empty()).is_some_and(|line| {
            line[0].is("move_to") || (line[0].is("action") && line.last().is_some_and(|it| it.text == ")"))
        }),
        [first, _, .., last] => first.is("do") && last.kind == smi_syntax::Kind::Name && !last.is("all_in"),
        _ => false,
    }
}

pub fn check_passed_over(db: &dyn Db, file: SourceFile, found: &mut Vec<Finding>) {
    let parts = (file.kind(db) == FileKind::Export).then(|| &exported_types(db, file).passed_over);
    let describe = |(range, message): &(TextRange, String)| {
        Finding::new(Code::PassedOver, Span::of_text(file, *range), message.clone()).about(message.clone())
    };
    found.extend(parts.into_iter().flatten().take(MAX_LISTED_ERRORS).map(describe));
}

/// An empty file would pass every check, and the nodes of its type would be taken for devices.
pub fn check_emptiness(check: &FileCheck, found: &mut Vec<Finding>) {
    if check.file.kind(check.db) != FileKind::Template || !found.is_empty() {
        return;
    }
    let message = "this file declares no type: expected `class:` and its states".into();
    match check.machines().next() {
        None => found.push(Finding::new(Code::SyntaxError, Span::of_text(check.file, TextRange::default()), message)),
        Some(only) if only.machine.body.states.is_empty() && is_cut_short(only) => {
            let message =
                format!("type `{}` has no states, and the file may be cut short: expected `state:`", only.name());
            found.push(only.finding(Code::SyntaxError, only.machine.name.site, None, message));
        }
        Some(_) => {}
    }
}

/// fwFSM writes types with no states too, but nobody tests those.
fn is_cut_short(check: MachineCheck) -> bool {
    !check.machine.is_framework() && !check.file.scope.nodes(check.machine, check.index).is_empty()
}

fn describe(flaw: &Flaw, declaration: &str) -> (TextRange, String) {
    match *flaw {
        Flaw::Unparsed(ref error) => (error.range, error.message.clone()),
        Flaw::TemplateForm(range) => {
            let message = format!(
                "`{}` is an fwFSM template form, which plain SML does not have: \
                 give a template the extension `.fsm`, or write `any_in SET` or `all_in SET`",
                &declaration[range]
            );
            (range, message)
        }
        Flaw::ParameterInRequirement(range) => (range, "a requirement can test states, but not parameters".into()),
    }
}

/// Lists the first findings, and counts the rest on the last that is listed.
pub fn list_some(mut findings: impl Iterator<Item = Finding>, found: &mut Vec<Finding>) {
    found.extend(findings.by_ref().take(MAX_LISTED_ERRORS));
    let more = findings.count();
    if let Some(last) = found.last_mut().filter(|_| more > 0) {
        last.message += &format!(" (and {} after it, not listed)", counted(more, "more such error"));
    }
}

pub fn first_syntax_error(db: &dyn Db, file: SourceFile) -> Option<Finding> {
    let mut found = Vec::from_iter(refusal(db, file));
    check(db, file, &mut found);
    found.into_iter().next()
}

#[cfg(test)]
mod tests {
    use crate::fixture::{Fixture, RACK, check};
    use crate::source::codes::Code;

    #[test]
    fn a_template_form_in_plain_sml_is_one_error() {
        check(
            "--- a.sml\nobject: A\nstate: X\nwhen ( $ANY$B in_state Y ) stay_in_state ! <- syntax-error\nwhen ( $ALL$B in_state Y ) stay_in_state\n",
        );
    }

    #[test]
    fn a_flood_of_syntax_errors_is_cut_short() {
        let found = Fixture::new(&format!("--- A.fsm\nclass: A\nstate: X\n{}", "when (\n".repeat(500))).findings();
        assert_eq!(found.len(), 20);
        assert!(found[19].message.ends_with("(and 480 more such errors after it, not listed)"));
    }

    #[test]
    fn a_machine_past_the_limits_is_refused_and_its_neighbours_are_checked() {
        let states: String = (0..2001).map(|state| format!("state: S{state}\n")).collect();
        let fixture = Fixture::new(&format!("--- Big.fsm\nclass: Big\n{states}{RACK}"));
        assert_eq!(
            fixture.findings().iter().map(|it| it.code).collect::<Vec<_>>(),
            [Code::LimitExceeded, Code::LocalLoop]
        );
    }
}
