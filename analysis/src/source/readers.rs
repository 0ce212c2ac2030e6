//! What the readers of other formats make of a file, remembered until its text changes.

use super::db::SourceDb;
use super::inputs::SourceFile;
use crate::formats::csv::read_table;
use crate::formats::exported::ExportedTree;
use crate::formats::exports::{Export, read_tree, read_types};
use crate::formats::listing::Listing;
use crate::text::lines::LineIndex;
use std::sync::Arc;

#[salsa::tracked(no_eq)]
pub fn line_index(db: &dyn SourceDb, file: SourceFile) -> Arc<LineIndex> {
    Arc::new(LineIndex::new(file.text(db).clone()))
}

#[salsa::tracked]
pub fn table_listing(db: &dyn SourceDb, file: SourceFile) -> Listing {
    read_table(file.text(db))
}

#[salsa::tracked]
pub fn exported_tree(db: &dyn SourceDb, file: SourceFile) -> ExportedTree {
    read_tree(file.text(db))
}

#[salsa::tracked(no_eq)]
pub fn exported_types(db: &dyn SourceDb, file: SourceFile) -> Export {
    read_types(file.text(db))
}
