//! Reads `hierarchy.csv`, as people and spreadsheets save it.

use super::listing::{Listing, Row};
use crate::model::Name;
use csv::{Reader, ReaderBuilder, StringRecord};
use smi_syntax::{TextRange, range};

const COLUMNS: [&str; 3] = ["node", "type", "parent"];
/// How many lines of titles may stand above the header.
const HEADER_SEARCH_LINES: usize = 50;

struct Header {
    end: usize,
    delimiter: u8,
    /// Where each of [`COLUMNS`] stands.
    columns: [usize; 3],
}

pub fn read_table(text: &str) -> Listing {
    let mut listing = Listing::default();
    let Some(header) = header(text) else {
        let message = "no header found: the hierarchy needs a row with the columns `node`, `type` and `parent`";
        listing.problems.push((line_at(text, 0), message.into()));
        return listing;
    };
    let mut reader = reader(&text[header.end..], header.delimiter);
    let mut record = StringRecord::new();
    // The text is valid UTF-8 and rows may differ in length, so reading cannot fail.
    while let Ok(true) = reader.read_record(&mut record) {
        let range = line_at(text, header.end + record.position().map_or(0, |position| position.byte() as usize));
        let cells @ [node, type_name, parent] =
            header.columns.map(|column| cell(record.get(column).unwrap_or_default()));
        let is_header = cells.iter().zip(COLUMNS).all(|(cell, column)| cell.eq_ignore_ascii_case(column));
        let is_remark = record.get(0).is_some_and(|first| first.trim_start().starts_with('#'));
        let problem = if cells.iter().all(|cell| cell.is_empty()) || is_header || is_remark {
            continue;
        } else if cells.iter().any(|cell| cell.contains(['\r', '\n'])) {
            "a quote that opens in this row is not closed in it".into()
        } else if node.is_empty() {
            "this row names no node".into()
        } else if type_name.is_empty() {
            format!("node `{node}` has no type")
        } else {
            let parent = (!parent.is_empty()).then(|| Name::new(parent));
            listing.rows.push(Row { node: Name::new(node), type_name: Some(Name::new(type_name)), parent, range });
            continue;
        };
        listing.problems.push((range, problem));
    }
    listing
}

/// Where a row of this table names its type.
pub fn type_cell(text: &str, row: &Row) -> Option<TextRange> {
    let (Header { delimiter, columns: [_, column, _], .. }, name) = (header(text)?, row.type_name.as_ref()?);
    let line = &text[row.range];
    let mut is_quoted = false;
    let is_border = |byte: u8| {
        is_quoted ^= byte == b'"';
        byte == delimiter && !is_quoted
    };
    let start: usize =
        line.bytes().map(is_border).enumerate().filter(|it| it.1).map(|it| it.0 + 1).take(column).last().unwrap_or(0);
    let at = start + line[start..].find(&**name)?;
    Some(range(at, at + name.len()) + row.range.start())
}

fn reader(text: &str, delimiter: u8) -> Reader<&[u8]> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// The reader leaves the quotes on a cell that has a blank before them.
fn cell(raw: &str) -> &str {
    let trimmed = raw.trim_matches(|it: char| it.is_whitespace() || matches!(it, '\u{feff}' | '\u{200b}' | '\u{1a}'));
    trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(trimmed, str::trim)
}

fn header(text: &str) -> Option<Header> {
    smi_syntax::lines(text).take(HEADER_SEARCH_LINES).find_map(|(start, line)| {
        [b',', b';', b'\t', b'|'].into_iter().find_map(|delimiter| {
            let record = reader(line, delimiter).into_records().next()?.ok()?;
            let column = |name: &str| record.iter().position(|raw| cell(raw).eq_ignore_ascii_case(name));
            let [node, type_name, parent] = COLUMNS.map(column);
            Some(Header { end: start + line.len(), delimiter, columns: [node?, type_name?, parent?] })
        })
    })
}

/// The first line with something in it at or after an offset: the reader's positions lag behind line ends.
fn line_at(text: &str, offset: usize) -> TextRange {
    let rest = text[text.floor_char_boundary(offset)..].trim_start_matches(['\r', '\n']);
    let start = text.len() - rest.len();
    range(start, start + rest.bytes().position(|byte| byte == b'\r' || byte == b'\n').unwrap_or(rest.len()))
}
