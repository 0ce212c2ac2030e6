//! The generator does not know comments. It cuts a condition's lines at their parentheses, and replaces each piece that
//! has a `$` and a test, with all else that is in it.

use super::terms::Slip;
use smi_syntax::{Lexeme, lex};
use std::ops::Range;

/// `stay_in_state` counts too, since it is sought as text.
const OF_TESTS: [&str; 2] = ["in_state", "empty"];
/// v34r24 has these besides.
const OF_COMPARISONS: [&str; 3] = ["==", "<", ">"];

/// A comment in the lines of one condition that takes code with it.
pub fn swallowing(text: &str, Range { start, end }: Range<usize>) -> Option<Slip> {
    if !text[start..end].contains(['!', '#']) {
        return None;
    }
    let code: Vec<Lexeme> = lex(&text[start..end])
        .filter(|it| !it.kind.is_trivia())
        .map(|it| Lexeme { start: start + it.start, ..it })
        .collect();
    let mut next = start;
    text[start..end].split(['(', ')', '|']).find_map(|piece| {
        let from = next;
        next += piece.len() + 1;
        let dollar = from + piece.find('$')?;
        let is_in_comment =
            code.get(code.partition_point(|token| token.end() <= dollar)).is_none_or(|it| dollar < it.start);
        let has = |marks: &[&str]| marks.iter().any(|mark| piece.contains(mark));
        let lost =
            code.get(code.partition_point(|token| token.start < from)).filter(|it| it.start < from + piece.len())?;
        // A parameter's owner is replaced where it stands.
        let is_compared = has(&OF_COMPARISONS) && !piece[dollar - from..].contains('.');
        let slip = Slip::Swallowed { dollar, word: lost.start..lost.end(), is_only_in_v34: !has(&OF_TESTS) };
        (is_in_comment && (has(&OF_TESTS) || is_compared)).then_some(slip)
    })
}
