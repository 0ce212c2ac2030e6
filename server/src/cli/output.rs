//! The files that options name for results.

use crate::workspace::disk;
use clap::ValueEnum;
use clap::builder::{PathBufValueParser, TypedValueParser};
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
