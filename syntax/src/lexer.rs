//! Text to tokens. Every byte lands in exactly one token.

use crate::keywords::HEADS;
use crate::kind::Kind;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Lexeme<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

impl Lexeme<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// Whether this is the given word, in any letter case.
    #[inline]
    pub fn is(&self, word: &str) -> bool {
        matches!(self.kind, Kind::Name | Kind::Keyword) && self.text.eq_ignore_ascii_case(word)
    }

    #[inline]
    pub fn is_any(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.is(word))
    }
}

const PREFIXES: &[&str] = &["$ANY$", "$ALL$", "$ASS$", "$THIS$", "$TOP$", "$FWPART_"];
const BYTE_ORDER_MARK: &str = "\u{feff}";

pub fn lex(text: &str) -> impl Iterator<Item = Lexeme<'_>> {
    let mut start = 0;
    let mut line_is_blank = true;
    let mut previous = Kind::Newline;
    std::iter::from_fn(move || {
        let rest = text.get(start..).filter(|rest| !rest.is_empty())?;
        let (kind, length) = next_token(rest, line_is_blank, previous);
        let lexeme = Lexeme { kind, text: &rest[..length], start };
        line_is_blank = kind == Kind::Newline || (line_is_blank && kind == Kind::Whitespace);
        previous = kind;
        start += length;
        Some(lexeme)
    })
}

/// Whether the real translator takes `text` as a name.
pub fn is_name(text: &str) -> bool {
    text.bytes().next().is_some_and(starts_name) && text.bytes().all(continues_name)
}

fn starts_name(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'_' | b'&')
}

#[inline]
fn continues_name(byte: u8) -> bool {
    // Most bytes of a text are asked this, and a table has no branches.
    const TABLE: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0u8);
        while byte.is_ascii() {
            table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'&' | b':' | b'-');
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

/// Form feeds and the DOS end-of-file mark count as blanks.
fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0x0b | 0x0c | 0x1a)
}

fn run(bytes: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    bytes.iter().position(|&byte| !belongs(byte)).unwrap_or(bytes.len())
}

fn next_token(rest: &str, first_on_line: bool, previous: Kind) -> (Kind, usize) {
    let bytes = rest.as_bytes();
    let second = bytes.get(1).copied();
    match bytes[0] {
        b'\r' if second == Some(b'\n') => (Kind::Newline, 2),
        b'\r' | b'\n' => (Kind::Newline, 1),
        byte if is_blank(byte) => (Kind::Whitespace, run(bytes, is_blank)),
        b'!' | b'#' => (Kind::Comment, run(bytes, |byte| !matches!(byte, b'\r' | b'\n'))),
        byte if starts_name(byte) => word(rest, first_on_line),
        b'0'..=b'9' if previous == Kind::Prefix => word(rest, false),
        b'0'..=b'9' => number(bytes),
        b'.' if second.is_some_and(|byte| byte.is_ascii_digit()) && previous != Kind::Name => number(bytes),
        b'"' => string(bytes),
        b'$' => dollar(rest),
        b'=' | b'<' | b'>' if second == Some(b'=') => (Kind::Relation, 2),
        b'<' if second == Some(b'>') => (Kind::Relation, 2),
        b'<' | b'>' => (Kind::Relation, 1),
        b'=' => (Kind::Equals, 1),
        b'+' | b'-' | b'*' | b'%' => (Kind::Operator, 1),
        b'/' => (Kind::Slash, 1),
        b':' => (Kind::Colon, 1),
        b',' => (Kind::Comma, 1),
        b'.' => (Kind::Dot, 1),
        b'(' => (Kind::OpenParen, 1),
        b')' => (Kind::CloseParen, 1),
        b'{' => (Kind::OpenBrace, 1),
        b'}' => (Kind::CloseBrace, 1),
        _ if rest.starts_with(BYTE_ORDER_MARK) => (Kind::Whitespace, BYTE_ORDER_MARK.len()),
        _ => (Kind::Unknown, rest.chars().next().map_or(1, char::len_utf8)),
    }
}

fn word(rest: &str, first_on_line: bool) -> (Kind, usize) {
    let bytes = rest.as_bytes();
    if first_on_line {
        let letters = run(bytes, |byte| byte.is_ascii_alphabetic());
        let after = &bytes[letters + run(&bytes[letters..], is_blank)..];
        let has_colon = after.starts_with(b":") && !after.starts_with(b"::");
        if has_colon && HEADS.iter().any(|head| head.eq_ignore_ascii_case(&rest[..letters])) {
            return (Kind::Keyword, letters);
        }
    }
    (Kind::Name, run(bytes, continues_name))
}

fn number(bytes: &[u8]) -> (Kind, usize) {
    let digits_from = |at: usize| at + run(&bytes[at..], |byte| byte.is_ascii_digit());
    let mut end = digits_from(0);
    if bytes.get(end) == Some(&b'.') {
        end = digits_from(end + 1);
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let exponent = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if bytes.get(exponent).is_some_and(u8::is_ascii_digit) {
            end = digits_from(exponent);
        }
    }
    if matches!(bytes, [b'0', b'x' | b'X', digit, ..] if digit.is_ascii_hexdigit()) {
        end = 2 + run(&bytes[2..], |byte| byte.is_ascii_hexdigit());
    }
    match bytes.get(end) {
        Some(&byte) if starts_name(byte) => (Kind::Unknown, end + run(&bytes[end..], continues_name)),
        _ => (Kind::Number, end),
    }
}

fn string(bytes: &[u8]) -> (Kind, usize) {
    let mut escaped = false;
    for (at, &byte) in bytes.iter().enumerate().skip(1) {
        match byte {
            b'\r' | b'\n' => return (Kind::UnclosedString, at),
            b'"' if !escaped => return (Kind::String, at + 1),
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    (Kind::UnclosedString, bytes.len())
}

fn dollar(rest: &str) -> (Kind, usize) {
    let starts_with = |prefix: &str| rest.get(..prefix.len()).is_some_and(|head| head.eq_ignore_ascii_case(prefix));
    if starts_with("$dp=") {
        let length = run(rest.as_bytes(), |byte| !matches!(byte, b',' | b')' | b'\r' | b'\n' | b' ' | b'\t'));
        return (Kind::Datapoint, length);
    }
    (Kind::Prefix, PREFIXES.iter().find(|prefix| starts_with(prefix)).map_or(1, |prefix| prefix.len()))
}
