//! Files that are not worth parsing: each gets one message in place of a flood.

use crate::error::SyntaxError;
use crate::keywords::TESTS;
use crate::kind::Kind;
use crate::lexer::{is_name, lex};
use crate::split::{lines, opens_declaration};
use crate::tree::range;

/// Why this text is not SML that we can check, if it is not.
pub fn screen(text: &str) -> Option<SyntaxError> {
    let refuse = |start: usize, length: usize, message: String| {
        Some(SyntaxError { range: range(start, start + length), message })
    };
    if let Some(at) = text.find('\0') {
        let message = "this is a NUL character, which text never has: the file holds binary data, or was damaged when it was saved";
        return refuse(at, 0, message.into());
    }
    if let Some((start, line)) = standard_ml_line(text) {
        let message = "this looks like Standard ML, not the SML of SMI++: it has no `class:` or `object:`";
        return refuse(start, line.len(), message.into());
    }
    for (start, content) in contents(text) {
        if let Some(directive) = directive(content) {
            let message = format!(
                "preprocessor directives such as `{directive}` are not supported, so this file was not checked: \
                 run the SMI++ preprocessor and check its output"
            );
            return refuse(start, directive.len(), message);
        }
    }
    None
}

/// Whether the text is in the other language that has the extension `.sml`.
pub fn is_standard_ml(text: &str) -> bool {
    standard_ml_line(text).is_some()
}

/// Whether any line opens a declaration, state, action or clause. Other programs use our extensions too.
pub fn has_sml_line(text: &str) -> bool {
    let opens_unit = |line: &str| {
        let mut words = lex(line).filter(|lexeme| !lexeme.kind.is_trivia());
        words
            .next()
            .is_some_and(|first| first.kind == Kind::Keyword || (first.is("when") && words.any(|it| it.is_any(TESTS))))
    };
    lines(text).any(|(_, line)| opens_unit(line) || directive(line.trim_start()).is_some())
}

fn standard_ml_line(text: &str) -> Option<(usize, &str)> {
    let is_ours = lines(text).any(|(_, line)| opens_declaration(line));
    if is_ours { None } else { contents(text).find(|(_, line)| looks_like_standard_ml(line)) }
}

/// Each line without its indentation.
fn contents(text: &str) -> impl Iterator<Item = (usize, &str)> {
    lines(text).map(|(offset, line)| {
        let content = line.trim_start_matches([' ', '\t', '\u{feff}']);
        (offset + line.len() - content.len(), content)
    })
}

/// `#if`, `#else` and `#endif` are left out: they are as likely to be commented-out SML.
fn directive(line: &str) -> Option<&str> {
    if !matches!(line.bytes().next()?, b'#' | b'*' | b'.' | b'i' | b'I' | b'o' | b'O') {
        return None;
    }
    let (word, rest) = line.split_at(line.find([' ', '\t', '"', '\'', '<', ':']).unwrap_or(line.len()));
    let rest = rest.trim();
    let is = |known: &str| word.eq_ignore_ascii_case(known);
    let macro_name = rest.split([' ', '\t', '(']).next().unwrap_or_default();
    // "#define the pumps" is a comment.
    let defines = is_name(macro_name) && macro_name.contains(|c: char| c.is_ascii_uppercase() || c == '_');
    let found = (word == "#include" && rest.starts_with(['"', '<']))
        || (word == "#define" && defines)
        || (matches!(word, "#ifdef" | "#ifndef") && is_name(rest))
        || (is("include") && rest.starts_with(['\'', '"']))
        || (is("object_set") && !rest.starts_with("in_state"))
        || ["*genlist", "*gener", ".macro", ".repeat"].into_iter().any(is);
    found.then_some(word)
}

fn looks_like_standard_ml(line: &str) -> bool {
    ["(*", "fun ", "val ", "structure ", "signature ", "functor ", "datatype ", "open ", "local ", "use \""]
        .iter()
        .any(|opening| line.starts_with(opening))
}
