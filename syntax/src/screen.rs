//! Files that are not worth parsing: each gets one message in place of a flood.

use crate::split::opens_declaration;
use crate::{SyntaxError, is_name, lines, range};

/// Why this text is not SML that we can check, if it is not.
pub fn screen(text: &str) -> Option<SyntaxError> {
    let refuse = |start: usize, length: usize, message: String| {
        Some(SyntaxError { range: range(start, start + length), message })
    };
    if text.contains('\0') {
        return refuse(0, 0, "this file holds binary data, not SML text".into());
    }
    let mut standard_ml = None;
    let mut has_declaration = false;
    for (offset, line) in lines(text) {
        let content = line.trim_start_matches([' ', '\t', '\u{feff}']);
        let start = offset + line.len() - content.len();
        if let Some(directive) = directive(content) {
            let message = format!(
                "preprocessor directives such as `{directive}` are not supported, so this file was not checked: \
                 run the SMI++ preprocessor and check its output"
            );
            return refuse(start, directive.len(), message);
        }
        has_declaration = has_declaration || opens_declaration(line);
        if !has_declaration && standard_ml.is_none() && looks_like_standard_ml(content) {
            standard_ml = Some((start, content.len()));
        }
    }
    let (start, length) = standard_ml.filter(|_| !has_declaration)?;
    refuse(start, length, "this looks like Standard ML, not the SML of SMI++: it has no `class:` or `object:`".into())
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
