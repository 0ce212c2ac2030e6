//! Users' text in Markdown, where it must stay text.

pub fn text(plain: &str) -> String {
    let mut escaped = String::new();
    for character in plain.chars() {
        match character {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            '\r' | '\n' => escaped.push(' '),
            // An underscore inside a word is no emphasis, and clients that show the source are easier to read so.
            '_' if escaped.ends_with(char::is_alphanumeric) && !plain.contains(" _") && !plain.starts_with('_') => {
                escaped.push('_')
            }
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '#' | '$' | '!' => escaped.extend(['\\', character]),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// Inline code that is also safe in a table.
pub fn code(plain: &str) -> String {
    if plain.contains(['`', '|', '<', '\r', '\n']) || plain.is_empty() { text(plain) } else { format!("`{plain}`") }
}

/// Cells must be Markdown already.
pub fn table<const COLUMNS: usize>(
    heads: [&str; COLUMNS],
    rows: impl IntoIterator<Item = [String; COLUMNS]>,
) -> String {
    const MOST_ROWS: usize = 16;
    let line = |cells: &[String]| format!("| {} |\n", cells.join(" | "));
    let mut rows = rows.into_iter();
    let mut table = line(&heads.map(String::from)) + &line(&[(); COLUMNS].map(|()| ":--".into()));
    table.extend(rows.by_ref().take(MOST_ROWS).map(|row| line(&row)));
    match rows.count() {
        0 => table,
        more => format!("{table}\nand {more} more\n"),
    }
}
