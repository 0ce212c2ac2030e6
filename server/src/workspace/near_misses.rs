//! Files that are not read, but were most likely meant to be. Passing over one in silence would pass for a clean check.

use super::disk;
use super::names::{HIERARCHY_FILE, SETTINGS_FILE, has_extension, kind_of};
use super::trouble::Trouble;
use smi_analysis::FileKind;
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    /// `Rack.fsm.txt`, `Rack.fms`.
    Source,
    /// Any table, since its header tells.
    Hierarchy,
    Settings,
}

const SOURCE_EXTENSIONS: [&str; 5] = ["fsm", "sml", "smi", "dpl", "smireq"];
const SHEET_EXTENSIONS: &[&str] = &["csv", "tsv", "txt", "xls", "xlsx", "ods", "cvs"];

/// By the name alone, for a file that is not one of ours.
pub fn likeness(path: &Path) -> Option<Likeness> {
    let name = path.file_name()?.to_str()?.to_ascii_lowercase();
    let is_near = |word: &str| smi_syntax::slip_for(first_part(&name), [word]).is_some() || first_part(&name) == word;
    let is_text = has_extension(path, &["toml", "tml", "tom", "txt", "ini", "cfg", "conf", "yaml", "yml"]);
    if is_near("smi-lsp") && is_text && name != SETTINGS_FILE {
        Some(Likeness::Settings)
    } else if has_extension(path, &["csv", "tsv"]) || (is_near("hierarchy") && is_sheet(path)) {
        Some(Likeness::Hierarchy)
    } else {
        meant_source(path).map(|_| Likeness::Source)
    }
}

fn first_part(name: &str) -> &str {
    name.trim_start_matches('.').split('.').next().unwrap_or_default()
}

fn is_sheet(path: &Path) -> bool {
    path.extension().is_none() || has_extension(path, SHEET_EXTENSIONS)
}

fn meant_source(path: &Path) -> Option<PathBuf> {
    let extension = path.extension()?.to_str()?.to_ascii_lowercase();
    if extension == "txt" {
        return Some(path.with_extension("")).filter(|inner| has_extension(inner, &SOURCE_EXTENSIONS));
    }
    let is_slip_for = |ours: &&str| {
        let has_same_letters = ours.len() == extension.len() && ours.chars().all(|it| extension.contains(it));
        has_same_letters
            || extension.trim() == *ours
            || (ours.len() > 3 && smi_syntax::nearest(&extension, [*ours]).is_some())
    };
    SOURCE_EXTENSIONS.into_iter().find(is_slip_for).map(|ours| path.with_extension(ours))
}

/// What to tell the user, unless the file that it resembles is there too, or its text shows that it is something else.
pub fn remark(path: &Path, likeness: Likeness) -> Option<Trouble> {
    let meant = match likeness {
        Likeness::Source => meant_source(path)?,
        Likeness::Hierarchy => path.with_file_name(HIERARCHY_FILE),
        Likeness::Settings => path.with_file_name(SETTINGS_FILE),
    };
    let is_named_so = || {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        name.contains("hierarchy") || smi_syntax::slip_for(first_part(&name), ["hierarchy"]).is_some()
    };
    let looks_right = || match kind_of(&meant) {
        Some(FileKind::Hierarchy) => is_named_so() || smi_analysis::has_table_header(&disk::head(path)),
        Some(FileKind::Export) => disk::read_text(path).is_ok_and(|text| smi_analysis::holds_fsm(&text)),
        Some(FileKind::Requirements) => disk::head(path).to_ascii_lowercase().contains("system"),
        Some(_) => smi_syntax::has_sml_line(&disk::head(path)),
        None => true,
    };
    let (name, verb) = (
        meant.file_name()?.to_string_lossy(),
        if has_extension(path, &["xls", "xlsx", "ods"]) { "save it as CSV, as" } else { "rename it to" },
    );
    let hint = if has_extension(path, &["txt"]) { " (Windows may hide the `.txt`)" } else { "" };
    (!meant.exists() && looks_right())
        .then(|| Trouble::new(path, format!("this file was not read, because of its name: {verb} `{name}`{hint}")))
}

#[cfg(test)]
mod tests {
    use super::{Likeness, likeness};
    use std::path::Path;

    #[test]
    fn only_near_names_are_alike() {
        for (names, expected) in [
            (&["A.fsm.txt", "A.fms", "a.SLM", "a.smireqs", "a.dpl.TXT"][..], Some(Likeness::Source)),
            (&["hierarchy.csv.txt", "Heirarchy.xlsx", "hierarchy", "nodes.csv"], Some(Likeness::Hierarchy)),
            (&["smi_lsp.toml", ".smi-lsp.toml", "smilsp.toml", "smi-lsp.toml.txt"], Some(Likeness::Settings)),
            (
                &["smi-lsp", "smi-lsp.exe", "SMI-LSP.TOML", "Cargo.toml", "notes.txt", "hierarchy.png", "A.fsm.bak"],
                None,
            ),
        ] {
            names.iter().for_each(|name| assert_eq!(likeness(Path::new(name)), expected, "{name}"));
        }
    }
}
