//! One line of the overview.

use serde::Serialize;
use tower_lsp::lsp_types::Location;

#[derive(Clone, Default, Serialize)]
pub struct Line {
    /// Whom it is about.
    pub subject: Option<String>,
    pub text: String,
    pub severity: Option<&'static str>,
    pub location: Option<Location>,
    /// Where it leads if it has no location: to `problems`, or to `newRequirements`.
    pub action: Option<&'static str>,
}

impl Line {
    pub fn remark(text: impl Into<String>) -> Line {
        Line { text: text.into(), ..Line::default() }
    }
}
