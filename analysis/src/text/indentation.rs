//! Lines and indentation, for edits that must fit in with the text around them.

use smi_syntax::{TextRange, TextSize};

pub fn line_start(text: &str, offset: TextSize) -> TextSize {
    TextSize::new(text[..offset.into()].rfind(['\r', '\n']).map_or(0, |at| at + 1) as u32)
}

pub fn line_end(text: &str, offset: TextSize) -> TextSize {
    let rest = &text[offset.into()..];
    offset + TextSize::of(&rest[..rest.find(['\r', '\n']).unwrap_or(rest.len())])
}

/// The blanks that begin the line of `offset`.
pub fn indentation(text: &str, offset: TextSize) -> &str {
    let line = &text[line_start(text, offset).into()..];
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}

/// The place and text of a new line above that of `offset`.
pub fn line_above(text: &str, offset: TextSize, content: &str) -> (TextRange, String) {
    let mut start = line_start(text, offset);
    if text[start.into()..].starts_with('\u{feff}') {
        start += TextSize::of('\u{feff}');
    }
    (TextRange::empty(start), format!("{}{content}{}", indentation(text, offset), smi_syntax::line_ending(text)))
}

/// The place and text of a new line below that of `offset`, and below the fwFSM comments that belong to it.
pub fn line_below(text: &str, offset: TextSize, line: &str) -> (TextRange, String) {
    let start = line_end(text, offset);
    let is_metadata =
        |line: &str| ["!color:", "!visible:", "!panel:"].iter().any(|key| line.trim_start().starts_with(key));
    let attached = smi_syntax::lines(&text[start.into()..]).skip(1).take_while(|(_, line)| is_metadata(line)).last();
    let end = start + TextSize::new(attached.map_or(0, |(at, line)| at + line.len()) as u32);
    (TextRange::empty(end), format!("{}{line}", smi_syntax::line_ending(text)))
}
