//! From a rendering back to its export.

use super::{Excerpt, Quoted};
use smi_syntax::{TextRange, range};
use std::ops::Range;

#[derive(Debug, Default)]
pub struct SourceMap {
    pub copies: Vec<Copied>,
    pub types: Vec<RenderedType>,
}

/// One run of the export in the rendering. Where the two lengths differ it is an escape, which has no inside.
#[derive(Debug)]
pub struct Copied {
    pub rendered: Range<usize>,
    pub source: Quoted,
}

#[derive(Debug)]
pub struct RenderedType {
    pub rendered: TextRange,
    pub excerpt: Excerpt,
    /// Where its name stands in the export.
    pub name_start: usize,
}

impl Copied {
    fn source_offset(&self, rendered: usize) -> usize {
        match rendered.saturating_sub(self.rendered.start) {
            inside if inside >= self.rendered.len() => self.source.end,
            inside if self.rendered.len() == self.source.len() => self.source.start + inside,
            _ => self.source.start,
        }
    }
}

impl SourceMap {
    pub fn source_range(&self, rendered: TextRange) -> TextRange {
        let (from, to) = (usize::from(rendered.start()), usize::from(rendered.end()));
        let first = self.copies.partition_point(|it| it.rendered.end <= from);
        let last = self.copies.partition_point(|it| it.rendered.start < to).saturating_sub(1);
        let place =
            |copy: usize, offset| self.copies.get(copy).or(self.copies.last()).map_or(0, |it| it.source_offset(offset));
        let start = place(first, from);
        range(start, place(last, to).max(start))
    }

    /// The type whose rendering holds a range.
    pub fn type_at(&self, rendered: TextRange) -> Option<&RenderedType> {
        let index = self.types.partition_point(|it| it.rendered.start() <= rendered.start()).checked_sub(1)?;
        Some(&self.types[index]).filter(|it| it.rendered.contains_range(rendered))
    }
}
