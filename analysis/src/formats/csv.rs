//! Reads `hierarchy.csv`, as people and spreadsheets save it.

use super::listing::{Listing, Row};
use super::spreadsheet::{as_text_cell, name_in};
use crate::model::Name;
use csv::{Reader, ReaderBuilder, StringRecord};
use smi_syntax::{TextRange, range};

const COLUMNS: [&str; 3] = ["node", "type", "parent"];
/// These may be left out.
const SIBLINGS_COLUMN: &str = "sees_siblings";
const UNIT_COLUMN: &str = "control_unit";
/// How many lines of titles may stand above the header.
const HEADER_SEARCH_LINES: usize = 50;

const OPEN_QUOTE: &str = "a quote that opens in this row is not closed in it";

struct Header {
    start: usize,
    end: usize,
    delimiter: u8,
    /// Where each of [`COLUMNS`] stands.
    columns: [usize; 3],
    siblings_column: Option<usize>,
    unit_column: Option<usize>,
}

pub fn read_table(text: &str) -> Listing {
    let Some(header) = header(text) else {
        let message = "no header found: the hierarchy needs a row with the columns `node`, `type` and `parent`";
        return Listing { rows: Vec::new(), problems: vec![(line_at(text, 0), message.into())] };
    };
    let mut table =
        Table { text, header, listing: Listing::default(), first_remark_like_a_row: None, odd_units: Vec::new() };
    let mut next = Some(table.header.end);
    while let Some(start) = next {
        next = table.read_from(start);
    }
    table.complain_of_unused_rows();
    // A column of that name with no `yes` or `no` in it is the user's own, as it was in earlier releases.
    if table.listing.rows.iter().any(|row| row.is_control_unit.is_some()) {
        table.listing.problems.append(&mut table.odd_units);
    }
    table.listing
}

pub fn has_table_header(text: &str) -> bool {
    header(text).is_some()
}

struct Table<'a> {
    text: &'a str,
    header: Header,
    listing: Listing,
    first_remark_like_a_row: Option<TextRange>,
    /// The rows whose cell in [`UNIT_COLUMN`] is neither yes nor no.
    odd_units: Vec<(TextRange, String)>,
}

