//! Fixes outside any machine: of objects, sets, tables and requirements. They change who is whose child, so each is
//! tried on a copy of the files.

use super::Gain;
use super::tally::{Tally, is_gone};
use crate::check::file::findings;
use crate::finding::depth::Depth;
use crate::finding::{Finding, Fix};
use crate::fixes::shift::Shift;
use crate::query::database::{Database, Db};
use crate::source::codes::{Code, Severity};
use crate::source::edit::{add_file, set_file};
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::text::edits::apply_edits;

/// In bytes. A copy of more would hold up a report, and the message still names the near name.
const LARGEST_COPY: usize = 2 << 20;

/// `None` if the fix must not be offered. Its edits are those of the file itself.
pub fn judge(db: &dyn Db, system: System, finding: &Finding, fix: &Fix) -> Option<Gain> {
    let edited = finding.span.file;
    // A domain has all its children in its own file.
    let files = if edited.kind(db) == FileKind::Domain { &[edited][..] } else { system.files(db) };
    let own = files.iter().position(|&file| file == edited)?;
    (files.iter().map(|file| file.text(db).len()).sum::<usize>() <= LARGEST_COPY).then_some(())?;
    let mut copy = Database::default();
    let copied = |file: &SourceFile| add_file(&copy, file.path(db).into(), file.kind(db), Some(file.text(db).clone()));
    let files: Vec<SourceFile> = files.iter().map(copied).collect();
    let system = System::new(&copy, files.clone(), system.settings(db).clone());
    let all = |copy: &Database| -> Vec<Finding> {
        let of_file = |&file: &SourceFile| {
            db.unwind_if_revision_cancelled();
            findings(copy, system, file, Depth::Full)
        };
        files.iter().flat_map(of_file).collect()
    };
    let before = all(&copy);
    set_file(&mut copy, files[own], edited.kind(db), Some(apply_edits(edited.text(db), &fix.edits).into()));
    let after = all(&copy);
    let [old, new] = [&before, &after].map(|it| Tally::of(it, Shift::None));
    // With a name put right, the checks see children that they could not know before.
    let is_uncovered = |code: Code| {
        finding.severity == Severity::Error
            && !matches!(code, Code::SyntaxError | Code::DuplicateName | Code::HierarchyError | Code::Mistranslated)
            || finding.span.file.kind(db) == FileKind::Hierarchy && code != Code::HierarchyError
    };
    (is_gone(finding, &before, &after, Shift::None) && new.beyond(&old).all(|(sort, _)| is_uncovered(sort.code)))
        .then(|| Gain { mended: old.surplus(&new).saturating_sub(1), uncovered: new.surplus(&old) })
}
