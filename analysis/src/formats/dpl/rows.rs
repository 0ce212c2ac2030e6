//! The value rows of an export: tab-separated fields, in which quoted strings may span lines.

use std::ops::Range;

pub const OBJECT_TYPE: &str = "_FwFsmObjectType";
pub const NODE_TYPE: &str = "_FwTreeNode";

const READ_ELEMENTS: &[&str] =
    &["states", "actions", "functions", "parameters", "components", "type", "parent", "children"];

pub struct ValueRow<'a> {
    /// The datapoint, without its system and prefix.
    pub name: &'a str,
    pub name_offset: usize,
    pub element: &'a str,
    /// As it is written.
    pub value: &'a str,
    /// The contents of the value's strings, still escaped.
    pub strings: Vec<Range<usize>>,
    pub place: RowPlace,
}

/// Where a row and its parts stand.
pub struct RowPlace {
    /// Without its line ending.
    pub whole: Range<usize>,
    pub element: Range<usize>,
    pub value: Range<usize>,
    /// A row may end before its empty value.
    pub missing_tabs: usize,
    /// The line that names its table's columns, with its ending.
    pub heading: Range<usize>,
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

/// What an export has of one datapoint type.
#[derive(Default)]
pub struct Values<'a> {
    pub rows: Vec<ValueRow<'a>>,
    /// The start of each row of that type that could not be read, and why.
    pub unreadable: Vec<(usize, &'static str)>,
    pub unclosed_quote: Option<usize>,
}

/// A table begins at its `ElementName` line. Other tables list the same elements, with other columns.
pub fn value_rows<'a>(text: &'a str, datapoint_type: &str, prefix: &str) -> Values<'a> {
    let (mut values, mut record) = (Values::default(), Record::default());
    // How far behind the type the value stands; `None` in a table without values.
    let mut value_after_type = Some(1);
    let (mut at, mut heading) = (0, 0..0);
    while at < text.len() {
        let rest = text[at..].trim_start_matches(['\u{feff}', ' ']);
        let start = text.len() - rest.len();
        if rest.trim_start_matches('\t').starts_with('#') {
            at = start + rest.find(['\r', '\n']).unwrap_or(rest.len());
            continue;
        }
        at = match record.read(text, start) {
            Ok(next) => next,
            Err(quote) => return Values { unclosed_quote: Some(quote), ..values },
        };
        let head = record.before_strings(text);
        let words = || head.split(['\t', ' ', ',', ';']).filter(|word| !word.is_empty());
        let column = |is_wanted: &dyn Fn(&str) -> bool| {
            record.fields.iter().position(|field| is_wanted(text[field.clone()].trim()))
        };
        if !head.contains(prefix) {
            if words()
                .take(3)
                .any(|word| ["ElementName", "DpName", "AliasId"].iter().any(|it| word.eq_ignore_ascii_case(it)))
            {
                heading = start..at.min(text.len());
                let columns =
                    column(&|it| it.eq_ignore_ascii_case("TypeName")).zip(column(&|it| it.ends_with(".._value")));
                value_after_type = head
                    .contains(".._value")
                    .then(|| columns.map_or(1, |(of_type, of_value)| of_value.saturating_sub(of_type)));
            }
            continue;
        }
        let Some(distance) = value_after_type else { continue };
        let is_element = |word: &str| {
            after_prefix(word.trim_matches('"'), prefix)
                .and_then(|it| it.split_once('.'))
                .is_some_and(|(_, it)| READ_ELEMENTS.contains(&it))
        };
        let row = column(&|it| it == datapoint_type)
            .and_then(|at| Some((record.row(text, (at, at + distance), prefix, &heading)?, at + distance)));
        match row {
            Some((row, value)) if !READ_ELEMENTS.contains(&row.element) || record.is_list_of_strings(text, value) => {
                values.rows.push(row)
            }
            Some(_) => values.unreadable.push((start, "its value is not a list of strings in straight quotes")),
            None if !words().take(3).any(is_element) => {}
            None if record.fields.len() < 3 => values.unreadable.push((start, "its columns are not separated by tabs")),
            None if head.contains("\t_Fw") && !head.contains(datapoint_type) => {}
            None => values.unreadable.push((start, "the datapoint's type does not follow its name")),
        }
    }
    values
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

    /// All that a heading or a row's name can stand in.
    fn before_strings<'a>(&self, text: &'a str) -> &'a str {
        let (Some(first), Some(last)) = (self.fields.first(), self.fields.last()) else { return "" };
        let first_value = self.strings.iter().find(|(_, string)| string.start > first.start + 1);
        &text[first.start..first_value.map_or(last.end, |(_, string)| string.start - 1)]
    }

    fn is_list_of_strings(&self, text: &str, column: usize) -> bool {
        let Some(field) = self.fields.get(column) else { return self.strings.is_empty() };
        let mut end = field.start;
        for (index, (_, string)) in self.strings.iter().filter(|(own, _)| *own == column).enumerate() {
            if text[end..string.start - 1].trim() != if index == 0 { "" } else { "," } {
                return false;
            }
            end = string.end + 1;
        }
        // A value in a later column was pushed there.
        text[end..field.end].trim().is_empty() && (end > field.start || self.strings.is_empty())
    }

    fn row<'a>(
        &self,
        text: &'a str,
        (type_column, value_column): (usize, usize),
        prefix: &str,
        heading: &Range<usize>,
    ) -> Option<ValueRow<'a>> {
        let field = self.fields.get(type_column.checked_sub(1)?)?.clone();
        let written = text[field.clone()].trim_end();
        let qualified = after_prefix(written.trim_start(), prefix)?;
        let (name, element) = qualified.split_once('.')?;
        let strings = self.strings.iter().filter(|(column, _)| *column == value_column).map(|(_, it)| it.clone());
        let (whole, element_end) = (self.fields.first()?.start..self.fields.last()?.end, field.start + written.len());
        Some(ValueRow {
            place: RowPlace {
                element: element_end - element.len()..element_end,
                value: self.fields.get(value_column).cloned().unwrap_or(whole.end..whole.end),
                missing_tabs: (value_column + 1).saturating_sub(self.fields.len()),
                heading: heading.clone(),
                whole,
            },
            value: self.fields.get(value_column).map_or("", |field| text[field.clone()].trim().trim_matches('"')),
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
