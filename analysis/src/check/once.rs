//! The findings of a file that is not open. One slip in a type stands in every domain that is generated from it, and is
//! told only in the first.

use super::file::findings;
use crate::finding::Finding;
use crate::finding::depth::Depth;
use crate::query::database::Db;
use crate::source::digest::digest_of_file;
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::system::generated::is_generated;
use rustc_hash::{FxHashMap, FxHashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

fn is_copy(db: &dyn Db, system: System, file: SourceFile) -> bool {
    file.kind(db) == FileKind::Domain && is_generated(db, system, file)
}

/// Without those in a generated domain whose cause an earlier one has, there or in another such domain.
pub fn findings_once_for_all_copies(db: &dyn Db, system: System, file: SourceFile, depth: Depth) -> Vec<Finding> {
    let (mut found, mut seen) = (findings(db, system, file, depth), FxHashSet::default());
    if is_copy(db, system, file) {
        let is_first = |cause: &String| first_copies(db, system, depth).get(cause).is_none_or(|&first| first == file);
        found.retain(|it| it.copied_from.is_some() || (is_first(&it.cause) && seen.insert(it.cause.clone())));
    }
    found
}

/// For each cause, the first generated domain that has it.
#[salsa::tracked]
fn first_copies(db: &dyn Db, system: System, depth: Depth) -> FxHashMap<String, SourceFile> {
    let copies = system.files(db).iter().rev().filter(|&&file| is_copy(db, system, file));
    copies.flat_map(|&file| causes(db, system, file, depth).iter().map(move |cause| (cause.clone(), file))).collect()
}

#[salsa::tracked(returns(deref))]
fn causes(db: &dyn Db, system: System, file: SourceFile, depth: Depth) -> Vec<String> {
    findings(db, system, file, depth).into_iter().map(|finding| finding.cause).collect()
}

/// A hash of the findings, and of the texts that give their places lines and columns.
#[salsa::tracked(returns(copy))]
pub fn stamp_of_findings(db: &dyn Db, system: System, file: SourceFile, depth: Depth) -> u64 {
    let mut hasher = DefaultHasher::new();
    for finding in findings_once_for_all_copies(db, system, file, depth) {
        finding.hash(&mut hasher);
        let files = finding.related.iter().map(|(span, _)| span.file).chain([file]);
        files.for_each(|file| hasher.write_u64(digest_of_file(db, file)));
    }
    hasher.finish()
}
