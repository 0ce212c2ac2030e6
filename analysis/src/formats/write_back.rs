//! Carries an edit of a type, as SML, back into its export. Only the words that must change do, and the result is read
//! back before it is given out.

use super::exported::pairing::pair;
use super::exported::quoting::Quoting;
use super::exported::render::render;
use super::exported::source_map::RenderedType;
use super::exported::type_text::{RoutineText, Text, TypeText};
use super::exported::typed::cut;
use super::exported::unstorable::{Obstacle, Unstorable};
use super::exported::{Excerpt, ExportedType, ExportedTypes};
use super::exports::{Export, read_types, types_in};
use super::{dpl, xml};
use crate::text::edits::{Edit, apply_edits, in_order};
use rustc_hash::FxHashSet;
use smi_syntax::keywords::RESPONSES;
use smi_syntax::{Kind, Lexeme, TextRange, TextSize, lex};

/// The edits of an export after which the type at a range of its rendering reads as `wanted`, and the others as before.
pub fn write_back(export: &str, read: &Export, rendered: TextRange, wanted: &str) -> Result<Vec<Edit>, Unstorable> {
    if smi_syntax::lines(wanted).map(|(_, line)| line).eq(read.sml[rendered].split('\n')) {
        return Ok(Vec::new());
    }
    let own = read.map.type_at(rendered).filter(|it| it.rendered == rendered).ok_or(Obstacle::OtherClass.at(1))?;
    let edits = edits_of_type(export, own, wanted)?;
    let stored = read_types(&apply_edits(export, &edits));
    let (before, after) = (&read.sml[..rendered.start().into()], &read.sml[rendered.end().into()..]);
    let is_alone = stored.map.types.len() == read.map.types.len()
        && stored.errors.len() <= read.errors.len()
        && stored.sml.strip_prefix(before).is_some_and(|rest| rest.ends_with(after));
    if is_alone { Ok(edits) } else { Err(Obstacle::ReadsOtherwise.at(1)) }
}

/// The same, at a cost that does not grow with the export, since it looks at no other type.
pub fn edits_of_type(export: &str, own: &RenderedType, wanted: &str) -> Result<Vec<Edit>, Unstorable> {
    let Excerpt { head, opening, body, closing } = &own.excerpt;
    let excerpt = [&export[head.clone()], opening, &export[body.clone()], closing].concat();
    let body_start = head.len() + opening.len();
    let read = types_in(&excerpt);
    let index = read.types.iter().position(|it| it.name.start + body.start == own.name_start + body_start);
    let index = index.ok_or(Obstacle::ReadsOtherwise.at(1))?;

    let (old, mut new) = (TypeText::of(&read.source, &read.types[index]), cut(wanted)?);
    pair(&old, &mut new);
    check_new_parts(&old, &new, read.source.quoting)?;
    let line_ending = smi_syntax::line_ending(export);
    let edits = in_order(match read.source.quoting {
        Quoting::Dpl => dpl::write::edits(&read.source, &read.types[index], &new, line_ending)?,
        _ => xml::write::edits(&excerpt, &new, line_ending)?,
    });

    let changed = apply_edits(&excerpt, &edits);
    let stored = types_in(&changed);
    let stored_type = stored.types.get(index).ok_or(Obstacle::ReadsOtherwise.at(1))?;
    if let Some(line) = first_difference(&stored, stored_type, &new, wanted) {
        return Err(Obstacle::ReadsOtherwise.at(line));
    }
    let [from, to] = [body_start, body.start].map(|offset| TextSize::new(offset as u32));
    Ok(edits.into_iter().map(|edit| Edit { range: edit.range - from + to, ..edit }).collect())
}

