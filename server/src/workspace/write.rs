//! Writing a file so that nothing but its contents changes, and a failure leaves it as it was.

use super::trouble::Trouble;
use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, Seek, Write};
use std::path::{Component, Path, Prefix};
use tempfile::NamedTempFile;

pub fn write(path: &Path, bytes: &[u8]) -> Result<(), Trouble> {
    let failed = |cause: io::Error| Trouble::new(path, format!("cannot be written, and was left as it was: {cause}"));
    let failed_stream = |cause: io::Error| Trouble::new(path, format!("cannot be written: {cause}"));
    if names_device(path) {
        // Such as the file of a type called Aux, which would vanish.
        if path.extension().is_some() {
            return Err(failed_stream(io::Error::other("Windows keeps this name for a device")));
        }
        return OpenOptions::new().write(true).open(path).and_then(|mut it| it.write_all(bytes)).map_err(failed_stream);
    }
    let Ok(existing) = std::fs::metadata(path) else {
        return draft_for(path).and_then(|draft| replace(path, draft, bytes)).map_err(failed);
    };
    if !existing.is_file() || names_open_stream(path) {
        let appended = OpenOptions::new().append(true).open(path).and_then(|mut stream| stream.write_all(bytes));
        return appended.map_err(failed_stream);
    }
    if existing.permissions().readonly() {
        return Err(failed(io::Error::other("it is read-only")));
    }
    // Replacing needs only the folder's permission, so the file's own is asked for here.
    let mut file = OpenOptions::new().write(true).open(path).map_err(failed)?;
    if let Some(draft) = draft_for(path).ok().filter(|draft| becomes_like(draft.as_file(), &existing)) {
        drop(file);
        return replace(path, draft, bytes).map_err(failed);
    }
    let old = std::fs::read(path).map_err(failed)?;
    let Err(cause) = overwrite(&mut file, bytes) else { return Ok(()) };
    overwrite(&mut file, &old).ok();
    Err(match std::fs::read(path).is_ok_and(|now| now == old) {
        true => failed(cause),
        false => Trouble::new(path, format!("was only partly written, and could not be put back: {cause}")),
    })
}

/// `NUL`, `CON` and their like, which Windows has in every folder.
fn names_device(path: &Path) -> bool {
    let is_device = |it: Component| matches!(it, Component::Prefix(it) if matches!(it.kind(), Prefix::DeviceNS(_)));
    std::path::absolute(path).is_ok_and(|it| it.parent().is_none() && it.components().any(is_device))
}

/// `/dev/stdout` leads to a regular file when the shell has redirected it.
fn names_open_stream(path: &Path) -> bool {
    const MOST_LINKS: usize = 8;
    let next = |link: &std::path::PathBuf| Some(link.parent()?.join(std::fs::read_link(link).ok()?));
    let mut chain = std::iter::successors(Some(path.to_path_buf()), next).take(MOST_LINKS);
    chain.any(|link| ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|it| link.starts_with(it)))
}

/// Where a link leads, so that it stays a link.
fn real(path: &Path) -> io::Result<std::path::PathBuf> {
    dunce::canonicalize(path).or_else(|_| std::path::absolute(path))
}

fn draft_for(path: &Path) -> io::Result<NamedTempFile> {
    let target = real(path)?;
    // Opened as any new file is, since a temporary file's own permissions are private.
    tempfile::Builder::new().prefix(".smi-lsp").make_in(target.parent().unwrap_or(&target), |it| File::create_new(it))
}

fn replace(path: &Path, mut draft: NamedTempFile, bytes: &[u8]) -> io::Result<()> {
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(real(path)?).map(drop).map_err(|failure| failure.error)
}

/// Whether a new file can stand in for an old one. Other hard links would keep the old contents.
#[cfg(unix)]
fn becomes_like(draft: &File, old: &Metadata) -> bool {
    use std::os::unix::fs::{MetadataExt, fchown};
    old.nlink() == 1
        && fchown(draft, Some(old.uid()), Some(old.gid())).is_ok()
        && draft.set_permissions(old.permissions()).is_ok()
}

/// Links and access lists cannot be seen here, so a new file might lose them.
#[cfg(not(unix))]
fn becomes_like(_: &File, _: &Metadata) -> bool {
    false
}

/// The file is never emptied first, so its old contents still have their room on a full disk.
fn overwrite(file: &mut File, bytes: &[u8]) -> io::Result<()> {
    file.rewind()?;
    file.write_all(bytes)?;
    file.set_len(bytes.len() as u64)?;
    file.sync_all()
}
