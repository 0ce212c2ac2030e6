//! Saves a view of a type into its export.

use super::snapshot::Snapshot;
use super::views::View;
use crate::workspace::encoding::Unencodable;
use crate::workspace::recovery::recover_file;
use crate::workspace::stamps::Stamp;
use crate::workspace::{Target, Trouble, disk, write::write};
use rustc_hash::FxHashMap;
use smi_analysis::{Analysis, ColumnUnit, Edit, FileKind, LineIndex, apply_edits};
use std::path::Path;

/// `before` is what the view was opened with.
pub fn store(path: &Path, before: &str, text: &str) -> Result<(), Trouble> {
    let export = path.parent().unwrap_or(path);
    let refused = |cause: &dyn ToString| Trouble::new(export, format!("was left as it was: {}", cause.to_string()));
    let has_changed =
        || refused(&"this type has changed there since it was opened; copy your changes, and open it again");
    recover_file(export)?;
    let (stamp, contents) = (Stamp::of(export), disk::read(export, FileKind::Export.size_limit())?);
    let mut analysis = Analysis::default();
    let file = analysis.add_file(export.to_string_lossy().into(), FileKind::Export, contents.text.map(Into::into));
    let view =
        View::all(&analysis, file).find(|view| view.path == path && ascii_lines(view.text).eq(ascii_lines(before)));
    let view = view.ok_or_else(has_changed)?;
    let typed = with_letters_of(view.text, before, text);
    let edits = analysis.write_back(file, view.range, &typed).map_err(|why| refused(&why))?;
    if edits.is_empty() {
        return Ok(());
    }
    let encoding = contents
        .encoding
        .ok_or_else(|| refused(&"its encoding is unknown or damaged, and writing it would lose text"))?;
    let bytes =
        encoding.encode(&apply_edits(analysis.text(file), &edits)).map_err(|it| refused(&placed(&it, &typed)))?;
    if Stamp::of(export) == stamp { write(export, &bytes) } else { Err(has_changed()) }
}

/// An editor that has the export open too may have read its other letters in another encoding.
fn ascii_lines(text: &str) -> impl Iterator<Item = String> {
    smi_syntax::lines(text.trim_end()).map(|(_, line)| line.replace(|it: char| !it.is_ascii(), ""))
}

/// A line that the user has not touched keeps the letters that it has in the file.
fn with_letters_of(stored: &str, before: &str, typed: &str) -> String {
    let lines = |text| smi_syntax::lines(text).map(|(_, line)| line);
    let misread: FxHashMap<&str, &str> = lines(before).zip(lines(stored)).filter(|(shown, own)| shown != own).collect();
    lines(typed).map(|line| misread.get(line).copied().unwrap_or(line)).collect::<Vec<_>>().join("\n")
}

/// With its place in the view, which is what the user sees.
fn placed(fault: &Unencodable, typed: &str) -> String {
    let Some(offset) = typed.find(fault.letter) else { return fault.to_string() };
    let (line, column) = LineIndex::new(typed.into()).position(offset, ColumnUnit::Character);
    format!("at line {}, column {}, {fault}", line + 1, column + 1)
}

/// Says of some edits whether they leave a view fit to be saved. Any will do in a file, or in a view that is unfit
/// already.
pub fn saving_test<'a>(snapshot: &'a Snapshot, target: &'a Target) -> impl Fn(&[Edit]) -> bool {
    let (analysis, export) = (&snapshot.analysis, target.path.parent().and_then(|it| snapshot.editor.target_at(it)));
    let view =
        export.and_then(|it| Some((it.file, View::all(analysis, it.file).find(|view| view.path == target.path)?)));
    let is_fit = move |edits: &[Edit]| {
        let text = || apply_edits(analysis.text(target.file), edits);
        view.as_ref().is_none_or(|(export, view)| analysis.write_back(*export, view.range, &text()).is_ok())
    };
    move |edits| is_fit(edits) || !is_fit(&[])
}
