//! `smi-lsp explain`.

use super::failure::{Failure, Status};
use super::output::emit;
use smi_analysis::Code;

pub fn run(code: Option<&str>) -> Result<Status, Failure> {
    let text = match code {
        Some(name) => Code::named(name).ok_or_else(|| Failure::NoSuchCode(name.into()))?.page().into(),
        None => Code::ALL.iter().map(|&code| format!("{:<24}{}\n", code.name(), summary_of(code))).collect::<String>(),
    };
    emit(&text, None).map(|()| Status::Clean)
}

/// The first sentence of a finding's page.
pub fn summary_of(code: Code) -> String {
    opening_of(code).split_inclusive(". ").next().unwrap_or_default().trim().into()
}

/// Its first paragraph.
pub fn opening_of(code: Code) -> String {
    code.page().split("\n\n").nth(1).unwrap_or_default().replace('\n', " ")
}
