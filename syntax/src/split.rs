//! Lines, and the cuts between declarations.

use crate::keywords::TESTS;
use crate::kind::Kind;
use crate::lexer::lex;
use std::ops::Range;

/// Each line with its offset, without its ending. LF, CRLF and a lone CR all end a line.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut next = Some(0);
    std::iter::from_fn(move || {
        let start = next?;
        let rest = &text[start..];
        let length = memchr::memchr2(b'\n', b'\r', rest.as_bytes());
        next = length.map(|length| start + length + if rest[length..].starts_with("\r\n") { 2 } else { 1 });
        Some((start, &rest[..length.unwrap_or(rest.len())]))
    })
}

/// The ending of the first line, which new lines should share.
pub fn line_ending(text: &str) -> &'static str {
    match text.find(['\r', '\n']).map(|at| &text[at..]) {
        Some(rest) if rest.starts_with("\r\n") => "\r\n",
        Some(rest) if rest.starts_with('\r') => "\r",
        _ => "\n",
    }
}

/// Cuts a file before each line that opens a class, object or set. The pieces cover the text.
pub fn split(text: &str) -> Vec<Range<usize>> {
    let next = |before: &Range<usize>| {
        Some(before.end).filter(|&end| end < text.len()).map(|end| end..end + first_piece(&text[end..], None))
    };
    std::iter::successors(Some(0..first_piece(text, None)), next).collect()
}

/// The length of the first piece of [`split`]. `earlier` is a piece of another text: where this one is the same, its
/// lines need not be read.
#[doc(hidden)]
pub fn first_piece(text: &str, earlier: Option<&str>) -> usize {
    let is_cut = |at: usize| {
        at == text.len()
            || (text[..at].ends_with(['\r', '\n'])
                && lines(&text[at..]).next().is_some_and(|it| opens_declaration(it.1)))
    };
    let unchanged = earlier.filter(|earlier| text.starts_with(earlier)).map(str::len).filter(|&end| is_cut(end));
    unchanged.unwrap_or_else(|| lines(text).skip(1).find(|it| opens_declaration(it.1)).map_or(text.len(), |it| it.0))
}

pub(crate) fn opens_declaration(line: &str) -> bool {
    let first_letter = line.bytes().find(u8::is_ascii_graphic);
    if !matches!(first_letter, Some(b'c' | b'C' | b'o' | b'O')) {
        return false;
    }
    let mut words = lex(line).filter(|lexeme| !lexeme.kind.is_trivia());
    let Some(head) = words.next().filter(|head| head.is_any(&["class", "object", "objectset"])) else { return false };
    // A forgotten colon still opens a declaration, so that it is one error and not many.
    head.kind == Kind::Keyword
        || words.next().is_some_and(|next| matches!(next.kind, Kind::Name | Kind::Prefix) && !next.is_any(TESTS))
}
