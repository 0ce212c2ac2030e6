//! Reading files.

use super::encoding::{Encoding, decode};
use super::names::has_extension;
use super::recovery::recover_file;
use super::spelling::as_on_disk;
use super::trouble::Trouble;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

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

/// Whether a file that could not be read may only have been in another program's hands.
pub fn may_be_held(path: &Path) -> bool {
    cfg!(windows) && (is_held(path) || File::open(path).is_ok())
}

fn is_held(path: &Path) -> bool {
    const ERROR_SHARING_VIOLATION: i32 = 32;
    cfg!(windows) && File::open(path).is_err_and(|cause| cause.raw_os_error() == Some(ERROR_SHARING_VIOLATION))
}

/// As a path, it means standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn read_standard_input(limit: usize) -> Result<Contents, Trouble> {
    let mut bytes = Vec::new();
    let outcome = io::stdin().lock().take(limit as u64 + 1).read_to_end(&mut bytes);
    outcome.map_err(|cause| Trouble::new(Path::new("standard input"), format!("cannot be read: {cause}")))?;
    let (text, encoding) = (bytes.len() <= limit).then(|| decode(bytes)).unzip();
    Ok(Contents { text, encoding: encoding.flatten() })
}

/// Projects hold hundreds of XML files, so the first lines decide.
pub fn is_other_xml(path: &Path) -> bool {
    let is_other = |head: String| !(smi_analysis::may_be_fsm_xml(&head) || (head.is_empty() && is_held(path)));
    has_extension(path, &["xml"]) && is_other(head(path))
}

/// Enough of a file to tell what it is; nothing if it cannot be read.
pub fn head(path: &Path) -> String {
    const LENGTH: u64 = 16 << 10;
    let mut bytes = Vec::new();
    if path.is_file() {
        File::open(path).and_then(|file| file.take(LENGTH).read_to_end(&mut bytes)).ok();
    }
    decode(bytes).0
}

/// A small text file of ours: settings, a baseline, a script.
pub fn read_text(path: &Path) -> Result<String, Trouble> {
    const LIMIT: usize = 256 << 20;
    let contents =
        if is_dash(path) { read_standard_input(LIMIT) } else { recover_file(path).and_then(|_| read(path, LIMIT)) };
    contents?.text.ok_or_else(|| Trouble::new(path, "is larger than the limit of 256 MiB"))
}

/// Removes `.` and `..` without following links, and differences of case that the disk ignores.
pub fn normalized(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if result.pop() => {}
            other => result.push(other),
        }
    }
    as_on_disk(result)
}

/// With its links followed.
pub fn real(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    dunce::canonicalize(path).map(as_on_disk)
}
