//! The value rows of an export: tab-separated fields, in which quoted strings may span lines.

use std::ops::Range;

pub const OBJECT_TYPE: &str = "_FwFsmObjectType";
pub const NODE_TYPE: &str = "_FwTreeNode";

pub struct ValueRow<'a> {
    /// The datapoint, without its system and prefix.
    pub name: &'a str,
    pub name_offset: usize,
    pub element: &'a str,
    /// The contents of the value's strings, still escaped.
    pub strings: Vec<Range<usize>>,
}

#[derive(Default)]
struct Record {
    fields: Vec<Range<usize>>,
    /// Each string's contents, with the index of its field.
    strings: Vec<(usize, Range<usize>)>,
}

/// What follows `prefix` in `name` or `System:name`.
pub fn after_prefix<'a>(datapoint: &'a str, prefix: &str) -> Option<&'a str> {
    datapoint.strip_prefix(prefix).or_else(|| datapoint.split_once(':')?.1.strip_prefix(prefix))
}

/// The rows of one datapoint type, and the offset of a quote that is never closed.
pub fn value_rows<'a>(text: &'a str, datapoint_type: &str, prefix: &str) -> (Vec<ValueRow<'a>>, Option<usize>) {
    let mut rows = Vec::new();
    let mut record = Record::default();
    let mut in_values = true;
    let mut value_after_type = 1;
    let mut at = 0;
    while at < text.len() {
        let rest = text[at..].trim_start_matches('\u{feff}');
        if let Some(comment) = rest.strip_prefix('#') {
            let heading = comment.split(['\r', '\n']).next().unwrap_or_default();
            // Sections are named by one word; other sections list the same elements with other columns.
            if !heading.trim().is_empty() && !heading.trim().contains(' ') {
                in_values = heading.trim().eq_ignore_ascii_case("DpValue");
            }
            at = text.len() - comment.len() + heading.len();
            continue;
        }
        at = match record.read(text, at) {
            Ok(next) => next,
            Err(quote) => return (rows, Some(quote)),
        };
        if !in_values {
            continue;
        }
        let column = |wanted: &str| record.fields.iter().position(|field| text[field.clone()].trim() == wanted);
        if let Some(type_column) = column(datapoint_type) {
            rows.extend(record.row(text, type_column, type_column + value_after_type, prefix));
        } else if let (Some(type_column), Some(value_column)) = (column("TypeName"), column("_original.._value")) {
            value_after_type = value_column.saturating_sub(type_column);
        }
    }
    (rows, None)
}

impl Record {
    /// Reads the record at `start` and returns where the next begins.
    fn read(&mut self, text: &str, start: usize) -> Result<usize, usize> {
        let bytes = text.as_bytes();
        self.fields.clear();
        self.strings.clear();
        let (mut field_start, mut at) = (start, start);
        loop {
            match bytes.get(at) {
                Some(b'"') => {
                    let end = closing_quote(bytes, at).ok_or(at)?;
                    self.strings.push((self.fields.len(), at + 1..end));
                    at = end;
                }
                Some(b'\t') => {
                    self.fields.push(field_start..at);
                    field_start = at + 1;
                }
                Some(b'\r' | b'\n') | None => {
                    self.fields.push(field_start..at);
                    return Ok(at + 1);
                }
                Some(_) => {}
            }
            at += 1;
        }
    }

    fn row<'a>(&self, text: &'a str, type_column: usize, value_column: usize, prefix: &str) -> Option<ValueRow<'a>> {
        let field = self.fields.get(type_column.checked_sub(1)?)?.clone();
        let written = text[field.clone()].trim_end();
        let qualified = after_prefix(written.trim_start(), prefix)?;
        let (name, element) = qualified.split_once('.')?;
        let strings = self.strings.iter().filter(|(column, _)| *column == value_column).map(|(_, it)| it.clone());
        Some(ValueRow {
            name,
            name_offset: field.start + written.len() - qualified.len(),
            element,
            strings: strings.collect(),
        })
    }
}

fn closing_quote(bytes: &[u8], opening: usize) -> Option<usize> {
    let mut at = opening + 1;
    loop {
        match bytes.get(at)? {
            b'"' => return Some(at),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}
