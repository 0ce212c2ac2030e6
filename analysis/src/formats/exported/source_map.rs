//! From a rendering back to its export, for places and for edits.

use super::Quoted;
use super::quoting::Quoting;
use crate::text::edits::Edit;
use smi_syntax::{TextRange, range};
use std::ops::Range;

#[derive(Debug, Default)]
pub struct SourceMap {
    pub copies: Vec<Copied>,
    pub fields: Vec<Field>,
}

/// One run of the export in the rendering. Where the two lengths differ it is an escape, which has no inside.
#[derive(Debug)]
pub struct Copied {
    pub rendered: Range<usize>,
    pub source: Quoted,
    pub quoting: Quoting,
}

/// One string of the export, as far as it is not blank.
#[derive(Debug)]
pub struct Field {
    pub copies: Range<usize>,
    pub kind: FieldKind,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FieldKind {
    Word,
    Clause,
    Body,
}

/// What the rendering puts before each line of an action's body.
pub const BODY_INDENT: &str = "            ";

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

    /// The edit of the export that has the effect of one of its rendering. `None` unless that stays within one string,
    /// or adds a clause beside one.
    pub fn source_edit(&self, export: &str, rendering: &str, edit: &Edit) -> Option<Edit> {
        let Range { start, end } = Range::<usize>::from(edit.range);
        let field =
            self.fields.get(self.fields.partition_point(|it| self.copies[it.copies.end - 1].rendered.end < start))?;
        let copies = &self.copies[field.copies.clone()];
        let own = copies.first()?.rendered.start..copies.last()?.rendered.end;
        let (before, after) = (&rendering[start.min(own.start)..own.start], &rendering[own.end..end.max(own.end)]);
        let adds_line = edit.text.contains('\n');
        let is_outside = before.contains(|it| it != ' ') || !after.trim().is_empty();
        let opens_unit = |line: &str| {
            smi_syntax::lex(line.trim_start()).next().is_some_and(|it| it.kind == smi_syntax::Kind::Keyword)
        };
        if is_outside || (adds_line && field.kind == FieldKind::Word) || edit.text.lines().any(opens_unit) {
            return None;
        }
        let copy_at =
            |offset: usize| &copies[copies.partition_point(|it| it.rendered.start <= offset).saturating_sub(1)];
        let quoting = copy_at(start).quoting;
        if field.kind == FieldKind::Clause && quoting == Quoting::Dpl && edit.text.contains('|') {
            return None;
        }
        let starts_line = rendering[..start].ends_with('\n');
        let mut lines = edit.text.split('\n').peekable();
        let first = lines.next().unwrap_or_default();
        let mut text =
            quoting.quote(if starts_line { first.strip_prefix(BODY_INDENT).unwrap_or(first) } else { first });
        while let Some(line) = lines.next() {
            let following = if lines.peek().is_none() && line.trim().is_empty() {
                &rendering[end.min(own.end)..own.end]
            } else {
                line
            };
            let opens_clause = smi_syntax::lex(following.trim_start()).next().is_some_and(|it| it.is("when"));
            text += &match field.kind {
                FieldKind::Clause if opens_clause => {
                    format!("{}{}", quoting.between_clauses(), quoting.quote(line.trim_start()))
                }
                FieldKind::Body => format!(
                    "{}{}",
                    smi_syntax::line_ending(export),
                    quoting.quote(line.strip_prefix(BODY_INDENT).unwrap_or(line))
                ),
                _ => format!("{}{}", smi_syntax::line_ending(export), quoting.quote(line)),
            };
        }
        Some(Edit { range: range(copy_at(start).source_offset(start), copy_at(end).source_offset(end)), text })
    }
}
