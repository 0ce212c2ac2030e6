//! One string of an export: which part of it a template shows, and the smallest edit that changes that part.

use super::Quoted;
use super::quoting::{Quoting, Source};
use crate::text::edits::Edit;
use std::ops::Range;

pub struct Field<'a> {
    export: &'a str,
    source: Quoted,
    quoting: Quoting,
    /// Without its quoting. Its lines end in LF.
    pub text: String,
    parts: Vec<Part>,
}

/// Where the two lengths differ it is an escape or markup, which has no inside.
struct Part {
    text: Range<usize>,
    source: Quoted,
    quoting: Quoting,
}

impl<'a> Field<'a> {
    pub fn read(source: &Source<'a>, string: &Quoted) -> Field<'a> {
        let (mut text, mut parts) = (String::new(), Vec::<Part>::new());
        let mut follows_cr = false;
        for run in source.runs(string.clone()) {
            // Only a character reference gives a CR.
            let ends_crlf = std::mem::replace(&mut follows_cr, run.text == "\r") && run.text == "\n";
            if let Some(cr) = parts.last_mut().filter(|_| ends_crlf) {
                cr.source.end = run.source.end;
                continue;
            }
            let start = text.len();
            text += if follows_cr { "\n" } else { &run.text };
            parts.push(Part { text: start..text.len(), source: run.source, quoting: run.quoting });
        }
        Field { export: source.text, source: string.clone(), quoting: source.quoting, text, parts }
    }

    pub fn read_attribute(source: &Source<'a>, string: &Quoted) -> Field<'a> {
        let mut field = Field { quoting: Quoting::XmlAttribute, ..Field::read(source, string) };
        field.parts.iter_mut().for_each(|part| part.quoting = Quoting::XmlAttribute);
        field
    }

    /// The lines that are not blank, trimmed.
    pub fn filled_lines(&self) -> impl Iterator<Item = Range<usize>> {
        let trimmed = |(start, line): (usize, &str)| {
            let start = start + line.len() - line.trim_start().len();
            start..start + line.trim().len()
        };
        smi_syntax::lines(&self.text).map(trimmed).filter(|line| !line.is_empty())
    }

    /// What is shown of a name or a colour.
    pub fn word_range(&self) -> Range<usize> {
        self.filled_lines().next().unwrap_or_default()
    }

    pub fn word(&self) -> &str {
        &self.text[self.word_range()]
    }

    /// What is shown of a clause or a body: all but a blank first line and a blank last one, which only frame it.
    pub fn block_range(&self) -> Range<usize> {
        let (text, is_blank) = (&self.text, |part: &str| part.trim().is_empty());
        if is_blank(text) {
            return 0..0;
        }
        let start = text.find('\n').filter(|&end| is_blank(&text[..end])).map_or(0, |end| end + 1);
        start..text.rfind('\n').filter(|&last| is_blank(&text[last..])).unwrap_or(text.len())
    }

    pub fn block(&self) -> &str {
        &self.text[self.block_range()]
    }

    /// The pieces of a range of the text, each with where it is written.
    pub fn pieces(&self, range: Range<usize>) -> impl Iterator<Item = (&str, Quoted)> {
        let first = self.parts.partition_point(|part| part.text.end <= range.start);
        let touched = self.parts[first..].iter().take_while(move |part| part.text.start < range.end);
        touched.filter(|part| !part.text.is_empty()).map(move |part| {
            let inside = part.text.start.max(range.start)..part.text.end.min(range.end);
            let source = match self.is_literal(part) {
                true => {
                    part.source.start + inside.start - part.text.start..part.source.end - (part.text.end - inside.end)
                }
                false => part.source.clone(),
            };
            (&self.text[inside], source)
        })
    }

    fn is_literal(&self, part: &Part) -> bool {
        self.export[part.source.clone()] == self.text[part.text.clone()]
    }

    pub fn set_word(&self, word: &str, line_ending: &str) -> Option<Edit> {
        self.set(&self.replaced(self.word_range(), word), line_ending)
    }

    pub fn set_lines(&self, lines: &[&str], line_ending: &str) -> Option<Edit> {
        self.set(&ended_lines(lines), line_ending)
    }

    pub fn set_block(&self, block: &str, line_ending: &str) -> Option<Edit> {
        let own = self.block_range();
        let framed = match self.block() {
            old if old == block => return None,
            _ if block.is_empty() => String::new(),
            "" => framed("", block, ""),
            _ => framed(&self.text[..own.start], block, &self.text[own.end..]),
        };
        self.set(&framed, line_ending)
    }

    fn replaced(&self, range: Range<usize>, new: &str) -> String {
        [&self.text[..range.start], new, &self.text[range.end..]].concat()
    }

    /// Whole words are written anew, so that no new letter forms an escape with an old one. Markup stays.
    fn set(&self, new: &str, line_ending: &str) -> Option<Edit> {
        let old = self.text.as_str();
        if old == new {
            return None;
        }
        let (head, tail) = common_ends(old, new);
        let mut start = old[..head].rfind([' ', '\t', '\n']).map_or(0, |blank| blank + 1);
        let mut end = old[old.len() - tail..].find([' ', '\t', '\n']).map_or(old.len(), |at| old.len() - tail + at);
        for part in self.parts.iter().filter(|part| !self.is_literal(part)) {
            let is_inside = |at: usize| part.text.start < at && at < part.text.end;
            start = if is_inside(start) { part.text.start } else { start };
            end = if is_inside(end) { part.text.end } else { end };
        }
        let written = &self.export[self.source.clone()];
        let line_ending = if written.contains(['\r', '\n']) { smi_syntax::line_ending(written) } else { line_ending };
        let (from, quoting) = self.place_of(start);
        let to = self.pieces(start..end).last().filter(|_| start < end).map_or(from, |(_, source)| source.end);
        let markup =
            self.parts.iter().filter(|it| it.text.is_empty() && from <= it.source.start && it.source.end <= to);
        let mut text = quoting.quote(&new[start..new.len() - (old.len() - end)]).replace('\n', line_ending);
        text.extend(markup.map(|it| &self.export[it.source.clone()]));
        Some(Edit { range: smi_syntax::range(from, to), text })
    }

    /// Where an offset of the text is written, and how more would be written there.
    fn place_of(&self, offset: usize) -> (usize, Quoting) {
        let mut filled = self.parts.iter().filter(|part| !part.text.is_empty());
        match (filled.clone().find(|part| offset < part.text.end), filled.next_back()) {
            (Some(part), _) => (part.source.start + offset - part.text.start, part.quoting),
            (None, Some(last)) => (last.source.end, last.quoting),
            (None, None) => (self.source.start, self.quoting),
        }
    }
}

/// As fwFSM keeps parameters: a line ending after each.
pub fn ended_lines(lines: &[&str]) -> String {
    lines.iter().flat_map(|line| [line, "\n"]).collect()
}

/// The string that shows as this block. A blank line at either end of it needs a frame, or it would be taken for one.
pub fn framed(before: &str, block: &str, after: &str) -> String {
    let frame = |own: &str, line: Option<&str>| {
        let is_needed = own.is_empty() && !block.is_empty() && line.is_some_and(|it| it.trim().is_empty());
        if is_needed { "\n" } else { "" }
    };
    let [first, last] = [frame(before, block.split('\n').next()), frame(after, block.rsplit('\n').next())];
    [before, first, block, last, after].concat()
}

/// How many bytes two texts share at their start, and how many of the rest at their end.
pub fn common_ends(old: &str, new: &str) -> (usize, usize) {
    fn common(a: impl Iterator<Item = char>, b: impl Iterator<Item = char>) -> usize {
        a.zip(b).take_while(|(a, b)| a == b).map(|(it, _)| it.len_utf8()).sum()
    }
    let head = common(old.chars(), new.chars());
    (head, common(old[head..].chars().rev(), new[head..].chars().rev()))
}
