//! What the claims of a Promela model look at, and the claims.

use super::expr::Expr;
use super::model::{ListSyntax, Model};
use crate::model::Claim;

pub struct Channels;

impl ListSyntax for Channels {
    fn length(list: &str) -> String {
        format!("len({list})")
    }

    fn begins(list: &str, item: &str) -> String {
        format!("{list}?[{item}]")
    }

    fn contains(list: &str, item: &str) -> String {
        format!("{list}??[{item}]")
    }
}

/// One long expression would overflow the parser's stack, so it is built up in steps.
fn assignment(name: &str, operator: &str, parts: &[String]) -> String {
    let step = |(index, chunk): (usize, &[String])| {
        let so_far = if index == 0 { String::new() } else { format!("{name} {operator} ") };
        format!("  {name} = {so_far}{};\n", chunk.join(&format!(" {operator} ")))
    };
    parts.chunks(8).enumerate().map(step).collect()
}

/// SPIN limits the length of a claim, so what claims test is kept in variables.
pub fn observations(model: &Model) -> String {
    let mut observed = model.required("holds_");
    observed.push(("lock_is_due".into(), model.lock_is_due()));
    let (mut declared, mut updates) = (String::new(), assignment("cut_off", "||", &model.overflows::<Channels>()));
    for (name, expr) in &observed {
        declared += &format!("bool {name} = {};\n", model.holds_at_start(expr));
        let (operator, parts) = match expr {
            Expr::All(parts) if !parts.is_empty() => ("&&", &parts[..]),
            Expr::Any(parts) if !parts.is_empty() => ("||", &parts[..]),
            _ => ("", std::slice::from_ref(expr)),
        };
        updates += &assignment(name, operator, &parts.iter().map(|it| model.text::<Channels>(it)).collect::<Vec<_>>());
    }
    let is_held_up = |unit| model.text::<Channels>(&model.is_held_up(unit));
    let watched: Vec<String> =
        model.lockers().map(|unit| format!("(watched == {} && {})", unit.index() + 1, is_held_up(unit))).collect();
    updates += &assignment("stuck", "||", &watched);
    updates += "  stuck = stuck && !cut_off && !overtook;\n  overtook = false;\n";
    let passing = model.passing();
    updates += "  due = (quiet && due == 0 -> 1 : due);\n";
    for (number, (_, is_passing)) in (1..).zip(&passing) {
        updates +=
            &format!("  due = (due == {number} && !({}) -> due + 1 : due);\n", model.text::<Channels>(is_passing));
    }
    updates += &format!("  due = (due > {} -> 0 : due);\n", passing.len());
    format!(
        "\n/* The surroundings have fallen silent for good; which requirement's command was their last act; and which node\n \
         * is watched from then on, to see whether it is stuck. */\nbool quiet = false;\nshort asked = 0;\nshort watched = 0;\n\
         /* The device that is next to go on by itself, if it must. In a fair run this keeps coming back to 0. */\nshort due = 0;\n\
         /* A device has reported while the engine could have served a lock. */\nbool overtook = false;\n\n\
         /* Functions of the variables above, brought up to date by every step. */\n\
         bool cut_off = false;\nbool stuck = false;\n{declared}\ninline observe() {{\n{updates}}}\n"
    )
}

pub fn claims(model: &Model) -> String {
    const FAIR: &str = "([] <> (due == 0))";
    let mut out = format!("\nltl never_cut_off {{ [] !cut_off }}\nltl no_deadlock {{ {FAIR} -> [] <> !stuck }}\n");
    for ((number, requirement), name) in (1..).zip(&model.file.claims).zip(model.requirements.identifiers()) {
        let goal = format!("<> (holds_{name} || cut_off)");
        out += &match requirement.claim {
            Claim::Never => format!("ltl {name} {{ [] !holds_{name} }}\n"),
            Claim::OnceSettled => format!("ltl {name} {{ [] (settled -> holds_{name}) }}\n"),
            Claim::AfterCondition(_) => {
                format!("ltl {name} {{ {FAIR} -> [] ((quiet && trigger_{name}) -> {goal}) }}\n")
            }
            Claim::AfterCommand(..) => {
                format!("ltl {name} {{ {FAIR} -> ((asked != {number}) W ((asked == {number}) && {goal})) }}\n")
            }
            Claim::General(_) => format!("/* {name} has no claim here; use smi-lsp verify or mCRL2. */\n"),
            Claim::ReachableAgain => {
                format!("/* {name}: LTL cannot say \"can always be reached again\"; use smi-lsp verify or mCRL2. */\n")
            }
        };
    }
    out
}
