//! Where results go.

use super::failure::Failure;
use crate::workspace::disk;
use clap::ValueEnum;
use clap::builder::{PathBufValueParser, TypedValueParser};
use std::io::Write;
use std::path::{Path, PathBuf};

/// Refuses the name of any file that could be an input, which one slip would otherwise overwrite.
pub fn path_parser() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| {
        let is_input = disk::kind_of(&path).is_some() || has_extension(&path, &["csv", "toml"]);
        if is_input { Err("that is the name of a source file, which a result must not replace") } else { Ok(path) }
    })
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|it| own.eq_ignore_ascii_case(it)))
}

/// The format that a file's extension names.
pub fn implied_format<Format: ValueEnum>(path: Option<&Path>) -> Option<Format> {
    Format::from_str(path?.extension()?.to_str()?, true).ok()
}

/// Writes a result to a file or to standard output, where colours stay only on a terminal. A reader that has gone
/// away, like `head`, is no error.
pub fn emit(text: &str, output: Option<&Path>) -> Result<(), Failure> {
    if let Some(path) = output {
        let plain = anstream::adapter::strip_str(text).to_string();
        return Ok(disk::write(path, plain.as_bytes())?);
    }
    let mut out = anstream::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(Failure::Output(error)),
        _ => Ok(()),
    }
}

pub fn create_folder(folder: &Path) -> Result<(), Failure> {
    std::fs::create_dir_all(folder).map_err(|cause| Failure::of_file(folder, format!("cannot be created: {cause}")))
}
