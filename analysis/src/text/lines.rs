//! Byte offsets to lines and columns, and back.

use std::sync::Arc;

/// What a column counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ColumnUnit {
    Utf16,
    Character,
}

impl ColumnUnit {
    fn width(self, character: char) -> usize {
        match self {
            ColumnUnit::Utf16 => character.len_utf16(),
            ColumnUnit::Character => 1,
        }
    }
}

/// LF, CRLF and a lone CR each end a line. Lines and columns count from 0.
pub struct LineIndex {
    text: Arc<str>,
    starts: Vec<u32>,
}

impl LineIndex {
    pub fn new(text: Arc<str>) -> LineIndex {
        LineIndex { starts: smi_syntax::lines(&text).map(|(start, _)| start as u32).collect(), text }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn line_of(&self, offset: usize) -> usize {
        self.starts.partition_point(|&start| start as usize <= offset) - 1
    }

    /// A line's range without its ending. Past the last line it is the empty range at the end.
    pub fn line_range(&self, line: usize) -> std::ops::Range<usize> {
        let start_of = |line: usize| self.starts.get(line).map_or(self.text.len(), |&start| start as usize);
        let start = start_of(line);
        start..start + self.text[start..start_of(line.saturating_add(1))].trim_end_matches(['\r', '\n']).len()
    }

    pub fn position(&self, offset: usize, unit: ColumnUnit) -> (usize, usize) {
        let line = self.line_of(offset);
        let range = self.line_range(line);
        let before = &self.text[range.start..self.text.floor_char_boundary(offset.min(range.end))];
        (line, if before.is_ascii() { before.len() } else { before.chars().map(|it| unit.width(it)).sum() })
    }

    /// A column past the end of its line, or inside a character, moves back to the nearest real place.
    pub fn offset(&self, line: usize, column: usize, unit: ColumnUnit) -> usize {
        let range = self.line_range(line);
        let mut passed = 0;
        let reaches_column = |&(_, character): &(usize, char)| {
            passed += unit.width(character);
            passed > column
        };
        self.text[range.clone()].char_indices().find(reaches_column).map_or(range.end, |(at, _)| range.start + at)
    }
}
