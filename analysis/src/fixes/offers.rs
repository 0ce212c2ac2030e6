//! The fixes that users are offered, as edits of the file itself.

use super::repair::loop_fixes;
use crate::check::allow::allow_fix;
use crate::finding::evidence::Evidence;
use crate::finding::{Finding, Fix};
use crate::formats::write_back::edits_of_type;
use crate::model::Dialect;
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::database::Db;
use crate::rules::toolchain::generation;
use crate::source::codes::Code;
use crate::source::inputs::{FileKind, System};
use crate::source::readers::{exported_types, line_index};
use crate::system::generated::is_generated_domain;
use crate::text::edits::apply_edits_within;
use crate::text::lines::{ColumnUnit, LineIndex};
use crate::text::wording::listed;
use smi_syntax::TextRange;
use std::collections::BTreeSet;

/// fwFSM would overwrite any edit of a generated file.
fn is_editable(db: &dyn Db, finding: &Finding) -> bool {
    finding.span.file.kind(db) != FileKind::Fragment && !is_generated_domain(db, finding.span.file)
}

/// A loop gets at most `most`.
pub fn fixes(db: &dyn Db, system: System, finding: &Finding, most: usize) -> Vec<Fix> {
    let fixes = match &finding.evidence {
        _ if !is_editable(db, finding) => Vec::new(),
        Evidence::LocalLoop(evidence) => loop_fixes(db, system, finding, evidence, most),
        _ if finding.fixes.is_empty() => Vec::new(),
        _ => {
            let file = FileCheck::new(db, system, finding.span.file);
            let template =
                finding.machine.as_ref().and_then(|_| file.machine_at_offset(finding.span.sml_range().start()));
            let template = template.filter(|it| it.machine.dialect == Dialect::Template && it.machine.is_verified());
            finding
                .fixes
                .iter()
                .filter(|fix| template.is_none_or(|it| survives_generation(it, finding, fix)))
                .cloned()
                .collect()
        }
    };
    let mut fixes: Vec<Fix> = fixes.into_iter().map(|fix| in_own_text(db, finding, fix)).collect();
    tell_apart(line_index(db, finding.span.file), &mut fixes);
    fixes
}

/// Fixes with one title get their lines, or else their columns, or else numbers.
pub fn tell_apart(lines: &LineIndex, fixes: &mut [Fix]) {
    let titles: Vec<String> = fixes.iter().map(|fix| fix.title.clone()).collect();
    let places = |fix: &Fix| -> Vec<(usize, usize)> {
        fix.edits.iter().map(|edit| lines.position(edit.range.start().into(), ColumnUnit::Character)).collect()
    };
    let by_line = |fix: &Fix, _: usize| {
        let mut numbers: Vec<usize> = places(fix).iter().map(|(line, _)| line + 1).collect();
        numbers.dedup();
        format!("line{} {}", if numbers.len() == 1 { "" } else { "s" }, listed(&numbers, 3))
    };
    let by_column = |fix: &Fix, _: usize| {
        let (line, column) = places(fix).first().copied().unwrap_or_default();
        format!("line {}, column {}", line + 1, column + 1)
    };
    let by_number = |_: &Fix, number: usize| format!("variant {}", number + 1);
    let ways = [&by_line as &dyn Fn(&Fix, usize) -> String, &by_column, &by_number];
    for title in titles.iter().collect::<BTreeSet<_>>() {
        let alike: Vec<usize> = (0..titles.len()).filter(|&it| titles[it] == *title).collect();
        let mut marks = ways.iter().map(|way| Vec::from_iter(alike.iter().zip(0..).map(|(&it, n)| way(&fixes[it], n))));
        let distinct = marks.find(|marks| alike.len() > 1 && BTreeSet::from_iter(marks).len() == alike.len());
        alike
            .iter()
            .zip(distinct.into_iter().flatten())
            .for_each(|(&it, mark)| fixes[it].title += &format!(" ({mark})"));
    }
}

pub fn allowing(db: &dyn Db, finding: &Finding) -> Option<Fix> {
    let fix = allow_fix(db, finding).filter(|_| is_editable(db, finding))?;
    Some(in_own_text(db, finding, fix)).filter(|fix| !fix.edits.is_empty())
}

/// Whether the generator loses no more after a fix than before; and less, if that is what it is for.
fn survives_generation(check: MachineCheck, finding: &Finding, fix: &Fix) -> bool {
    let losses = |check: MachineCheck| {
        let mut found = Vec::new();
        generation::check(check, &check.contexts(false), &mut found);
        found
    };
    let edited = check.edited(&fix.edits);
    let file = check.with_outline(&edited);
    let Some(after) = file.machine(check.index).map(losses) else { return false };
    let before = losses(check);
    // One line can have several slips, and each is told once the one before it is mended.
    let is_mended = || {
        after.len() < before.len()
            || (finding.nodes.is_empty() && after.iter().map(|it| &it.message).ne(before.iter().map(|it| &it.message)))
    };
    after.len() <= before.len() && (finding.code != Code::LostInGeneration || is_mended())
}

/// In an export, a fix that has no place there can only be described.
fn in_own_text(db: &dyn Db, finding: &Finding, fix: Fix) -> Fix {
    let Some(place) = finding.span.rendered else { return fix };
    let (file, export) = (finding.span.file, exported_types(db, finding.span.file));
    let stored = || {
        let own = export.map.type_at(TextRange::empty(place.start()))?;
        if !fix.edits.iter().all(|edit| own.rendered.contains_range(edit.range)) {
            return None;
        }
        edits_of_type(file.text(db), own, &apply_edits_within(&export.sml, own.rendered.into(), &fix.edits)).ok()
    };
    let edits = stored().unwrap_or_default();
    Fix { is_safe: fix.is_safe && !edits.is_empty(), edits, ..fix }
}

#[cfg(test)]
mod tests {
    use super::{Fix, LineIndex, tell_apart};

    #[test]
    fn no_two_fixes_keep_one_title() {
        let titles = |starts: &[usize]| {
            let fix = |&at: &usize| Fix::new("Mend".into(), smi_syntax::range(at, at), "x");
            let mut fixes: Vec<Fix> = starts.iter().map(fix).collect();
            tell_apart(&LineIndex::new("ab\ncd".into()), &mut fixes);
            fixes.into_iter().map(|fix| fix.title).collect::<Vec<_>>()
        };
        assert_eq!(titles(&[0]), ["Mend"]);
        assert_eq!(titles(&[0, 3]), ["Mend (line 1)", "Mend (line 2)"]);
        assert_eq!(titles(&[3, 4]), ["Mend (line 2, column 1)", "Mend (line 2, column 2)"]);
        assert_eq!(titles(&[3, 3]), ["Mend (variant 1)", "Mend (variant 2)"]);
    }
}
