//! Writes a condition, or its opposite, so that the real tools read it rightly: each test has parentheses of its own,
//! which fwFSM needs, and there is no `not`, which the translator loses on comparisons.

use crate::model::Condition;
use crate::query::checks::MachineCheck;
use smi_syntax::{Kind, Lexeme};

pub fn flipped_quantifier(written: &str) -> &'static str {
    match written.to_ascii_uppercase().as_str() {
        "$ANY$" => "$ALL$",
        "ANY_IN" => "all_in",
        "ALL_IN" => "any_in",
        _ => "$ANY$",
    }
}

/// Always in parentheses.
pub fn condition_text(check: MachineCheck, condition: &Condition, negated: bool) -> String {
    let joined = |parts: &[Condition], operator: &str| {
        parts.iter().map(|part| condition_text(check, part, negated)).collect::<Vec<_>>().join(operator)
    };
    let body = &check.machine.body;
    let inner = match condition {
        Condition::Not(inner) => return condition_text(check, inner, !negated),
        Condition::And(parts) => joined(parts, if negated { " or " } else { " and " }),
        Condition::Or(parts) => joined(parts, if negated { " and " } else { " or " }),
        Condition::Test(test) => {
            let test = &body.tests[*test];
            rewritten(check.text(test.site), |index, lexeme| match lexeme {
                _ if !negated => None,
                _ if index == 0 && (test.quantifier_site.is_some() || lexeme.text == "$") => {
                    Some(flipped_quantifier(lexeme.text))
                }
                _ if lexeme.is("in_state") => Some("not_in_state"),
                _ if lexeme.is("not_in_state") => Some("in_state"),
                _ => None,
            })
        }
        Condition::Empty { set, negated: is_not_empty } => {
            let subject = &check.machine.subjects[set.subject];
            let prefix = if subject.is_type() { "$" } else { "" };
            format!("{prefix}{} {}", subject.name(), if negated == *is_not_empty { "empty" } else { "not_empty" })
        }
        Condition::Compare(comparison) => {
            let text = check.text(body.comparisons[*comparison].site);
            let operator = relation_offset(text);
            rewritten(text, |_, lexeme| {
                (negated && Some(lexeme.start) == operator).then(|| opposite_relation(lexeme.text))
            })
        }
        Condition::Missing => String::new(),
    };
    format!("( {inner} )")
}

/// On one line and without comments, with some tokens replaced.
fn rewritten(text: &str, replace: impl Fn(usize, &Lexeme) -> Option<&'static str>) -> String {
    let mut result = String::new();
    for (index, lexeme) in smi_syntax::lex(text).enumerate() {
        if !lexeme.kind.is_trivia() {
            result += replace(index, &lexeme).unwrap_or(lexeme.text);
        } else if !result.ends_with(' ') {
            result.push(' ');
        }
    }
    result
}

/// Where a comparison's operator is: past the brackets of an `OBJ<PAR>` on its left.
fn relation_offset(comparison: &str) -> Option<usize> {
    let lexemes: Vec<Lexeme> = smi_syntax::lex(comparison).collect();
    let first = lexemes.iter().position(|lexeme| lexeme.kind == Kind::Relation)?;
    let is_bracket = lexemes[first].text == "<" && lexemes.get(first + 2).is_some_and(|it| it.text == ">");
    lexemes[if is_bracket { first + 3 } else { first }..].iter().find(|it| it.kind == Kind::Relation).map(|it| it.start)
}

pub fn opposite_relation(relation: &str) -> &'static str {
    match relation {
        "==" => "<>",
        "<>" => "==",
        "<" => ">=",
        ">=" => "<",
        ">" => "<=",
        _ => ">",
    }
}
