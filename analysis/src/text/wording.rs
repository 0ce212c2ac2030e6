//! Small helpers for messages.

use std::fmt::Display;

/// "1 node", "2 nodes".
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun) {
        (1, _) => format!("1 {noun}"),
        (_, "child") => format!("{count} children"),
        (_, "crash") => format!("{count} crashes"),
        _ => format!("{count} {noun}s"),
    }
}

/// At most `most` items, then how many more there are.
pub fn shortened<T: Display>(items: &[T], most: usize) -> Vec<String> {
    let shown = if items.len() > most + 1 { most } else { items.len() };
    let more = (shown < items.len()).then(|| format!("{} more", items.len() - shown));
    items[..shown].iter().map(T::to_string).chain(more).collect()
}

/// "A, B and C", or "A, B and 7 more".
pub fn listed<T: Display>(items: &[T], most: usize) -> String {
    match shortened(items, most).as_slice() {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        single => single.concat(),
    }
}

/// Source text on one line, without comments, cut to a length that fits in a message.
pub fn one_line(code: &str) -> String {
    one_line_of(code, 160)
}

pub(crate) fn one_line_of(code: &str, longest: usize) -> String {
    let mut line = String::new();
    for lexeme in smi_syntax::lex(code) {
        if line.len() > longest {
            return line + "...";
        } else if !lexeme.kind.is_trivia() {
            line.push_str(&lexeme.text[..lexeme.text.floor_char_boundary(longest)]);
        } else if !line.is_empty() && !line.ends_with(' ') {
            line.push(' ');
        }
    }
    line.trim_end().into()
}

pub fn did_you_mean(near: Option<&str>) -> String {
    near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default()
}
