//! What the shells of Windows leave to the program.

use glob::MatchOptions;
use std::ffi::OsString;

pub fn arguments() -> Vec<OsString> {
    let given = std::env::args_os();
    if cfg!(windows) { given.flat_map(expanded).collect() } else { given.collect() }
}

/// Quotes do not stop it, since PowerShell adds them to any path with a blank, and no name there can hold `*` or `?`.
/// Names can hold brackets, so those are plain. What matches nothing stays, for the command to complain of.
fn expanded(argument: OsString) -> Vec<OsString> {
    let options = MatchOptions { case_sensitive: false, require_literal_leading_dot: true, ..MatchOptions::new() };
    let pattern = argument.to_str().filter(|it| it.contains(['*', '?']) && !it.starts_with('-'));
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
