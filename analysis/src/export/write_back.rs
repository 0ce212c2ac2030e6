//! Carries an edit of a type, as SML, back into its export. Only the bytes that must change do.

use crate::formats::exports::read_types;
use crate::source::outline::Outline;
use crate::text::edits::{Edit, apply_edits};
use crate::text::indentation::{line_end, line_start};
use similar::{DiffOp, DiffTag, TextDiff};
use smi_syntax::{Kind, TextRange, range};

/// A change that the export has no place for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error(
    "the change at line {line} cannot be stored in the export, which takes only changes inside clauses and the bodies of actions, and no `|` in a `.dpl` clause. \
     For others, `smi-lsp extract` writes the type as a file that fwFSM can import"
)]
pub struct Unstorable {
    line: usize,
}

/// Of all that is not blank, line by line.
fn words(text: &str) -> Vec<Vec<&str>> {
    let of_line = |(_, line)| smi_syntax::lex(line).filter(|it| it.kind != Kind::Whitespace).map(|it| it.text.trim());
    smi_syntax::lines(text).map(|line| of_line(line).collect::<Vec<_>>()).filter(|line| !line.is_empty()).collect()
}

fn has_declaration(text: &str) -> bool {
    smi_syntax::lines(text)
        .any(|(_, line)| smi_syntax::lex(line.trim_start()).next().is_some_and(|it| it.kind == Kind::Keyword))
}

/// The edit without what it leaves as it is at both ends.
fn narrowed(start: usize, old: &str, new: &str) -> Edit {
    let same = |a: &mut dyn Iterator<Item = char>, b: &mut dyn Iterator<Item = char>| -> usize {
        a.zip(b).take_while(|(a, b)| a == b).map(|(it, _)| it.len_utf8()).sum()
    };
    let head = same(&mut old.chars(), &mut new.chars());
    let tail = same(&mut old[head..].chars().rev(), &mut new[head..].chars().rev());
    Edit { range: range(start + head, start + old.len() - tail), text: new[head..new.len() - tail].into() }
}

/// Ways to write one change of whole lines, the most likely first. Each lies within one string of the export.
fn spellings(rendering: &str, start: usize, old: &str, new: &str) -> Vec<Edit> {
    let after_previous =
        |text: &str| Edit { range: range(start - 1, start - 1), text: format!("\n{}", text.trim_end()) };
    let previous = || {
        let end = range(0, start - 1).end();
        &rendering[TextRange::new(line_start(rendering, end), line_end(rendering, end))]
    };
    match (old, new) {
        ("", _) if start > 0 && !has_declaration(previous()) => {
            vec![after_previous(new), Edit { range: range(start, start), text: new.into() }]
        }
        ("", _) => {
            let (rest, indent) = (&rendering[start..], new.len() - new.trim_start().len());
            let at = start + rest.len() - rest.trim_start_matches(' ').len();
            vec![Edit { range: range(at, at), text: format!("{}{}", &new[indent..], &rendering[start..at]) }]
        }
        (_, "") => vec![Edit {
            range: range(start + old.len() - old.trim_start().len(), start + old.trim_end().len()),
            text: String::new(),
        }],
        _ => vec![narrowed(start + old.len() - old.trim_start().len(), old.trim(), new.trim())],
    }
}

/// The edits of `export` after which its type at `piece` reads as `wanted`.
pub fn write_back(export: &str, outline: &Outline, piece: TextRange, wanted: &str) -> Result<Vec<Edit>, Unstorable> {
    let (rendering, wanted) =
        (&*outline.text, wanted.replace("\r\n", "\n") + if wanted.ends_with('\n') { "" } else { "\n" });
    let [old_lines, new_lines] =
        [&rendering[piece], &wanted].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    let [old_words, new_words] =
        [&old_lines, &new_lines].map(|lines| Vec::from_iter(lines.iter().map(|it| words(it).concat().join(" "))));
    let [old_keys, new_keys] = [&old_words, &new_words].map(|lines| Vec::from_iter(lines.iter().map(String::as_str)));
    let diff = TextDiff::configure().diff_slices(&old_keys, &new_keys);
    let (mut edits, mut first_line) = (Vec::new(), None);
    for (_, olds, news) in diff.ops().iter().map(DiffOp::as_tag_tuple).filter(|(tag, ..)| *tag != DiffTag::Equal) {
        // Line by line, since each clause is a string of its own. Further new lines go with the last.
        for index in 0..olds.len().max(1) {
            let (line, is_last) = (news.start + index, index + 1 >= olds.len());
            let old = if olds.is_empty() { "" } else { old_lines[olds.start + index] };
            let new = new_lines[line.min(news.end)..if is_last { news.end } else { (line + 1).min(news.end) }].concat();
            if words(old) == words(&new) {
                continue;
            }
            let start =
                usize::from(piece.start()) + old_lines[..olds.start + index].iter().map(|it| it.len()).sum::<usize>();
            let stored = |edit: &Edit| outline.export_map.as_ref()?.source_edit(export, rendering, edit);
            let edit = spellings(rendering, start, old, &new).iter().find_map(stored);
            edits.push(edit.filter(|_| !has_declaration(old)).ok_or(Unstorable { line: line + 1 })?);
            first_line.get_or_insert(line + 1);
        }
    }
    edits.sort_by_key(|edit| edit.range.start());
    let are_apart = edits.windows(2).all(|pair| pair[0].range.end() <= pair[1].range.start());
    // Type by type, since a line above `class:` would read as the end of the type before.
    let expected =
        outline.pieces.iter().map(|it| words(if it.range == piece { &wanted } else { &rendering[it.range] }));
    let is_right = || {
        let stored = read_types(&apply_edits(export, &edits)).sml;
        smi_syntax::split(&stored).into_iter().map(|cut| words(&stored[cut])).eq(expected)
    };
    match are_apart && is_right() {
        true => Ok(edits),
        false => Err(Unstorable { line: first_line.unwrap_or(1) }),
    }
}
