//! `code-after-move` and `mixed-and-or`: text that does not mean what it seems to.

use crate::finding::{Finding, Fix};
use crate::model::lower::oddities::Oddity;
use crate::model::{Instruction, Op, StateId, instructions};
use crate::query::checks::MachineCheck;
use crate::source::codes::Code;
use crate::source::span::Span;
use crate::text::edits::Edit;
use smi_syntax::TextRange;

pub fn check(check: MachineCheck, found: &mut Vec<Finding>) {
    if check.machine.is_framework() || check.machine.has_syntax_error {
        return;
    }
    for (state, routine) in check.machine.body.routines() {
        let nested = instructions(&routine.block).flat_map(|instruction| instruction.op.blocks());
        found.extend(
            [&routine.block[..]].into_iter().chain(nested).filter_map(|block| code_after_move(check, state, block)),
        );
    }
    for oddity in &check.item.lowered.oddities {
        if let Oddity::MixedOperators(range) = oddity {
            found.push(mixed(check, range + check.item.range.start()));
        }
    }
}

fn code_after_move(check: MachineCheck, state: Option<StateId>, block: &[Instruction]) -> Option<Finding> {
    let [ending, next] = block.array_windows().find(|[first, _]| matches!(first.op, Op::MoveTo(_)))?;
    let finding = check.finding(Code::CodeAfterMove, next.site, state, "this instruction never runs".into());
    Some(
        finding
            .related(check.span(ending.site), "`move_to` ends the action here")
            .help("move it above the `move_to`, or remove it"),
    )
}

fn mixed(check: MachineCheck, range: TextRange) -> Finding {
    let span = Span::of_sml(check.file.db, check.file.file, range);
    let message = "`and` stands beside `or` without parentheses, and binds tighter".into();
    let insert = |at, text: &str| Edit { range: TextRange::empty(at), text: text.into() };
    let edits = vec![insert(range.start(), "( "), insert(range.end(), " )")];
    Finding { machine: Some(check.name().clone()), ..Finding::new(Code::MixedAndOr, span, message) }
        .label("this part is evaluated first")
        .help("add parentheses to say what you mean")
        .fix(Fix { title: "Add parentheses round the `and`".into(), edits, is_safe: false })
}
