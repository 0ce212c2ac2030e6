//! Finding the files in a folder.

use super::names::{is_passed_over, kind_of};
use super::near_misses::{Likeness, likeness};
use super::spelling::as_on_disk;
use super::stamps::{Stamp, Stamps};
use super::trouble::Trouble;
use rustc_hash::FxHashSet;
use smi_analysis::FileKind;
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

#[derive(Default)]
pub struct Found {
    pub files: Vec<PathBuf>,
    pub troubles: Vec<Trouble>,
    pub alike: Vec<(PathBuf, Likeness)>,
    pub folders: Stamps,
}

/// The files that a check of `folder` reads. Links are followed, and a folder or file that several lead to counts once.
pub fn walk(folder: &Path, recursive: bool, enters: impl Fn(&Path) -> bool) -> Found {
    let mut found = Found::default();
    let mut seen = FxHashSet::default();
    // Links wait until the real entries have been seen, so that those keep their own paths.
    let mut starts = std::collections::VecDeque::from([folder.to_path_buf()]);
    while let Some(start) = starts.pop_front() {
        let real_start = dunce::canonicalize(&start).unwrap_or_else(|_| start.clone());
        let mut entries =
            WalkDir::new(&start).max_depth(if recursive { usize::MAX } else { 1 }).sort_by_file_name().into_iter();
        while let Some(entry) = entries.next() {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => {
                    let path = error.path().unwrap_or(&start).to_path_buf();
                    found
                        .troubles
                        .extend(error.io_error().map(|cause| Trouble::new(&path, format!("cannot be read: {cause}"))));
                    continue;
                }
            };
            let (path, is_start) = (entry.path(), entry.depth() == 0);
            let is_checked_file = kind_of(path).is_some_and(|kind| kind != FileKind::Fragment);
            let is_folder = if is_start { path.is_dir() } else { entry.file_type().is_dir() };
            if is_folder && !is_start && !recursive {
                continue;
            }
            let is_wanted = || path == folder || (!is_passed_over(entry.file_name()) && enters(path));
            if let Some(likeness) =
                likeness(path).filter(|&it| !is_folder && !is_checked_file && (it == Likeness::Settings || is_wanted()))
            {
                found.alike.push((path.into(), likeness));
            }
            if entry.path_is_symlink() && !is_start {
                if (is_checked_file || (recursive && path.is_dir())) && is_wanted() {
                    starts.push_back(path.to_path_buf());
                }
                continue;
            }
            let real = || path.strip_prefix(&start).map_or_else(|_| path.into(), |inner| real_start.join(inner));
            let is_new = (is_folder || is_checked_file) && is_wanted() && seen.insert(real());
            if is_folder && !is_new {
                entries.skip_current_dir();
            } else if is_folder {
                found.folders.insert(path.into(), Stamp::of(path));
            } else if is_new {
                found.files.push(as_on_disk(entry.into_path()));
            }
        }
    }
    found.files.sort();
    found
}
