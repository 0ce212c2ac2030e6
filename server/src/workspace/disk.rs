//! Finding, reading and replacing files.

use super::encoding::{Encoding, decode};
use rustc_hash::FxHashSet;
use smi_analysis::FileKind;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use walkdir::WalkDir;

const HIERARCHY_FILE: &str = "hierarchy.csv";

pub fn kind_of(path: &Path) -> Option<FileKind> {
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "sml" | "smi" => Some(FileKind::Domain),
        "fsm" => Some(FileKind::Template),
        "inc" | "mode_fsm" => Some(FileKind::Fragment),
        "smireq" => Some(FileKind::Requirements),
        "dpl" => Some(FileKind::Export),
        _ => path.file_name()?.eq_ignore_ascii_case(HIERARCHY_FILE).then_some(FileKind::Hierarchy),
    }
}

/// Hidden entries, fwFSM's backups, and packages.
pub fn is_passed_over(name: &std::ffi::OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".") || name.eq_ignore_ascii_case("smi_back") || name == "node_modules"
}

/// An input that could not be used, and why.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Trouble {
    pub path: PathBuf,
    /// Line and column, from 1.
    pub place: Option<(usize, usize)>,
    pub cause: String,
}

impl Trouble {
    pub fn new(path: &Path, cause: impl ToString) -> Trouble {
        Trouble { path: path.into(), place: None, cause: cause.to_string() }
    }

    pub fn describe(&self, shown_path: &str) -> String {
        let place = self.place.map(|(line, column)| format!(":{line}:{column}")).unwrap_or_default();
        format!("{shown_path}{place}: {}", self.cause)
    }
}

#[derive(Default)]
pub struct Found {
    pub files: Vec<PathBuf>,
    pub troubles: Vec<Trouble>,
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
            let is_wanted = path == folder || (!is_passed_over(entry.file_name()) && enters(path));
            if entry.path_is_symlink() && !is_start {
                if is_wanted && (is_checked_file || (recursive && path.is_dir())) {
                    starts.push_back(path.to_path_buf());
                }
                continue;
            }
            let real = || path.strip_prefix(&start).map_or_else(|_| path.into(), |inner| real_start.join(inner));
            let is_new = is_wanted && (is_folder || is_checked_file) && seen.insert(real());
            if is_folder && !is_new {
                entries.skip_current_dir();
            } else if is_new && !is_folder {
                found.files.push(entry.into_path());
            }
        }
    }
    found.files.sort();
    found
}

pub struct Contents {
    /// `None` if the file is past the limit.
    pub text: Option<String>,
    pub encoding: Option<Encoding>,
}

pub fn read(path: &Path, limit: usize) -> Result<Contents, Trouble> {
    let attempt = || {
        let metadata = std::fs::metadata(path)?;
        if !metadata.is_file() {
            // Reading a pipe or a device might never end.
            return Err(io::Error::other("it is not a regular file"));
        }
        if metadata.len() > limit as u64 {
            return Ok(Contents { text: None, encoding: None });
        }
        let (text, encoding) = decode(std::fs::read(path)?);
        Ok(Contents { text: Some(text), encoding })
    };
    attempt().map_err(|cause| Trouble::new(path, format!("cannot be read: {cause}")))
}

/// A small text file of ours: settings, a baseline, a script.
pub fn read_text(path: &Path) -> Result<String, Trouble> {
    const LIMIT: usize = 256 << 20;
    read(path, LIMIT)?.text.ok_or_else(|| Trouble::new(path, "is larger than the limit of 256 MiB"))
}

/// Replaces a file whole or not at all. It keeps its permissions, and a link to it stays a link.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), Trouble> {
    let attempt = || -> io::Result<()> {
        let existing = std::fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return std::fs::write(path, bytes);
        }
        if existing.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
            return Err(io::Error::other("it is read-only"));
        }
        let target = dunce::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        // Opened as any new file is, since a temporary file's own permissions are private.
        let create = |draft: &Path| std::fs::File::create_new(draft);
        let mut draft =
            tempfile::Builder::new().prefix(".smi-lsp").make_in(target.parent().unwrap_or(&target), create)?;
        draft.as_file_mut().write_all(bytes)?;
        if let Some(metadata) = existing {
            draft.as_file().set_permissions(metadata.permissions())?;
        }
        draft.as_file().sync_all()?;
        draft.persist(&target).map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|cause| Trouble::new(path, format!("cannot be written, and was left as it was: {cause}")))
}

/// Removes `.` and `..` without following links.
pub fn normalized(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if result.pop() => {}
            other => result.push(other),
        }
    }
    result
}
