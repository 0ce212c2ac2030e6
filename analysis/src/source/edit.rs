//! Gives a file its text.
//!
//! Some queries read every file of a system, such as the index of types and the tree of nodes. After an edit salsa
//! would walk through all their inputs, only to find that nothing has changed. It skips that walk where every input is
//! more durable than the one that was set. So a file has its text three times, and these queries read a durable copy
//! that is set only when an edit changes what they see.

use super::db::SourceDb;
use super::declarations::{headings, vocabularies};
use super::inputs::{FileKind, SourceFile};
use super::outline::outline;
use salsa::{Durability, Setter};
use std::sync::Arc;

/// In bytes. Checking this much again takes a few milliseconds.
const LARGEST_DURABLE: usize = 100_000;

/// What the whole system sees of an export or a table is more than headings, so each edit of one counts for all.
fn is_read_whole(kind: FileKind) -> bool {
    matches!(kind, FileKind::Export | FileKind::Hierarchy)
}

/// `None` stands for a text past the size limit.
fn within_limit(kind: FileKind, text: Option<Arc<str>>) -> (Arc<str>, bool) {
    text.filter(|text| text.len() <= kind.size_limit()).map_or(("".into(), true), |text| (text, false))
}

pub fn add_file(db: &dyn SourceDb, path: String, kind: FileKind, text: Option<Arc<str>>) -> SourceFile {
    let (text, is_too_large) = within_limit(kind, text);
    // Most files are never edited. But a text that becomes less durable has all its machines checked again, which a
    // large one cannot afford.
    let durability = match kind {
        _ if is_read_whole(kind) => Durability::HIGH,
        _ if text.len() <= LARGEST_DURABLE => Durability::MEDIUM,
        _ => Durability::LOW,
    };
    SourceFile::builder(path, kind, text.clone(), is_too_large)
        .text_of_vocabularies(text.clone())
        .text_of_headings(text)
        .durability(Durability::HIGH)
        .text_of_vocabularies_durability(Durability::MEDIUM)
        .text_durability(durability)
        .new(db)
}

pub fn set_file(db: &mut impl SourceDb, file: SourceFile, kind: FileKind, text: Option<Arc<str>>) {
    let (text, is_too_large) = within_limit(kind, text);
    if (file.kind(db), file.is_too_large(db)) != (kind, is_too_large) {
        file.set_kind(db).to(kind);
        file.set_is_too_large(db).to(is_too_large);
    } else if *file.text(db) == text {
        return;
    } else if !is_read_whole(kind) {
        return edit(db, file, text);
    }
    let durability = if is_read_whole(kind) { Durability::HIGH } else { Durability::LOW };
    file.set_text(db).with_durability(durability).to(text.clone());
    file.set_text_of_vocabularies(db).to(text.clone());
    file.set_text_of_headings(db).to(text);
}

pub fn expect_edits(db: &mut impl SourceDb, file: SourceFile) {
    if !is_read_whole(file.kind(db)) {
        let text = file.text(db).clone();
        file.set_text(db).with_durability(Durability::LOW).to(text);
    }
}

fn edit(db: &mut impl SourceDb, file: SourceFile, text: Arc<str>) {
    file.set_text(db).to(text.clone());
    let items = outline(db, file).items.iter();
    let keeps_headings = items.clone().map(|item| &item.lowered.heading).eq(headings(db, file));
    let keeps_vocabularies =
        items.map(|item| Some(&item.machine()?.vocabulary)).eq(vocabularies(db, file).iter().map(Option::as_ref));
    if !keeps_vocabularies {
        file.set_text_of_vocabularies(db).to(text.clone());
    }
    if !keeps_headings {
        file.set_text_of_headings(db).to(text);
    }
}
