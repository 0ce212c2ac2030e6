//! `hierarchy-error`, and what else is wrong with a file's nodes.

use crate::finding::{Finding, Fix};
use crate::formats::csv::type_cells;
use crate::formats::listing::Listing;
use crate::model::{Name, is_framework_type};
use crate::query::database::Db;
use crate::rules::toolchain::syntax::list_some;
use crate::source::codes::{Code, Severity};
use crate::source::inputs::{FileKind, SourceFile, System, file_name};
use crate::source::limits::{MAX_HIERARCHY_DEPTH, MAX_LISTED_ERRORS};
use crate::source::readers::table_listing;
use crate::source::span::Span;
use crate::system::catalog::type_names;
use crate::system::exported::{TypeConflict, exported_nodes};
use crate::system::hierarchy::hierarchy;
use crate::system::sight::is_majority;
use crate::text::edits::Edit;
use crate::text::wording::did_you_mean;
use rustc_hash::FxHashSet;
use smi_syntax::TextRange;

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
    let exported = exported_nodes(db, system);
    list_some(
        exported.conflicts.iter().filter(|it| it.replaced.file == file).map(|it| conflicting_node(db, it)),
        &mut found,
    );
    match exported.listings.iter().find(|(own, _)| *own == file) {
        Some((_, listing)) => found.extend(types_without_a_file(db, system, file, listing)),
        None if file.kind(db) == FileKind::Hierarchy => {
            found.extend(types_without_a_file(db, system, file, table_listing(db, file)))
        }
        None => {}
    }
    found
}

fn conflicting_node(db: &dyn Db, TypeConflict { node, replaced, counting }: &TypeConflict) -> Finding {
    let (old, new) = (&replaced.type_name, &counting.type_name);
    let message =
        format!("node `{node}` has type `{old}` here, and `{new}` in {}, which counts", file_name(db, counting.file));
    Finding::new(Code::ConflictingType, Span::of_text(replaced.file, replaced.range), message)
        .about(format!("nodes of {old} that became {new}"))
        .related(Span::of_text(counting.file, counting.range), "this type counts")
        .help("export the tree again, or leave the outdated file out with `exclude` in smi-lsp.toml")
}

/// Slips come first, since only so many are listed.
fn types_without_a_file(db: &dyn Db, system: System, file: SourceFile, listing: &Listing) -> Vec<Finding> {
    let (known, is_typed_by_hand) = (type_names(db, system), file.kind(db) == FileKind::Hierarchy);
    let mut names: Vec<&str> = known.values().map(|name| &**name).collect();
    names.sort_unstable();
    let mut seen = FxHashSet::default();
    let unknown = listing.rows.iter().filter_map(|row| Some((row.type_name.as_ref()?, row.range)));
    let unknown = unknown.filter(|(name, _)| {
        !known.contains_key(&name.key()) && !is_framework_type(name) && !is_majority(name) && seen.insert(name.key())
    });
    let mut unknown: Vec<_> = unknown
        .map(|(name, row)| (name, row, smi_syntax::slip_for(name, names.iter().copied()).filter(|_| is_typed_by_hand)))
        .collect();
    unknown.sort_by_key(|(.., meant)| meant.is_none());
    let describe = |(name, row, meant): (&Name, TextRange, Option<&str>)| {
        let near = did_you_mean(smi_syntax::nearest(name, names.iter().copied()));
        let finding = Finding::new(
            Code::UnknownType,
            Span::of_text(file, row),
            format!("no file of this system defines the type `{name}`{near}"),
        )
        .note("its nodes are taken to be devices that can be in any state");
        let Some(meant) = meant else { return Finding { severity: Severity::Info, ..finding } };
        let edits = type_cells(file.text(db), listing, name)
            .into_iter()
            .map(|range| Edit { range, text: meant.into() })
            .collect();
        finding.fix(Fix { title: format!("Change to {meant}"), edits, is_safe: false })
    };
    unknown.into_iter().take(MAX_LISTED_ERRORS).map(describe).collect()
}
