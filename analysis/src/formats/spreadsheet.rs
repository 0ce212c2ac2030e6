//! Names as cells that a spreadsheet leaves alone. It would run `=A1`, and turn `007` into a number and `MAR1` into a
//! date.

use std::borrow::Cow;

const TEXT_MARK: char = '\'';

/// With a mark before it, if it needs one.
pub fn as_text_cell(name: &str) -> Cow<'_, str> {
    if needs_mark(name) { format!("{TEXT_MARK}{name}").into() } else { name.into() }
}

/// The name that [`as_text_cell`] writes as this cell. Any other apostrophe is a part of the name.
pub fn name_in(cell: &str) -> &str {
    cell.strip_prefix(TEXT_MARK).filter(|rest| needs_mark(rest)).unwrap_or(cell)
}

/// A `#` or a quote would mean something to our own reader.
fn needs_mark(name: &str) -> bool {
    const MONTHS: [&str; 12] = [
        "january",
        "february",
        "march",
        "april",
        "may",
        "june",
        "july",
        "august",
        "september",
        "october",
        "november",
        "december",
    ];
    let name = name.trim_start_matches(TEXT_MARK).to_ascii_lowercase();
    let (word, rest) = name.split_at(name.find(|it: char| !it.is_ascii_alphabetic()).unwrap_or(name.len()));
    let is_number = |text: &str, others: &str| {
        text.contains(|it: char| it.is_ascii_digit())
            && text.chars().all(|it| it.is_ascii_digit() || others.contains(it))
    };
    let is_month = |word: &str| word.len() >= 3 && MONTHS.iter().any(|month| month.starts_with(word));
    name.starts_with(['=', '+', '-', '@', '#', '"', '\u{ff1d}', '\u{ff0b}', '\u{ff0d}', '\u{ff20}'])
        || matches!(&*name, "true" | "false")
        || (word.is_empty()
            && (is_number(rest, "e+-./:,% ") || is_month(rest.trim_matches(|it: char| !it.is_alphabetic()))))
        || (is_month(word) && is_number(rest, "-./ "))
}

#[cfg(test)]
mod tests {
    use super::{as_text_cell, name_in};

    #[test]
    fn what_a_spreadsheet_would_change_is_marked_and_reads_back() {
        let changed =
            ["=1+1", "+A", "-A", "@A", "#1", "007", "1E5", "1-2", "MAR1", "Sept-2", "2dec", "TRUE", "'=A", "''1"];
        let plain = ["RACK_1", "MARATHON1", "MAY", "a=b", "'A", "1st", "&0001Name", ""];
        changed.iter().for_each(|name| assert_eq!(as_text_cell(name), format!("'{name}")));
        plain.iter().for_each(|name| assert_eq!(as_text_cell(name), *name));
        changed.iter().chain(&plain).for_each(|name| assert_eq!(name_in(&as_text_cell(name)), *name));
    }
}
