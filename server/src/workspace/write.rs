//! Writing a file so that nothing but its contents changes, and so that a failure or a kill leaves the old file or the
//! new.

use super::copies::{Copies, Held, create_spare_folder, overwrite, pointer_for, target_of};
use super::recovery::recover_file;
use super::trouble::Trouble;
use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf, Prefix};

pub fn write(path: &Path, bytes: &[u8]) -> Result<(), Trouble> {
    let failed_stream = |cause: io::Error| Trouble::new(path, format!("cannot be written: {cause}"));
    if names_device(path) {
        // Such as the file of a type called Aux, which would vanish.
        if path.extension().is_some() {
            return Err(failed_stream(io::Error::other("Windows keeps this name for a device")));
        }
        return OpenOptions::new().write(true).open(path).and_then(|mut it| it.write_all(bytes)).map_err(failed_stream);
    }
    let existing = std::fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|it| !it.is_file() || names_open_stream(path)) {
        let appended = OpenOptions::new().append(true).open(path).and_then(|mut stream| stream.write_all(bytes));
        return appended.map_err(failed_stream);
    }
    recover_file(path)?;
    let target = target_of(path).map_err(|cause| left_alone(path, &cause))?;
    let Some(existing) = existing else {
        let created = Held::create(&Copies::beside(&target).new, bytes, None).and_then(|new| new.rename_to(&target));
        return created.map_err(|cause| left_alone(path, &cause));
    };
    if existing.permissions().readonly() {
        return Err(left_alone(path, &io::Error::other("it is read-only")));
    }
    // Replacing needs only the folder's permission, so the file's own is asked for here.
    let file = OpenOptions::new().write(true).open(path).map_err(|cause| left_alone(path, &cause))?;
    let (copies, new) = new_copy(&target, bytes, &existing).map_err(|cause| left_alone(path, &cause))?;
    if copies.new.parent() == target.parent() && new.can_stand_in_for(&existing) {
        drop(file);
        return new.rename_to(&target).map_err(|cause| left_alone(path, &cause));
    }
    in_place(path, &target, file, bytes, (&copies, new), &existing)
}

fn left_alone(path: &Path, cause: &io::Error) -> Trouble {
    Trouble::new(path, format!("cannot be written, and was left as it was: {cause}"))
}

/// Beside the file, unless its folder takes no new files.
fn new_copy(target: &Path, bytes: &[u8], like: &Metadata) -> io::Result<(Copies, Held)> {
    let create = |copies: Copies| Held::create(&copies.new, bytes, Some(like)).map(|new| (copies, new));
    create(Copies::beside(target)).or_else(|cause| {
        let is_closed = matches!(cause.kind(), io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem);
        let elsewhere = Copies::elsewhere(target).filter(|_| is_closed && create_spare_folder());
        elsewhere.map_or(Err(cause), create)
    })
}

/// Both copies stay until the file is whole, and the next run finds them if this one is killed.
fn in_place(
    path: &Path,
    target: &Path,
    mut file: File,
    bytes: &[u8],
    (copies, new): (&Copies, Held),
    like: &Metadata,
) -> Result<(), Trouble> {
    let before = std::fs::read(path).map_err(|cause| left_alone(path, &cause))?;
    let old = Held::create(&copies.old, &before, Some(like)).map_err(|cause| left_alone(path, &cause))?;
    let pointer = pointer_for(like)
        .filter(|_| create_spare_folder())
        .and_then(|it| Held::create(&it, target.to_string_lossy().as_bytes(), None).ok());
    let Err(cause) = overwrite(&mut file, bytes) else { return Ok(()) };
    overwrite(&mut file, &before).ok();
    if std::fs::read(path).is_ok_and(|now| now == before) {
        return Err(left_alone(path, &cause));
    }
    [old, new].into_iter().chain(pointer).for_each(Held::keep);
    Err(Trouble::new(
        path,
        format!("was only partly written ({cause}); its old contents are in {}", copies.old.display()),
    ))
}

/// `NUL`, `CON` and their like, which Windows has in every folder.
fn names_device(path: &Path) -> bool {
    let is_device = |it: Component| matches!(it, Component::Prefix(it) if matches!(it.kind(), Prefix::DeviceNS(_)));
    std::path::absolute(path).is_ok_and(|it| it.parent().is_none() && it.components().any(is_device))
}

/// `/dev/stdout` leads to a regular file when the shell has redirected it.
fn names_open_stream(path: &Path) -> bool {
    const MOST_LINKS: usize = 8;
    let next = |link: &PathBuf| Some(link.parent()?.join(std::fs::read_link(link).ok()?));
    let mut chain = std::iter::successors(Some(path.to_path_buf()), next).take(MOST_LINKS);
    chain.any(|link| ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|it| link.starts_with(it)))
}
