//! What a rename would miss or change beyond the occurrences of a name. Each is given by its place.

use super::navigation::{is_type, sees};
use super::occurrences::{Occurrence, SymbolKind, in_item};
use crate::model::{Device, Name};
use crate::query::checks::FileCheck;
use crate::source::declarations::{DeclarationId, requirements_in};
use crate::source::inputs::{FileKind, SourceFile, file_name};
use crate::source::readers::{line_index, table_listing};
use crate::source::span::Span;
use crate::system::lookup::binding_of;
use crate::system::network::NodeKind;
use crate::text::edits::{Edit, apply_edits};
use rustc_hash::FxHashSet;
use smi_syntax::{Kind, TextRange, TextSize};

/// "line 3 of Sector.fsm", for a range in the file as SML.
pub fn line_of(check: &FileCheck, file: SourceFile, range: TextRange) -> String {
    let start = Span::of_sml(check.db, file, range).range.start();
    format!("line {} of {}", line_index(check.db, file).line_of(start.into()) + 1, file_name(check.db, file))
}

/// The name in text that was not understood, where it may be a use.
pub fn unparsed_use(check: &FileCheck, wanted: &Occurrence) -> Option<String> {
    let (db, name) = (check.db, &wanted.name);
    check.system.files(db).iter().find_map(|&file| {
        let other = FileCheck::new(db, check.system, file);
        let range = match file.kind(db) {
            FileKind::Hierarchy if is_type(check, wanted) => {
                let has_name =
                    |row: &TextRange| file.text(db)[*row].to_ascii_uppercase().contains(&name.to_ascii_uppercase());
                table_listing(db, file).problems.iter().map(|(row, _)| *row).find(has_name)
            }
            FileKind::Hierarchy => None,
            _ if file != check.file && !sees(check, file, wanted) => None,
            _ if other.outline.refusal.is_some() => tokens_named(&other.outline.text, name).next(),
            _ => (0..other.outline.items.len()).find_map(|item| unparsed_in_item(&other, item, name)),
        };
        Some(line_of(check, file, range?))
    })
}

fn unparsed_in_item<'a>(check: &'a FileCheck<'a>, index: usize, name: &Name) -> Option<TextRange> {
    let item = &check.outline.items[index];
    if item.lowered.flaws.is_empty() {
        return None;
    }
    let understood: FxHashSet<TextSize> = in_item(check, index).iter().map(|it| it.range.start()).collect();
    let tokens = tokens_named(&check.outline.text[item.range], name);
    tokens.map(|range| range + item.range.start()).find(|range| !understood.contains(&range.start()))
}

fn tokens_named(text: &str, name: &Name) -> impl Iterator<Item = TextRange> {
    // A name may hold colons, so a misspelt head such as `stat:ON` is one token.
    let is_named = move |word: &str| name.is(word) || word.split(':').any(|part| name.is(part));
    let mut words = Vec::new();
    for lexeme in smi_syntax::lex(text) {
        match lexeme.kind {
            Kind::Name if is_named(lexeme.text) => words.push(smi_syntax::range(lexeme.start, lexeme.end())),
            Kind::UnclosedString if smi_syntax::lex(&lexeme.text[1..]).any(|it| is_named(it.text)) => {
                words.push(smi_syntax::range(lexeme.start, lexeme.end()))
            }
            _ => {}
        }
    }
    words.into_iter()
}

/// A device that `obeys` goes to the state that has its command's name, unless an `on` line says otherwise.
pub fn changed_obedience(check: &FileCheck, wanted: &Occurrence, new_name: Option<&str>) -> Option<String> {
    let db = check.db;
    let (declaration, old) = (wanted.owners.first()?.declaration, &*wanted.name);
    if new_name.is_some_and(|new| wanted.name.is(new)) {
        return None;
    }
    let names = || [old].into_iter().chain(new_name);
    let changes = |line: &Device, kind: &NodeKind| {
        let is_by_name = |command: &str| !line.moves.iter().flat_map(|it| &it.on).any(|on| on.name.is(command));
        let takes = |command: &str| kind.machine().is_some_and(|machine| machine.vocabulary.command(command).is_some());
        match wanted.kind {
            SymbolKind::State => names().any(|name| takes(name) && is_by_name(name)),
            SymbolKind::Action => is_by_name(old) && names().any(|name| kind.state_named(name).is_some()),
            _ => false,
        }
    };
    check.system.files(db).iter().filter(|file| file.kind(db) == FileKind::Requirements).find_map(|&file| {
        let requirements = requirements_in(db, file)?;
        let binding = binding_of(db, check.system, requirements).ok()?;
        let line = requirements.devices.iter().filter(|line| line.obeys).find(|line| {
            let kinds = binding.kinds(&binding.selected(&requirements.subjects[line.of.subject]));
            kinds.into_iter().any(|kind| kind.is_at(declaration) && changes(line, kind))
        })?;
        Some(line_of(check, file, DeclarationId { file, item: 0 }.item(db).range_of(line.of.site)))
    })
}

/// Requirements have words of their own. `ON` is a fine name for a state, so only the parser can tell which are in the
/// way.
pub fn broken_requirement(check: &FileCheck, edits: &[(SourceFile, Edit)]) -> Option<String> {
    edits.chunk_by(|a, b| a.0 == b.0).filter(|edits| edits[0].0.kind(check.db) == FileKind::Requirements).find_map(
        |of_file| {
            let (file, edits): (_, Vec<Edit>) = (of_file[0].0, of_file.iter().map(|(_, edit)| edit.clone()).collect());
            let errors =
                |edits: &[Edit]| smi_syntax::parse_requirements(&apply_edits(file.text(check.db), edits)).errors.len();
            let before = errors(&[]);
            if errors(&edits) <= before {
                return None;
            }
            let culprit = edits.iter().find(|edit| errors(std::slice::from_ref(edit)) > before).unwrap_or(&edits[0]);
            Some(line_of(check, file, culprit.range))
        },
    )
}
