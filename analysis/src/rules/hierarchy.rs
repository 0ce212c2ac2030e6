//! `hierarchy-error`, and what else is wrong with a file's nodes.

use super::finding::Finding;
use super::syntax::list_some;
use crate::query::database::Db;
use crate::source::codes::{Code, Severity};
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::source::limits::{MAX_HIERARCHY_DEPTH, MAX_LISTED_ERRORS};
use crate::source::readers::table_listing;
use crate::source::span::Span;
use crate::system::catalog::type_names;
use crate::system::hierarchy::hierarchy;
use crate::text::wording::did_you_mean;
use rustc_hash::FxHashSet;

pub fn check(db: &dyn Db, system: System, file: SourceFile, found: &mut Vec<Finding>) {
    if file.kind(db) != FileKind::Template {
        found.extend_from_slice(problems(db, system, file));
    }
}

#[salsa::tracked(returns(deref))]
fn problems(db: &dyn Db, system: System, file: SourceFile) -> Vec<Finding> {
    let hierarchy = hierarchy(db, system);
    let mut found = Vec::new();
    let mut own: Vec<_> = hierarchy.problems.iter().filter(|problem| problem.file == file).collect();
    own.sort_by_key(|problem| problem.range.start());
    let finding = |range, message: &str| Finding::new(Code::HierarchyError, Span::of_text(file, range), message.into());
    list_some(own.into_iter().map(|problem| finding(problem.range, &problem.flaw.to_string())), &mut found);
    for (_, range) in hierarchy.too_deep.iter().filter(|(refused, _)| *refused == file) {
        let message = format!(
            "the hierarchy is deeper than the limit of {MAX_HIERARCHY_DEPTH} nodes, so this file's nodes are left out"
        );
        found.push(Finding::new(Code::LimitExceeded, Span::of_text(file, *range), message));
    }
    if file.kind(db) == FileKind::Hierarchy {
        found.extend(types_without_a_file(db, system, file).take(MAX_LISTED_ERRORS));
    }
    found
}

fn types_without_a_file(db: &dyn Db, system: System, file: SourceFile) -> impl Iterator<Item = Finding> {
    let known = type_names(db, system);
    let mut seen = FxHashSet::default();
    table_listing(db, file).rows.iter().filter_map(move |row| {
        let name = row.type_name.as_ref().filter(|name| !known.contains_key(&name.key()) && seen.insert(name.key()))?;
        let mut names: Vec<&str> = known.values().map(|name| &**name).collect();
        names.sort_unstable();
        let message = format!(
            "no file of this system defines the type `{name}`{}",
            did_you_mean(smi_syntax::nearest(name, names))
        );
        let finding = Finding::new(Code::UnknownType, Span::of_text(file, row.range), message);
        Some(
            Finding { severity: Severity::Info, ..finding }
                .note("its nodes are taken to be devices that can be in any state"),
        )
    })
}