impl Table<'_> {
    /// Reads to the end, or to a quote that runs on into other rows. Then it returns where those begin.
    fn read_from(&mut self, start: usize) -> Option<usize> {
        let mut reader = reader(&self.text[start..], self.header.delimiter);
        let mut record = StringRecord::new();
        // The text is valid UTF-8 and rows may differ in length, so reading cannot fail.
        while let Ok(true) = reader.read_record(&mut record) {
            let line = line_at(self.text, start + record.position().map_or(0, |position| position.byte() as usize));
            let is_remark = record.get(0).is_some_and(|first| cell(first).starts_with('#'));
            let spans_lines = record.as_slice().contains(['\r', '\n']);
            if is_remark {
                if self.first_remark_like_a_row.is_none() && self.is_like_a_row(&self.text[line]) {
                    self.first_remark_like_a_row = Some(line);
                }
                if spans_lines {
                    return Some(line.end().into());
                }
            } else if spans_lines && !self.is_long_note(&record, line, start + reader.position().byte() as usize) {
                self.listing.problems.push((line, OPEN_QUOTE.into()));
                if !self.has_line_break_in_our_cells(&record) {
                    self.add_row(&record, line);
                }
                return Some(line.end().into());
            } else {
                self.add_row(&record, line);
            }
        }
        None
    }

    fn cells<'r>(&self, record: &'r StringRecord) -> [&'r str; 3] {
        self.header.columns.map(|column| cell(record.get(column).unwrap_or_default()))
    }

    fn has_line_break_in_our_cells(&self, record: &StringRecord) -> bool {
        let is_cut_off = self.header.columns.iter().any(|&column| column >= record.len());
        is_cut_off || self.header.columns.iter().any(|&column| record[column].contains(['\r', '\n']))
    }

    /// A spreadsheet's cell may have several lines. Its quote is closed, and those lines are no rows.
    fn is_long_note(&self, record: &StringRecord, first_line: TextRange, end: usize) -> bool {
        let written = &self.text[first_line.start().into()..self.text.floor_char_boundary(end)];
        let (is_closed, [node, type_name, parent]) =
            (written.matches('"').count().is_multiple_of(2), self.cells(record));
        is_closed
            && ![node, type_name, parent].iter().any(|cell| cell.contains(['\r', '\n']))
            && !smi_syntax::lines(written)
                .skip(1)
                .any(|(_, line)| self.is_like_a_row(line) && !self.ends_own_row(line, node))
    }

    /// Where a note comes before our columns, its last line has them.
    fn ends_own_row(&self, line: &str, node: &str) -> bool {
        self.header.columns[0] > 0
            && self.plain_cells(line).is_some_and(|[found, ..]| found == node)
            && line.matches('"').count() % 2 == 1
            && line.split_once('"').is_some_and(|(_, rest)| rest.as_bytes().first() == Some(&self.header.delimiter))
    }

    fn plain_cells<'l>(&self, line: &'l str) -> Option<[&'l str; 3]> {
        let cells: Vec<&str> = line.split(char::from(self.header.delimiter)).map(cell).collect();
        let [node, type_name, parent] = self.header.columns.map(|column| cells.get(column).copied());
        Some([node?, type_name?, parent?])
    }

    fn is_like_a_row(&self, line: &str) -> bool {
        let is_word = |cell: &str| !cell.is_empty() && !cell.contains(' ');
        self.plain_cells(line)
            .is_some_and(|[node, type_name, _]| is_word(node.trim_start_matches(['#', ' '])) && is_word(type_name))
    }

    fn add_row(&mut self, record: &StringRecord, range: TextRange) {
        let cells @ [node, type_name, parent] = self.cells(record);
        let is_header = cells.iter().zip(COLUMNS).all(|(cell, column)| cell.eq_ignore_ascii_case(column));
        let has_curly_quote =
            |cell: &&str| !cell.is_ascii() && cell.contains(|it| matches!(it, '\u{2018}'..='\u{201f}'));
        let [sees_siblings, control_unit] = [self.header.siblings_column, self.header.unit_column]
            .map(|column| record.get(column?).map(cell).filter(|it| !it.is_empty()));
        let complaint = |column: &str, word: Option<&str>| {
            word.filter(|it| yes_or_no(it).is_none())
                .map(|it| format!("`{column}` is `yes`, `no` or empty, and not `{it}`"))
        };
        // A quote in a name is written twice, in a cell that is quoted.
        let has_open_quote = |cell: &&str| {
            cell.contains('"') && !self.text[range].contains(&format!("\"{}\"", cell.replace('"', "\"\"")))
        };
        let problem = if cells.iter().all(|cell| cell.is_empty()) || is_header {
            return;
        } else if cells.iter().any(has_curly_quote) {
            "this row has a curly quote, as word processors write it: use a straight one, or none".into()
        } else if cells.iter().any(|cell| cell.contains('\0')) {
            "this row has a NUL character: the file was damaged when it was saved".into()
        } else if cells.iter().any(has_open_quote) {
            OPEN_QUOTE.into()
        } else if let Some(complaint) = complaint(SIBLINGS_COLUMN, sees_siblings) {
            complaint
        } else if node.is_empty() {
            "this row names no node".into()
        } else if type_name.is_empty() {
            format!("node `{node}` has no type")
        } else {
            let parent = (!parent.is_empty()).then(|| Name::new(name_in(parent)));
            self.odd_units.extend(complaint(UNIT_COLUMN, control_unit).map(|it| (range, it)));
            return self.listing.rows.push(Row {
                type_name: Some(Name::new(name_in(type_name))),
                parent,
                sees_siblings: sees_siblings.and_then(yes_or_no),
                is_control_unit: control_unit.and_then(yes_or_no),
                ..Row::of(Name::new(name_in(node)), range)
            });
        };
        self.listing.problems.push((range, problem));
    }

    fn complain_of_unused_rows(&mut self) {
        if self.listing.rows.is_empty() && self.listing.problems.is_empty() {
            self.listing.problems.push(match self.first_remark_like_a_row {
                Some(line) => {
                    (line, "every row starts with `#`, which makes it a comment, so the table has no nodes".into())
                }
                None => (
                    line_at(self.text, self.header.start),
                    "there is no row below this header, so the table has no nodes".into(),
                ),
            });
        }
        // Sorting a sheet can move its header down.
        for (start, line) in
            smi_syntax::lines(&self.text[..self.header.start]).filter(|(_, line)| !line.trim_start().starts_with('#'))
        {
            let has_type =
                |name: &str| self.listing.rows.iter().flat_map(|row| &row.type_name).any(|known| known.is(name));
            if self.plain_cells(line).is_some_and(|[_, type_name, _]| has_type(type_name)) {
                let message = "this row stands above the header, so it is not read: move the header to the top";
                self.listing.problems.push((range(start, start + line.len()), message.into()));
            }
        }
    }
}

