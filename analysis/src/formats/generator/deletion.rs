//! What becomes of a condition when a node lacks some of its types. The generator cuts their tests out as text, which
//! does not always mean that they just drop out.

use super::terms::type_terms;
use crate::model::lower::lower;
use crate::model::{Condition, Declaration, Dialect, Machine};
use smi_syntax::{Kind, Lexeme};
use std::sync::Arc;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cut {
    /// The tests drop out, and the rest means what it did.
    Harmless,
    /// Nothing is left, as is meant.
    Vanishes,
    /// No `$` term is left, so its other tests go too.
    TakesTheRest,
    Changed(String),
    Unparsable(String),
}

/// `condition` has each of its `$` tests first in a pair of parentheses.
pub fn cut(condition: &[Lexeme], is_absent: &dyn Fn(&str) -> bool) -> Cut {
    let lacks_any = type_terms(condition).iter().any(|term| is_absent(term.name.text));
    let Some(before) = lacks_any.then(|| machine_with(&spelled(condition))).flatten() else { return Cut::Harmless };
    let meant = NormalForm::of(&before, is_absent);
    let left = without_absent(condition, is_absent);
    if type_terms(&left).is_empty() {
        return if meant.is_none() { Cut::Vanishes } else { Cut::TakesTheRest };
    }
    let left = spelled(&left);
    match machine_with(&left) {
        None => Cut::Unparsable(left),
        Some(after) if NormalForm::of(&after, &|_| false) != meant => Cut::Changed(left),
        Some(_) => Cut::Harmless,
    }
}

fn spelled(tokens: &[Lexeme]) -> String {
    let gap = |left: &Lexeme, right: &Lexeme| {
        let is_tight = matches!(left.kind, Kind::Prefix | Kind::OpenBrace | Kind::Comma | Kind::Dot)
            || matches!(right.kind, Kind::Comma | Kind::CloseBrace | Kind::Dot);
        if is_tight { "" } else { " " }
    };
    let later = tokens.windows(2).flat_map(|pair| [gap(&pair[0], &pair[1]), pair[1].text]);
    tokens.first().map(|it| it.text).into_iter().chain(later).collect()
}

/// The pieces begin at each `(` and end at each `)`. An absent test's piece goes, with the parentheses that hold
/// nothing else, and then the piece on its left if that has an operator, or else the one on its right.
fn without_absent<'a>(condition: &[Lexeme<'a>], is_absent: &dyn Fn(&str) -> bool) -> Vec<Lexeme<'a>> {
    let mut pieces: Vec<&[Lexeme]> =
        condition.chunk_by(|a, b| a.kind != Kind::CloseParen && b.kind != Kind::OpenParen).collect();
    let is_cut = |piece: &[Lexeme]| type_terms(piece).iter().any(|term| is_absent(term.name.text));
    let cuts: Vec<usize> = (0..pieces.len()).filter(|&index| is_cut(pieces[index])).collect();
    cuts.iter().for_each(|&index| pieces[index] = &[]);
    for index in cuts {
        let has = |pieces: &[&[Lexeme]], at: usize, words: &[&str]| {
            pieces.get(at).is_some_and(|it| it.iter().any(|token| words.contains(&token.text)))
        };
        let (mut left, mut right) = (index.wrapping_sub(1), index + 1);
        while has(&pieces, left, &["("]) && has(&pieces, right, &[")"]) {
            (pieces[left], pieces[right]) = (&[], &[]);
            (left, right) = (left.wrapping_sub(1), right + 1);
        }
        if let Some(operator) = [left, right].into_iter().find(|&at| has(&pieces, at, &["and", "or"])) {
            pieces[operator] = &[];
        }
    }
    pieces.concat()
}

fn machine_with(condition: &str) -> Option<Arc<Machine>> {
    match lower(&format!("class: T\nstate: S\nwhen {condition} stay_in_state\n"), Dialect::Template).declaration {
        Declaration::Machine(machine) if !machine.has_syntax_error => Some(machine),
        _ => None,
    }
}

/// A condition with `not` only on its tests, and no needless groups. The tests keep their order and each stands once,
/// so two conditions mean the same exactly if their normal forms are equal.
#[derive(PartialEq)]
enum NormalForm {
    Test { is_negated: bool },
    Group { is_and: bool, parts: Vec<NormalForm> },
}

impl NormalForm {
    fn of(machine: &Machine, is_absent: &dyn Fn(&str) -> bool) -> Option<NormalForm> {
        NormalForm::of_part(machine, &machine.body.clauses().next()?.1.condition, false, is_absent)
    }

    fn of_part(
        machine: &Machine,
        condition: &Condition,
        is_negated: bool,
        is_absent: &dyn Fn(&str) -> bool,
    ) -> Option<NormalForm> {
        let (is_and, written) = match condition {
            Condition::Not(inner) => return NormalForm::of_part(machine, inner, !is_negated, is_absent),
            Condition::And(parts) => (!is_negated, parts),
            Condition::Or(parts) => (is_negated, parts),
            leaf => {
                let mut subjects = leaf.needed_subjects(&machine.body).map(|id| &machine.subjects[id]);
                return (!subjects.any(|it| it.is_type() && is_absent(it.name())))
                    .then_some(NormalForm::Test { is_negated });
            }
        };
        let mut parts = Vec::new();
        for part in written.iter().filter_map(|part| NormalForm::of_part(machine, part, is_negated, is_absent)) {
            match part {
                NormalForm::Group { is_and: inner, parts: nested } if inner == is_and => parts.extend(nested),
                other => parts.push(other),
            }
        }
        if parts.len() > 1 { Some(NormalForm::Group { is_and, parts }) } else { parts.pop() }
    }
}
