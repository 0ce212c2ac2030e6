//! `verify --traces`: a script for each failure.

use super::failure::Failure;
use super::output::{create_folder, remove_outdated};
use crate::workspace::write::write;
use smi_analysis::{Answer, Verdict, Verification};
use std::path::Path;

/// What this run has written, and of which nodes.
#[derive(Default)]
pub struct Traces {
    prefixes: Vec<String>,
    names: Vec<String>,
}

impl Traces {
    pub fn write(&mut self, folder: &Path, verification: &Verification) -> Result<(), Failure> {
        let plain = |name: &str| name.replace(|it: char| !it.is_ascii_alphanumeric() && !"._-".contains(it), "_");
        let prefix = plain(&verification.node) + ".";
        for Verdict { name, answer, .. } in &verification.verdicts {
            let Answer::Fails(trace) = answer else { continue };
            create_folder(folder)?;
            let stem = format!("{prefix}{}", plain(name));
            let mut candidates =
                (1..).map(|it| if it == 1 { format!("{stem}.sim") } else { format!("{stem}.{it}.sim") });
            let name = candidates.find(|name| !self.has(name)).unwrap_or_default();
            write(&folder.join(&name), trace.script.as_bytes())?;
            self.names.push(name);
        }
        self.prefixes.push(prefix);
        Ok(())
    }

    fn has(&self, name: &str) -> bool {
        self.names.iter().any(|own| own.eq_ignore_ascii_case(name))
    }

    pub fn remove_earlier(&self, folder: &Path) -> Result<(), Failure> {
        remove_outdated(folder, |name, text| {
            let requirement = smi_analysis::requirement_of_trace(text);
            let is_ours = |prefix: &String| {
                let rest =
                    name.strip_prefix(prefix).and_then(|rest| rest.strip_prefix(requirement?)?.strip_suffix("sim"));
                rest.is_some_and(|rest| rest.chars().all(|it| it == '.' || it.is_ascii_digit()))
            };
            self.prefixes.iter().any(is_ours) && !self.has(name)
        })
    }
}