/// What the export already holds may stay, however odd it is.
fn check_new_parts(old: &TypeText, new: &TypeText, quoting: Quoting) -> Result<(), Unstorable> {
    if (&old.name.text, old.is_device) != (&new.name.text, new.is_device) {
        return Err(Obstacle::OtherClass.at(new.name.line));
    }
    let known: FxHashSet<_> = old.strings().into_iter().map(|(kind, it)| (kind, &it.text)).collect();
    let separators = new.states.iter().flat_map(|it| &it.actions).chain(&new.functions).filter(|it| it.is_separator());
    let separators: FxHashSet<&String> = separators.map(|RoutineText { name, .. }| &name.text).collect();
    for (kind, Text { text, line }) in new.strings().into_iter().filter(|(kind, it)| !known.contains(&(kind, &it.text)))
    {
        let at_offset = |obstacle: Obstacle, offset: usize| obstacle.at(line + text[..offset].matches('\n').count());
        if let Some((offset, letter)) = text.char_indices().find(|&(_, it)| !quoting.can_hold(it)) {
            return Err(at_offset(Obstacle::Letter(letter), offset));
        }
        let fault = match kind {
            "state" | "routine" if !smi_syntax::is_name(text) && !separators.contains(text) => {
                Some((Obstacle::NoName, 0))
            }
            "colour" | "visibility" if text.contains('!') || text.contains(" #") => Some((Obstacle::CommentOnHead, 0)),
            "visibility" if !text.is_empty() && text.parse::<i32>().is_err() => Some((Obstacle::NoVisibility, 0)),
            "clause"
                if quoting == Quoting::Dpl
                    && let Some(bar) = text.find('|') =>
            {
                Some((Obstacle::BarInClause, bar))
            }
            "clause" => broken_clause(text).map(|offset| (Obstacle::NoWholeClause, offset)),
            "body" => stray_clause(text).map(|offset| (Obstacle::OutOfOrder, offset)),
            _ => None,
        };
        if let Some((obstacle, offset)) = fault {
            return Err(at_offset(obstacle, offset));
        }
    }
    Ok(())
}

/// Where an entry shows that it is half a clause, or one and a half. Any other slip is for `syntax-error` to tell.
fn broken_clause(entry: &str) -> Option<usize> {
    let first = lex(entry).find(|it| !it.kind.is_trivia())?;
    if !first.is("when") {
        return Some(first.start);
    }
    if smi_syntax::parse(&format!("class: T\nstate: S\n{entry}\n")).errors.is_empty() {
        return None;
    }
    let tokens: Vec<Lexeme> = lex(entry).filter(|it| !it.kind.is_trivia()).collect();
    let mut parts = tokens.split(|it| it.is_any(RESPONSES));
    let (condition, further) = (parts.next().unwrap_or_default(), parts.count());
    let count = |kind: Kind| condition.iter().filter(|it| it.kind == kind).count();
    let is_complete = count(Kind::OpenParen) == count(Kind::CloseParen)
        && condition.last().is_some_and(|it| !it.is_any(&["when", "and", "or", "not"]));
    let second = tokens.iter().filter(|it| it.is_any(RESPONSES)).nth(1);
    (further != 1 || !is_complete).then(|| second.unwrap_or(&first).start)
}

/// Where a clause stands in a body, outside any `wait_for`.
fn stray_clause(body: &str) -> Option<usize> {
    let mut is_waiting = false;
    smi_syntax::lines(body).find_map(|(start, line)| {
        let first = lex(line).find(|it| !it.kind.is_trivia())?;
        is_waiting = first.is("wait_for") || (is_waiting && !first.is("end_wait_for"));
        (first.is("when") && !is_waiting).then_some(start)
    })
}

/// The typed line that the export does not give back. Each string must be there exactly. And since those strings were
/// cut from the typed text, its letters are compared too, with no knowledge of its parts.
fn first_difference(stored: &ExportedTypes, own: &ExportedType, new: &TypeText, typed: &str) -> Option<usize> {
    let last_line = || typed.lines().count().max(1);
    let read_back = TypeText::of(&stored.source, own);
    let (wanted, found) = (new.strings(), read_back.strings());
    if let Some((it, _)) = wanted.iter().zip(&found).find(|(a, b)| (a.0, &a.1.text) != (b.0, &b.1.text)) {
        return Some(it.1.line.max(1));
    }
    let (wanted, found) = (letters(typed), letters(&render(&stored.source, std::slice::from_ref(own)).0));
    let differing = wanted.iter().zip(&found).find(|(a, b)| a.0 != b.0).map(|(it, _)| it.1);
    differing.or_else(|| (wanted.len() != found.len()).then(last_line))
}

/// Each with its line; without blanks, and without fwFSM's own comments where they say only what is taken anyway.
fn letters(text: &str) -> Vec<(char, usize)> {
    let of_line = |((_, line), number): ((usize, &str), usize)| {
        let bare = line.replace(|it: char| it.is_whitespace() || it == '\u{feff}', "").to_ascii_lowercase();
        let defaults = ["!visible:1", "!visible:", "!color:", "!panel:"];
        let bare = defaults.iter().find_map(|it| bare.strip_suffix(it)).unwrap_or(&bare);
        bare.chars().map(|letter| (letter, number)).collect::<Vec<_>>()
    };
    smi_syntax::lines(text).zip(1..).flat_map(of_line).collect()
}
