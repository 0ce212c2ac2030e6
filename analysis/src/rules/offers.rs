//! The fixes that users are offered, as edits of the file itself.

use super::allow::allow_fix;
use super::evidence::Evidence;
use super::finding::{Finding, Fix};
use super::generation;
use super::repair::loop_fixes;
use crate::model::Dialect;
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::database::Db;
use crate::source::codes::Code;
use crate::source::inputs::{FileKind, System};
use crate::source::outline::outline;
use crate::system::generated::is_generated_domain;

/// fwFSM would overwrite any edit of a generated file.
fn is_editable(db: &dyn Db, finding: &Finding) -> bool {
    finding.span.file.kind(db) != FileKind::Fragment && !is_generated_domain(db, finding.span.file)
}

pub fn fixes(db: &dyn Db, system: System, finding: &Finding) -> Vec<Fix> {
    let fixes = match &finding.evidence {
        _ if !is_editable(db, finding) => Vec::new(),
        Evidence::LocalLoop(evidence) => loop_fixes(db, system, finding, evidence),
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
    fixes.into_iter().map(|fix| in_own_text(db, finding, fix)).collect()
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
    let file = check.file.with_outline(&edited);
    let Some(after) = file.machine(check.index).map(losses) else { return false };
    let before = losses(check);
    // One line can have several slips, and each is told once the one before it is mended.
    let is_mended = || {
        after.len() < before.len()
            || (finding.nodes.is_empty() && after.iter().map(|it| &it.message).ne(before.iter().map(|it| &it.message)))
    };
    after.len() <= before.len() && (finding.code != Code::LostInGeneration || is_mended())
}

/// In an export, a fix that would need a new state or action can only be described.
fn in_own_text(db: &dyn Db, finding: &Finding, fix: Fix) -> Fix {
    let outline = outline(db, finding.span.file);
    let Some(map) = outline.export_map.as_ref().filter(|_| finding.span.rendered.is_some()) else { return fix };
    let edits: Option<Vec<_>> =
        fix.edits.iter().map(|edit| map.source_edit(finding.span.file.text(db), &outline.text, edit)).collect();
    let mut edits = edits.unwrap_or_default();
    edits.sort_by_key(|edit| edit.range.start());
    Fix { is_safe: fix.is_safe && !edits.is_empty(), edits, ..fix }
}