/// Where each row of a table that has this type names it.
pub fn type_cells(text: &str, listing: &Listing, type_name: &str) -> Vec<TextRange> {
    let Some(Header { delimiter, columns: [_, column, _], .. }) = header(text) else { return Vec::new() };
    let cell_of = |row: &Row| {
        let (line, name) = (&text[row.range], row.type_name.as_ref().filter(|name| name.is(type_name))?);
        let mut is_quoted = false;
        let is_border = |&(_, byte): &(usize, u8)| {
            is_quoted ^= byte == b'"';
            byte == delimiter && !is_quoted
        };
        let start = line.bytes().enumerate().filter(is_border).take(column).last().map_or(0, |(at, _)| at + 1);
        let at = start + line[start..].find(&**name)?;
        Some(range(at, at + name.len()) + row.range.start())
    };
    listing.rows.iter().filter_map(cell_of).collect()
}

fn reader(text: &str, delimiter: u8) -> Reader<&[u8]> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// The reader leaves the quotes on a cell that has a blank before them.
fn cell(raw: &str) -> &str {
    let trimmed = raw.trim_matches(|it: char| it.is_whitespace() || matches!(it, '\u{feff}' | '\u{200b}' | '\u{1a}'));
    trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(trimmed, str::trim)
}

/// Also as spreadsheets and fwFSM's exports write them.
fn yes_or_no(word: &str) -> Option<bool> {
    let is_among = |words: [&str; 4]| words.iter().any(|it| word.eq_ignore_ascii_case(it));
    is_among(["yes", "y", "true", "1"]).then_some(true).or(is_among(["no", "n", "false", "0"]).then_some(false))
}

fn header(text: &str) -> Option<Header> {
    smi_syntax::lines(text).take(HEADER_SEARCH_LINES).find_map(|(start, line)| {
        [b',', b';', b'\t', b'|'].into_iter().find_map(|delimiter| {
            let record = reader(line, delimiter).into_records().next()?.ok()?;
            let column = |name: &str| record.iter().position(|raw| cell(raw).eq_ignore_ascii_case(name));
            let [node, type_name, parent] = COLUMNS.map(column);
            Some(Header {
                start,
                end: start + line.len(),
                delimiter,
                columns: [node?, type_name?, parent?],
                siblings_column: column(SIBLINGS_COLUMN),
                unit_column: column(UNIT_COLUMN),
            })
        })
    })
}

/// The first line with something in it at or after an offset: the reader's positions lag behind line ends.
fn line_at(text: &str, offset: usize) -> TextRange {
    let rest = text[text.floor_char_boundary(offset)..].trim_start_matches(['\r', '\n']);
    let start = text.len() - rest.len();
    range(start, start + rest.bytes().position(|byte| byte == b'\r' || byte == b'\n').unwrap_or(rest.len()))
}

/// A table that [`read_table`] reads as these rows.
pub fn write_table(rows: &[Row]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let flags = |row: &Row| [row.sees_siblings, row.is_control_unit];
    let used: Vec<usize> = (0..2).filter(|&at| rows.iter().any(|row| flags(row)[at].is_some())).collect();
    // Writing to memory cannot fail.
    writer.write_record(COLUMNS.into_iter().chain(used.iter().map(|&at| [SIBLINGS_COLUMN, UNIT_COLUMN][at]))).ok();
    for row in rows {
        let names = [Some(&row.node), row.type_name.as_ref(), row.parent.as_ref()].map(|it| it.map_or("", |it| it));
        let words = used.iter().map(|&at| flags(row)[at].map_or("", |it| if it { "yes" } else { "no" }));
        writer.write_record(names.into_iter().chain(words).map(|it| as_text_cell(it).into_owned())).ok();
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into()
}
