//! What is wrong with a file as a whole.

use smi_analysis::{ColumnUnit, LineIndex};
use std::path::{Path, PathBuf};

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

    /// At an offset of the file's text.
    pub fn at(self, text: &str, offset: usize) -> Trouble {
        let (line, column) = LineIndex::new(text.into()).position(offset, ColumnUnit::Character);
        Trouble { place: Some((line + 1, column + 1)), ..self }
    }

    pub fn describe(&self, shown_path: &str) -> String {
        let place = self.place.map(|(line, column)| format!(":{line}:{column}")).unwrap_or_default();
        format!("{shown_path}{place}: {}", self.cause)
    }
}
