//! `smi-lsp.toml`. docs/settings.md is its reference.

use super::disk;
use super::names::is_passed_over;
use super::trouble::Trouble;
use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use serde::Deserialize;
use smi_analysis::{Code, ColumnUnit, LineIndex, Severity};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use toml::Spanned;

const KEYS: [&str; 3] = ["exclude", "hierarchy", "partitions"];

#[derive(Default)]
pub struct ProjectSettings {
    pub checks: smi_analysis::Settings,
    /// In place of any `hierarchy.csv`.
    pub hierarchy: Option<PathBuf>,
    excluded: GlobSet,
}

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
struct Written {
    exclude: Vec<Spanned<String>>,
    hierarchy: Option<Spanned<String>>,
    partitions: bool,
    severity: BTreeMap<Spanned<String>, Level>,
}

#[derive(Deserialize, Clone, Copy)]
#[serde(rename_all = "lowercase")]
enum Level {
    Error,
    Warning,
    Info,
    Off,
}

impl ProjectSettings {
    pub fn read(path: &Path) -> Result<ProjectSettings, Trouble> {
        let (folder, text) = (path.parent().unwrap_or(path), disk::read_text(path)?);
        let trouble_at = |offset: usize, cause: String| {
            let (line, column) = LineIndex::new(text.as_str().into()).position(offset, ColumnUnit::Character);
            Trouble { place: Some((line + 1, column + 1)), ..Trouble::new(path, cause) }
        };
        let written: Written = toml::from_str(&text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            trouble_at(offset, likely_cause(&text, offset).unwrap_or_else(|| error.message().into()))
        })?;

        let mut severities = Vec::new();
        for (name, level) in &written.severity {
            let code = Code::named(name.get_ref()).ok_or_else(|| {
                let cause = likely_cause(&text, name.span().start).unwrap_or_else(|| Code::complaint(name.get_ref()));
                trouble_at(name.span().start, cause)
            })?;
            let severity = match level {
                Level::Error => Some(Severity::Error),
                Level::Warning => Some(Severity::Warning),
                Level::Info => Some(Severity::Info),
                Level::Off => None,
            };
            severities.push((code, severity));
        }
        let mut excluded = GlobSetBuilder::new();
        for pattern in &written.exclude {
            let written = pattern.get_ref().replace('\\', "/");
            let written = written.trim_end_matches('/');
            // As in .gitignore, a pattern with no folder in it matches at any depth.
            let anywhere = if written.contains('/') { "" } else { "**/" };
            let glob = format!("{anywhere}{}", written.trim_start_matches("./").trim_start_matches('/'));
            let glob = GlobBuilder::new(&glob).literal_separator(true).case_insensitive(true).build();
            excluded.add(glob.map_err(|error| trouble_at(pattern.span().start, error.to_string()))?);
        }
        let hierarchy = match &written.hierarchy {
            Some(name) => match disk::normalized(&folder.join(name.get_ref().replace('\\', "/"))) {
                file if file.is_file() => Some(file),
                _ => {
                    return Err(trouble_at(
                        name.span().start,
                        format!("the hierarchy file `{}` does not exist", name.get_ref()),
                    ));
                }
            },
            None => None,
        };
        let excluded = excluded.build().map_err(|error| Trouble::new(path, error))?;
        Ok(ProjectSettings {
            checks: smi_analysis::Settings { severities, partitions: written.partitions, budget: None },
            hierarchy,
            excluded,
        })
    }

    /// Whether a path below the root, or a folder that holds it, is left out.
    pub fn excludes(&self, relative: &Path) -> bool {
        let is_left_out = |path: &Path| self.excluded.is_match(path) || path.file_name().is_some_and(is_passed_over);
        relative.ancestors().filter(|path| !path.as_os_str().is_empty()).any(is_left_out)
    }
}

/// The slips for which the parser's own message leads astray.
fn likely_cause(text: &str, offset: usize) -> Option<String> {
    let (start, line) = smi_syntax::lines(text).take_while(|(start, _)| *start <= offset).last()?;
    let key = line.split('=').next()?.trim().trim_matches(['"', '\'']);
    let table =
        smi_syntax::lines(&text[..start]).map(|(_, line)| line.trim()).filter(|line| line.starts_with('[')).last();
    if line.contains('\0') {
        Some("this line has a NUL character: the file was damaged when it was saved".into())
    } else if line.contains(|it| matches!(it, '\u{2018}'..='\u{201f}')) {
        Some("this line has a curly quote, as word processors write it: use a straight `\"`".into())
    } else if let Some(table) = table.filter(|_| KEYS.contains(&key)) {
        Some(format!(
            "`{key}` stands under `{table}`, which makes it part of that table: move it to the top of the file"
        ))
    } else if table.is_none() && Code::named(key).is_some() {
        Some(format!(
            "`{key}` is a finding, so it belongs in the table of severities: put a line `[severity]` above it"
        ))
    } else {
        None
    }
}
