//! Changes of text.

use smi_syntax::TextRange;
use std::ops::Range;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Edit {
    pub range: TextRange,
    pub text: String,
}

/// `text` after edits that are in order and apart.
pub fn apply_edits(text: &str, edits: &[Edit]) -> String {
    apply_edits_within(text, 0..text.len(), edits)
}

/// One part of `text`, after such edits that all lie inside it.
pub fn apply_edits_within(text: &str, part: Range<usize>, edits: &[Edit]) -> String {
    let mut result = String::with_capacity(part.len());
    let mut done = part.start;
    for edit in edits {
        result.push_str(&text[done..edit.range.start().into()]);
        result.push_str(&edit.text);
        done = edit.range.end().into();
    }
    result + &text[done..part.end]
}

/// Insertions at one place keep their order, and come before a change that begins there.
pub fn in_order(mut edits: Vec<Edit>) -> Vec<Edit> {
    edits.sort_by_key(|edit| (edit.range.start(), edit.range.end()));
    edits
}
