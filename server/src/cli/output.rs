//! Where results go.

use super::failure::Failure;
use super::terminal::{printable, tell};
use crate::workspace::disk::{self, is_dash};
use crate::workspace::encoding::decode;
use crate::workspace::names::{has_extension, kind_of};
use crate::workspace::write::write;
use clap::ValueEnum;
use clap::builder::{PathBufValueParser, TypedValueParser};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

/// Refuses the name of any file that could be an input, which one slip would otherwise overwrite.
pub fn path_parser() -> impl TypedValueParser<Value = PathBuf> {
    refusing(could_be_input)
}

/// The same, but a CSV file is fine if it is new or holds an earlier table.
pub fn table_path_parser() -> impl TypedValueParser<Value = PathBuf> {
    refusing(|path| {
        let is_free = || !path.exists() || disk::head(path).starts_with("part,what");
        could_be_input(path) && !(has_extension(path, &["csv"]) && kind_of(path).is_none() && is_free())
    })
}

fn could_be_input(path: &Path) -> bool {
    (kind_of(path).is_some() && !disk::is_other_xml(path)) || has_extension(path, &["csv", "toml"])
}

fn refusing(is_input: fn(&Path) -> bool) -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(move |path| match is_input(&path) {
        true => Err("that is the name of a source file, which a result must not replace"),
        false => Ok(path),
    })
}

/// The format that a file's extension names.
pub fn implied_format<Format: ValueEnum>(path: Option<&Path>) -> Option<Format> {
    Format::from_str(path?.extension()?.to_str()?, true).ok()
}

/// `None` for standard output.
pub fn file_of(output: Option<&Path>) -> Option<&Path> {
    output.filter(|path| !is_dash(path))
}

/// Writes a result to a file or to standard output, where colours stay only on a terminal.
pub fn emit(text: &str, output: Option<&Path>) -> Result<(), Failure> {
    match file_of(output) {
        Some(path) => Ok(write(path, anstream::adapter::strip_str(text).to_string().as_bytes())?),
        None => print(anstream::stdout().lock(), text.as_bytes()),
    }
}

/// For a result that is a user's own text, where every byte counts.
pub fn emit_bytes(bytes: &[u8], output: Option<&Path>) -> Result<(), Failure> {
    match file_of(output) {
        Some(path) => Ok(write(path, bytes)?),
        // That console takes only Unicode.
        None if cfg!(windows) && io::stdout().is_terminal() => {
            emit(&printable(&decode(bytes.into()).0.replace('\r', "")), None)
        }
        None => print(io::stdout().lock(), bytes),
    }
}

/// A reader that has gone away, like `head`, is no error.
fn print(mut out: impl Write, bytes: &[u8]) -> Result<(), Failure> {
    match out.write_all(bytes).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::Output(error)),
        _ => Ok(()),
    }
}

pub fn create_folder(folder: &Path) -> Result<(), Failure> {
    if is_dash(folder) {
        return Err(Failure::of_file(folder, "several files cannot go to standard output; name a folder"));
    }
    std::fs::create_dir_all(folder).map_err(|cause| Failure::of_file(folder, format!("cannot be created: {cause}")))
}

/// Removes results of an earlier run, which would pass for this run's. They are known by their name and first line.
pub fn remove_outdated(folder: &Path, is_outdated: impl Fn(&str, &str) -> bool) -> Result<(), Failure> {
    let entries = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
    let mut names: Vec<_> = entries.map(|entry| entry.file_name()).collect();
    names.sort();
    for name in names {
        let path = folder.join(&name);
        if has_extension(&path, &["sim", "mcf"]) && is_outdated(&name.to_string_lossy(), &disk::head(&path)) {
            std::fs::remove_file(&path)
                .map_err(|cause| Failure::of_file(&path, format!("is out of date, and cannot be removed: {cause}")))?;
            tell(&format!("removed {}, which an earlier run wrote", path.display()));
        }
    }
    Ok(())
}
