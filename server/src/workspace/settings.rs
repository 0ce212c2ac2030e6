//! `smi-lsp.toml`. docs/settings.md is its reference.

use super::disk::{self, Trouble};
use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use serde::Deserialize;
use smi_analysis::{Code, ColumnUnit, LineIndex, Severity};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use toml::Spanned;

pub const SETTINGS_FILE: &str = "smi-lsp.toml";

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
    pub fn read(folder: &Path) -> Result<ProjectSettings, Trouble> {
        let path = folder.join(SETTINGS_FILE);
        let text = disk::read_text(&path)?;
        let trouble_at = |offset: usize, cause: String| {
            let (line, column) = LineIndex::new(text.as_str().into()).position(offset, ColumnUnit::Character);
            Trouble { place: Some((line + 1, column + 1)), ..Trouble::new(&path, cause) }
        };
        let written: Written = toml::from_str(&text)
            .map_err(|error| trouble_at(error.span().map_or(0, |span| span.start), error.message().into()))?;

        let mut severities = Vec::new();
        for (name, level) in &written.severity {
            let code = Code::named(name.get_ref())
                .ok_or_else(|| trouble_at(name.span().start, Code::complaint(name.get_ref())))?;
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
        let excluded = excluded.build().map_err(|error| Trouble::new(&path, error))?;
        Ok(ProjectSettings {
            checks: smi_analysis::Settings { severities, partitions: written.partitions, budget: None },
            hierarchy,
            excluded,
        })
    }

    /// Whether a path below the root, or a folder that holds it, is left out.
    pub fn excludes(&self, relative: &Path) -> bool {
        let is_left_out =
            |path: &Path| self.excluded.is_match(path) || path.file_name().is_some_and(disk::is_passed_over);
        relative.ancestors().filter(|path| !path.as_os_str().is_empty()).any(is_left_out)
    }
}
