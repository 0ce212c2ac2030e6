//! Tells that a file or folder has changed, without reading it. Many editors never say so.

use rustc_hash::FxHashMap;
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    modified: Option<SystemTime>,
    length: u64,
    /// Tools such as `cp -p` put the time of modification back, but cannot do that to this.
    last_touch: (u64, i64, i64),
}

impl Stamp {
    /// `None` if there is nothing at that path.
    pub fn of(path: &Path) -> Option<Stamp> {
        let metadata = std::fs::metadata(path).ok()?;
        Some(Stamp { modified: metadata.modified().ok(), length: metadata.len(), last_touch: last_touch(&metadata) })
    }
}

#[cfg(unix)]
fn last_touch(metadata: &Metadata) -> (u64, i64, i64) {
    use std::os::unix::fs::MetadataExt;
    (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
}

#[cfg(not(unix))]
fn last_touch(_: &Metadata) -> (u64, i64, i64) {
    (0, 0, 0)
}

/// Each is taken before its path is read, so that a change during the reading shows.
pub type Stamps = FxHashMap<PathBuf, Option<Stamp>>;

pub fn changed(stamps: &Stamps) -> impl Iterator<Item = PathBuf> {
    stamps.iter().filter(|(path, stamp)| Stamp::of(path) != **stamp).map(|(path, _)| path.clone())
}
