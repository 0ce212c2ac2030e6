//! Text that is valid, and that the model has no place for, but that a reader or the real tools take in another way.

use smi_syntax::{Kind, LONGEST_LINE, Lexeme, TextRange, TextSize, range};

/// A string counts with its quotes.
pub const LONGEST_WORD: usize = 128;

#[derive(Debug, PartialEq, Eq)]
pub enum Oddity {
    /// An `and` that stands in an `or` without parentheses.
    MixedOperators(TextRange),
    /// With the attributes that may stand there.
    UnknownAttribute {
        name: TextRange,
        known: &'static [&'static str],
    },
    /// `/associated`, and the end of the name or class that it follows.
    Associated {
        attribute: TextRange,
        after: TextSize,
    },
    /// And the end of the class's name.
    AttributeBeforeClass {
        attribute: TextRange,
        class_end: TextSize,
    },
    /// `is_of_class K`, and the start of the list.
    ClassAfterMembers {
        class: TextRange,
        members: TextSize,
    },
    ClauseArguments(TextRange),
    /// The `any_in` of a `do`.
    CommandToAny(TextRange),
    /// From `not` up to what it negates, and the comparison's operator.
    NegatedComparison {
        not: TextRange,
        relation: TextRange,
    },
    EmptyBranch(TextRange),
    /// The first of its line.
    LongWord(TextRange),
    /// The last letter that is within the limit.
    LongLine(TextRange),
}

pub fn of_lengths(text: &str) -> impl Iterator<Item = Oddity> {
    smi_syntax::lines(text).filter(|(_, line)| line.len() > LONGEST_WORD).flat_map(|(start, line)| {
        let is_long = |it: &Lexeme| matches!(it.kind, Kind::Name | Kind::String) && it.text.len() > LONGEST_WORD;
        // Long lines are common and long words are not, so most lines need no lexing.
        let may_have_one =
            line.contains('"') || line.as_bytes().chunks_exact(LONGEST_WORD / 2).any(|it| !it.contains(&b' '));
        let word = may_have_one.then(|| smi_syntax::lex(line).find(is_long)).flatten();
        // In the file's own encoding a letter may be one byte.
        let limit = (line.chars().count() > LONGEST_LINE).then(|| {
            range(start + line.floor_char_boundary(LONGEST_LINE - 1), start + line.ceil_char_boundary(LONGEST_LINE))
        });
        let word = word.map(|it| Oddity::LongWord(range(start + it.start, start + it.end())));
        word.into_iter().chain(limit.map(Oddity::LongLine))
    })
}
