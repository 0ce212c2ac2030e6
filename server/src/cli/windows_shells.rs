//! What the shells of Windows leave to the program.

use glob::MatchOptions;
use std::ffi::OsString;
use std::path::Path;

pub fn arguments() -> Vec<OsString> {
    let given = std::env::args_os();
    if cfg!(windows) { given.map(without_stray_quote).flat_map(expanded).collect() } else { given.collect() }
}

/// The `?` of a prefix such as `\\?\C:` is no wildcard.
pub fn is_unmatched(argument: &Path) -> bool {
    cfg!(windows) && argument.iter().skip(argument.has_root().into()).any(|it| is_pattern(&it.to_string_lossy()))
}

fn is_pattern(text: &str) -> bool {
    text.contains(['*', '?'])
}

/// The Tab key completes a folder as `".\gas plant\"`, where the backslash is then taken to escape the quote.
fn without_stray_quote(argument: OsString) -> OsString {
    let folder = argument.to_str().and_then(|it| it.strip_suffix('"')).filter(|it| !it.contains('"'));
    folder.map(|it| format!("{it}\\").into()).unwrap_or(argument)
}

/// Quotes do not stop it, since PowerShell adds them to any path with a blank, and no name there can hold `*` or `?`.
/// Names can hold brackets, so those are plain. What matches nothing stays, for the command to complain of.
fn expanded(argument: OsString) -> Vec<OsString> {
    let options = MatchOptions { case_sensitive: false, require_literal_leading_dot: true, ..MatchOptions::new() };
    let pattern = argument.to_str().filter(|it| is_pattern(it) && !it.starts_with('-'));
    let paths = pattern.and_then(|it| glob::glob_with(&it.replace('[', "[[]"), options).ok());
    let matches: Vec<OsString> = paths.into_iter().flatten().flatten().map(OsString::from).collect();
    if matches.is_empty() { vec![argument] } else { matches }
}

#[cfg(test)]
mod tests {
    use super::expanded;

    #[test]
    fn only_stars_and_question_marks_are_wild() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path().join("gas [old]");
        std::fs::create_dir(&folder).unwrap();
        for name in ["Rack1.fsm", "Rack[1].fsm", "CELL.FSM", ".hidden.fsm", "notes.txt"] {
            std::fs::write(folder.join(name), "").unwrap();
        }
        for (pattern, names) in [
            ("*.fsm", &["CELL.FSM", "Rack1.fsm", "Rack[1].fsm"][..]),
            ("rack?.fsm", &["Rack1.fsm"]),
            ("Rack[1].*", &["Rack[1].fsm"]),
            ("*.sml", &["*.sml"]),
        ] {
            let paths: Vec<_> = names.iter().map(|name| folder.join(name).into_os_string()).collect();
            assert_eq!(expanded(folder.join(pattern).into()), paths);
        }
    }
}
