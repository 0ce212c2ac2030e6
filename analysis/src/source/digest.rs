//! Whether a system is still what it was.

use super::db::SourceDb;
use super::inputs::{SourceFile, System};
use std::hash::{DefaultHasher, Hash, Hasher};

#[salsa::tracked(returns(copy))]
pub fn digest_of_file(db: &dyn SourceDb, file: SourceFile) -> u64 {
    let mut hasher = DefaultHasher::new();
    (file.path(db), file.text(db), file.is_too_large(db)).hash(&mut hasher);
    hasher.finish()
}

pub fn digest(db: &dyn SourceDb, system: System) -> u64 {
    let (mut hasher, settings) = (DefaultHasher::new(), system.settings(db));
    (&settings.severities, settings.partitions, settings.budget).hash(&mut hasher);
    system.files(db).iter().for_each(|&file| hasher.write_u64(digest_of_file(db, file)));
    hasher.finish()
}
