//! The cause of a finding: its type or machine, and what is wrong there. Generated copies of a type share theirs.

use super::copies::type_of_copy;
use super::missing_types::missing_type;
use crate::finding::Finding;
use crate::model::{Dialect, strip_suffix};
use crate::query::checks::FileCheck;
use crate::query::database::Db;
use crate::source::declarations::{DeclaredMachine, declared_at};
use crate::source::inputs::{FileKind, SourceFile, System, file_name};
use crate::source::span::Span;
use crate::system::generated::type_of_class;
use crate::text::hash::stable_hash;
use rustc_hash::FxHashMap;

/// The findings are in the order of the text.
pub fn name_causes<'a>(check: &'a FileCheck<'a>, found: &mut [Finding]) {
    let mut repeats: FxHashMap<_, usize> = FxHashMap::default();
    let file = std::cell::LazyCell::new(|| distinct_file_name(check.db, check.system, check.file));
    for finding in found {
        if let Some(name) = missing_type(check, finding) {
            finding.cause = format!("{name}: missing type");
            continue;
        }
        let machine = finding.machine.as_ref().and_then(|_| check.machine_at_offset(finding.span.sml_range().start()));
        let type_name = machine.and_then(type_of_copy);
        let owner = match (&type_name, &finding.machine) {
            (Some(name), _) => name.to_string(),
            (None, Some(machine))
                if check.file.kind(check.db) == FileKind::Template
                    && file.eq_ignore_ascii_case(&format!("{machine}.fsm")) =>
            {
                machine.to_string()
            }
            (None, Some(machine)) => format!("{machine} in {}", *file),
            (None, None) => file.clone(),
        };
        let what = if finding.cause.is_empty() {
            let words: String = finding.places().flat_map(|span| words_of(check, span, type_name.is_some())).collect();
            let hash = stable_hash(&format!("{:?}{words}", finding.state).to_ascii_uppercase());
            let repeat =
                repeats.entry((finding.machine.clone(), finding.code, hash)).and_modify(|it| *it += 1).or_default();
            format!("{} {hash:016x}-{repeat}", finding.code.name())
        } else {
            finding.cause.to_ascii_lowercase()
        };
        finding.cause = format!("{owner}: {what}");
    }
}

/// A hash of the type that a finding stands in, or of the one that its class was made from. Where that is the same, so
/// is a cause of the same name, in whichever folder.
pub fn version_of_type(db: &dyn Db, system: System, finding: &Finding) -> Option<u64> {
    finding.machine.as_ref()?;
    let file = FileCheck::new(db, system, finding.span.file);
    let own = file.machine_at_offset(finding.span.sml_range().start())?;
    let declaration =
        if own.machine.dialect == Dialect::Template { own.id() } else { type_of_class(db, system, own.id())? };
    Some(hash_of_code(db, declared_at(db, declaration)?))
}

#[salsa::tracked(returns(copy))]
fn hash_of_code<'db>(db: &'db dyn Db, declared: DeclaredMachine<'db>) -> u64 {
    let words = smi_syntax::lex(&declared.parsed(db).text).filter(|it| !it.kind.is_trivia());
    stable_hash(&words.flat_map(|it| [it.text, " "]).collect::<String>())
}

/// A copy's sets carry its node's name, and a union stands where another copy has one set.
fn words_of<'a>(check: &'a FileCheck, span: Span, is_copy: bool) -> impl Iterator<Item = &'a str> {
    const MOST: usize = 1_000;
    let text: &str = if span.rendered.is_some() { &check.outline.text } else { span.file.text(check.db) };
    let is_generated = move |word: &str| {
        is_copy && ["_FWSETSTATES", "_FWSETACTIONS", "_CLASS"].iter().any(|end| strip_suffix(word, end).is_some())
    };
    smi_syntax::lex(&text[span.sml_range()])
        .filter(move |it| !it.kind.is_trivia() && !is_generated(it.text))
        .map(|it| it.text)
        .take(MOST)
}

fn distinct_file_name(db: &dyn Db, system: System, file: SourceFile) -> String {
    match later_namesakes(db, system).get(&file) {
        None => file_name(db, file).into(),
        Some(number) => format!("{} ({number})", file_name(db, file)),
    }
}

/// The files that have the name of an earlier one, each with its number among those.
#[salsa::tracked]
fn later_namesakes(db: &dyn Db, system: System) -> FxHashMap<SourceFile, usize> {
    let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
    let numbered =
        |&file: &SourceFile| (file, *counts.entry(file_name(db, file)).and_modify(|it| *it += 1).or_insert(1));
    system.files(db).iter().map(numbered).filter(|&(_, number)| number > 1).collect()
}
