//! `check --diff`: the changes of `--fix`, for `patch -p0`.

use super::failure::Failure;
use super::fix::{Change, NOTHING_TO_APPLY};
use super::inputs::{Inputs, with_slashes};
use super::output::{emit, emit_bytes, file_of};
use super::terminal::{printable, tell};
use similar::TextDiff;
use std::io::IsTerminal;
use std::path::Path;

pub fn emit_diff(inputs: &Inputs, changes: &[Change], output: Option<&Path>) -> Result<(), Failure> {
    if changes.is_empty() {
        tell(NOTHING_TO_APPLY);
    }
    let is_for_eyes = file_of(output).is_none() && std::io::stdout().is_terminal();
    let here = dunce::canonicalize(".").unwrap_or_default();
    let mut bytes = Vec::new();
    for Change { target, before, .. } in changes {
        let after = inputs.workspace.analysis.text(target.file);
        let inner = target.path.strip_prefix(&here).ok();
        let name = inner.map_or_else(|| inputs.shown(&target.path), with_slashes);
        let encoding = inputs.workspace.encoding(&target.path).ok().filter(|it| !it.is_utf16());
        let obstacle = match (inner, encoding) {
            (_, None) => Some("it is in UTF-16"),
            _ if before.replace("\r\n", "").contains('\r') => Some("it has lines that end in CR alone"),
            (None, _) => Some("it is not below the current folder"),
            _ if target.path.is_symlink() => Some("it is a link"),
            _ => None,
        };
        if let Some(obstacle) = obstacle {
            tell(&format!("note: `patch` cannot apply the change of {name}, since {obstacle}; use --fix"));
        }
        // Without the tab, `patch` takes a name to end at its first blank.
        let name = if name.contains(' ') { name + "\t" } else { name };
        bytes.extend(format!("--- {name}\n+++ {name}\n").bytes());
        let encoded = |text| inputs.workspace.encoded(&target.path, text);
        match encoding.filter(|_| !is_for_eyes) {
            Some(_) => bytes.extend(hunks_of_bytes(&encoded(before)?, &encoded(after)?)),
            None => bytes.extend(hunks(before, after).bytes()),
        }
    }
    match is_for_eyes {
        true => emit(&printable(&String::from_utf8_lossy(&bytes).replace('\r', "")), None),
        false => emit_bytes(&bytes, output),
    }
}

fn hunks(before: &str, after: &str) -> String {
    TextDiff::from_lines(before, after).unified_diff().to_string()
}

/// Each byte travels as the character of its number.
fn hunks_of_bytes(before: &[u8], after: &[u8]) -> Vec<u8> {
    let [before, after] = [before, after].map(|bytes| bytes.iter().copied().map(char::from).collect::<String>());
    hunks(&before, &after).chars().map(|letter| letter as u8).collect()
}
