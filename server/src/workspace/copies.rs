//! The copies that a write keeps until it is done. Their names follow from the file's, so that a later run finds them.

use smi_analysis::stable_hash;
use std::fs::{File, Metadata, OpenOptions, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

pub const NEW_SUFFIX: &str = ".smi-lsp-new";
pub const OLD_SUFFIX: &str = ".smi-lsp-old";
pub const POINTER_SUFFIX: &str = ".smi-lsp-path";

/// `new` is whole before `old` is begun, and `old` before the file is touched.
pub struct Copies {
    pub new: PathBuf,
    pub old: PathBuf,
}

impl Copies {
    fn named(folder: &Path, stem: &str) -> Copies {
        Copies { new: folder.join(format!("{stem}{NEW_SUFFIX}")), old: folder.join(format!("{stem}{OLD_SUFFIX}")) }
    }

    pub fn beside(file: &Path) -> Copies {
        const LONGEST_NAME: usize = 200;
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let name = if name.len() > LONGEST_NAME { format!("{:016x}", stable_hash(&name)) } else { name.into() };
        Copies::named(file.parent().unwrap_or(file), &format!(".{name}"))
    }

    /// For a file whose folder takes no new ones.
    pub fn elsewhere(file: &Path) -> Option<Copies> {
        Some(Copies::named(&spare_folder()?, &format!("{:016x}", stable_hash(&file.to_string_lossy()))))
    }
}

/// Where a link leads, so that it stays a link. The copies are named after this path.
pub fn target_of(path: &Path) -> io::Result<PathBuf> {
    dunce::canonicalize(path).or_else(|_| std::path::absolute(path))
}

pub fn spare_folder() -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(".cache").join("smi-lsp"))
}

pub fn create_spare_folder() -> bool {
    spare_folder().is_some_and(|folder| std::fs::create_dir_all(folder).is_ok())
}

/// For a file with several hard links: a note of the name that it is being written under, which any other name finds.
#[cfg(unix)]
pub fn pointer_for(file: &Metadata) -> Option<PathBuf> {
    use std::os::unix::fs::MetadataExt;
    let name = (file.nlink() > 1).then(|| format!("{}-{}{POINTER_SUFFIX}", file.dev(), file.ino()))?;
    Some(spare_folder()?.join(name))
}

#[cfg(not(unix))]
pub fn pointer_for(_: &Metadata) -> Option<PathBuf> {
    None
}

/// A copy that is locked, so that no other run takes it for a leftover. It is removed when dropped.
pub struct Held {
    file: File,
    path: Option<PathBuf>,
}

impl Held {
    /// It is no more open to others than the file that it is `like`.
    pub fn create(path: &Path, bytes: &[u8], like: Option<&Metadata>) -> io::Result<Held> {
        check_size_limit(bytes.len())?;
        let fill = |file: &mut File| {
            // Some file systems have no locks, and some no permissions.
            file.try_lock().ok();
            like.into_iter().for_each(|it| _ = file.set_permissions(it.permissions()));
            overwrite(file, bytes)?;
            let is_whole = contents(file)? == bytes;
            if is_whole { Ok(()) } else { Err(io::Error::other("what was written does not read back")) }
        };
        #[cfg(target_os = "linux")]
        if let Some(mut file) = unnamed::beside(path) {
            fill(&mut file)?;
            if unnamed::name(&file, path) {
                return Ok(Held { file, path: Some(path.into()) });
            }
        }
        let file = File::create_new(path).map_err(|cause| match cause.kind() {
            io::ErrorKind::AlreadyExists => io::Error::other(format!(
                "{} is in the way: another run is writing this file, or has left that copy",
                path.display()
            )),
            _ => cause,
        })?;
        let mut held = Held { file, path: Some(path.into()) };
        fill(&mut held.file).map(|()| held)
    }

    /// A copy that no running program holds.
    pub fn left_over(path: &Path, of: Option<&Metadata>) -> Option<Held> {
        let own = std::fs::symlink_metadata(path).ok()?;
        let file = (own.is_file() && is_trusted(&own, of)).then(|| {
            // Some network file systems lock only what is open for writing.
            OpenOptions::new().read(true).write(true).open(path).or_else(|_| File::open(path)).ok()
        })??;
        let is_free = !matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        is_free.then(|| Held { file, path: Some(path.into()) })
    }

    pub fn contents(&mut self) -> io::Result<Vec<u8>> {
        contents(&mut self.file)
    }

    pub fn rename_to(mut self, target: &Path) -> io::Result<()> {
        self.path.iter().try_for_each(|path| std::fs::rename(path, target))?;
        self.path = None;
        Ok(())
    }

    pub fn keep(mut self) {
        self.path = None;
    }

    /// Other hard links would keep the old contents.
    #[cfg(unix)]
    pub fn can_stand_in_for(&self, old: &Metadata) -> bool {
        use std::os::unix::fs::{MetadataExt, fchown};
        old.nlink() == 1
            && fchown(&self.file, Some(old.uid()), Some(old.gid())).is_ok()
            && self.file.set_permissions(old.permissions()).is_ok()
    }

    /// Links and access lists cannot be seen here, so a new file might lose them.
    #[cfg(not(unix))]
    pub fn can_stand_in_for(&self, _: &Metadata) -> bool {
        false
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        self.path.iter().for_each(|path| _ = std::fs::remove_file(path));
    }
}

fn contents(file: &mut File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes).map(|_| bytes)
}

/// The file is never emptied first, so its old contents still have their room on a full disk.
pub fn overwrite(file: &mut File, bytes: &[u8]) -> io::Result<()> {
    check_size_limit(bytes.len())?;
    file.rewind()?;
    file.write_all(bytes)?;
    file.set_len(bytes.len() as u64)?;
    file.sync_all()
}

/// A write past that limit would kill the process.
fn check_size_limit(size: usize) -> io::Result<()> {
    #[cfg(unix)]
    let limit = rustix::process::getrlimit(rustix::process::Resource::Fsize).current;
    #[cfg(not(unix))]
    let limit: Option<u64> = None;
    match limit.filter(|&limit| size as u64 > limit) {
        Some(limit) => Err(io::Error::other(format!("it needs {size} bytes, and `ulimit -f` allows {limit}"))),
        None => Ok(()),
    }
}

/// In a shared folder, a stranger could put copies beside a file, to have them written into it.
#[cfg(unix)]
fn is_trusted(copy: &Metadata, file: Option<&Metadata>) -> bool {
    use std::os::unix::fs::MetadataExt;
    let could_write =
        |file: &Metadata| file.uid() == copy.uid() || (file.gid() == copy.gid() && file.mode() & 0o020 != 0);
    copy.uid() == rustix::process::geteuid().as_raw() || file.is_some_and(could_write)
}

#[cfg(not(unix))]
fn is_trusted(_: &Metadata, _: Option<&Metadata>) -> bool {
    true
}

/// A file that gets its name once it is whole leaves nothing behind if the process is killed before.
#[cfg(target_os = "linux")]
mod unnamed {
    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::Path;

    pub fn beside(path: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        open(path.parent()?, flags, Mode::from_raw_mode(0o666)).ok().map(File::from)
    }

    pub fn name(file: &File, path: &Path) -> bool {
        linkat(CWD, format!("/proc/self/fd/{}", file.as_raw_fd()), CWD, path, AtFlags::SYMLINK_FOLLOW).is_ok()
    }
}
