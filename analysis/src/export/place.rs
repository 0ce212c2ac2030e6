//! Where a part of a graph or a table stands in its file.

use crate::query::database::Db;
use crate::source::readers::line_index;
use crate::source::span::Span;
use crate::text::lines::ColumnUnit;
use serde::Serialize;

/// Lines and columns count from 1.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Place {
    pub(super) line: usize,
    pub(super) column: usize,
}

impl Place {
    pub(super) fn of(db: &dyn Db, span: Span) -> Place {
        let (line, column) = line_index(db, span.file).position(span.range.start().into(), ColumnUnit::Character);
        Place { line: line + 1, column: column + 1 }
    }
}
