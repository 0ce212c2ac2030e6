//! What a file's name says of it. Case is ignored, as on Windows.

use smi_analysis::FileKind;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

pub const HIERARCHY_FILE: &str = "hierarchy.csv";
pub const SETTINGS_FILE: &str = "smi-lsp.toml";

pub fn kind_of(path: &Path) -> Option<FileKind> {
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "sml" | "smi" => Some(FileKind::Domain),
        "fsm" => Some(FileKind::Template),
        "inc" | "mode_fsm" => Some(FileKind::Fragment),
        "smireq" => Some(FileKind::Requirements),
        "dpl" | "xml" => Some(FileKind::Export),
        _ => path.file_name()?.eq_ignore_ascii_case(HIERARCHY_FILE).then_some(FileKind::Hierarchy),
    }
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|it| own.eq_ignore_ascii_case(it)))
}

pub fn is_settings(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.eq_ignore_ascii_case(SETTINGS_FILE))
}

pub fn settings_in(folder: &Path) -> Option<PathBuf> {
    let usual = folder.join(SETTINGS_FILE);
    if usual.is_file() {
        return Some(usual);
    }
    let entries = std::fs::read_dir(folder).ok()?.flatten();
    let named = entries.filter(|entry| entry.file_name().eq_ignore_ascii_case(SETTINGS_FILE));
    named.map(|entry| entry.path()).filter(|path| path.is_file()).min()
}

/// Hidden entries, fwFSM's backups, and packages.
pub fn is_passed_over(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".") || name.eq_ignore_ascii_case("smi_back") || name == "node_modules"
}

/// Whether a file or folder is named as people and file managers name a copy that they want to keep.
pub fn is_like_a_backup(name: &str) -> bool {
    const WORDS: &[&str] = &[
        "copy", "copie", "copia", "kopie", "kopia", "old", "orig", "original", "bak", "bck", "bkp", "backup",
        "backups", "saved",
    ];
    let name = name.to_ascii_lowercase();
    let is_backup_word = |word: &str| WORDS.contains(&word.trim_end_matches(|it: char| it.is_ascii_digit()));
    let has_count =
        name.split('(').skip(1).any(|rest| rest.split_once(')').is_some_and(|(it, _)| it.parse::<u32>().is_ok()));
    has_count || name.split(|it: char| !it.is_alphanumeric()).any(is_backup_word)
}

#[cfg(test)]
mod tests {
    use super::is_like_a_backup;

    #[test]
    fn backups_are_known_by_whole_words() {
        for name in ["Rack - Copy (2)", "Copy of Rack", "Rack(1)", "Rack_old2", "Rack.bak", "backup"] {
            assert!(is_like_a_backup(name), "{name}");
        }
        for name in ["ColdBox", "Manifold", "Rack_2", "Bakeout"] {
            assert!(!is_like_a_backup(name), "{name}");
        }
    }
}
