//! One list of findings, rendered by a file for each format.

mod ci;
pub mod contents;
pub mod html;
mod json;
mod text;

use super::progress::with_progress;
use contents::Report;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
    /// SARIF 2.1.0
    Sarif,
    /// GitHub Actions annotations
    Github,
    /// GitLab code quality
    Gitlab,
    /// One self-contained page
    Html,
}

/// `Display` is several times slower.
fn pretty(value: serde_json::Value) -> String {
    serde_json::to_string_pretty(&value).unwrap_or_else(|_| format!("{value:#}")) + "\n"
}

pub fn render(report: &Report, format: Format) -> String {
    with_progress("writing", report.findings.len(), "findings", |bar| match format {
        Format::Text => text::render(report, bar),
        Format::Json => pretty(json::report(report)),
        Format::Sarif => pretty(ci::sarif(report)),
        Format::Html => html::render(report, bar),
        Format::Github => ci::github(report),
        Format::Gitlab => pretty(ci::gitlab(report)),
    })
}
