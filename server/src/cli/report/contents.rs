//! What every format shows.

use crate::cli::gather::Reported;
use crate::cli::inputs::Inputs;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};
use smi_analysis::wording::{counted, listed};
use smi_analysis::{Analysis, Census, ColumnUnit, Fix, Severity, Span};

pub struct Report<'a> {
    pub inputs: &'a Inputs,
    pub analysis: &'a Analysis,
    pub findings: Vec<Reported>,
    pub census: Census,
    pub in_baseline: usize,
    pub verbose: bool,
}

/// Lines and columns count from 1, columns in characters, and the end is just past the last.
pub struct Place {
    pub file: String,
    pub line: usize,
    pub column: usize,
    pub end_line: usize,
    pub end_column: usize,
}

impl<'a> Report<'a> {
    pub fn new(inputs: &'a Inputs, in_baseline: usize, findings: Vec<Reported>, verbose: bool) -> Report<'a> {
        let analysis = &inputs.workspace.analysis;
        let add = |sum: Census, part: Census| Census { types: sum.types + part.types, nodes: sum.nodes + part.nodes };
        let census = inputs.systems().into_iter().map(|system| analysis.census(system)).fold(Census::default(), add);
        Report { inputs, analysis, findings, census, in_baseline, verbose }
    }

    pub fn count(&self, severity: Severity) -> usize {
        self.findings.iter().filter(|reported| reported.finding.severity == severity).count()
    }

    /// What is shown where info must be asked for.
    pub fn shown(&self) -> impl Iterator<Item = &Reported> {
        self.findings.iter().filter(|reported| self.verbose || reported.finding.severity != Severity::Info)
    }

    pub fn place(&self, span: Span) -> Place {
        let position = |offset: smi_syntax::TextSize| {
            self.analysis.lines(span.file).position(offset.into(), ColumnUnit::Character)
        };
        let ((line, column), (end_line, end_column)) = (position(span.range.start()), position(span.range.end()));
        Place {
            file: self.inputs.shown_file(span.file),
            line: line + 1,
            column: column + 1,
            end_line: end_line + 1,
            end_column: end_column + 1,
        }
    }

    /// The fixes of each of the first findings, best first. A loop's take a search, which thousands should not wait for.
    pub fn fixes(&self, findings: &[&Reported]) -> Vec<Vec<Fix>> {
        const MOST: usize = 200;
        let fixes = |analysis: &mut Analysis, it: &&Reported| analysis.fixes(it.system, &it.finding);
        findings.par_iter().take(MOST).map_with(self.analysis.clone(), fixes).collect()
    }

    pub fn summary_line(&self) -> String {
        self.summary(if self.verbose { "" } else { " (shown with --verbose)" })
    }

    pub fn summary(&self, about_info: &str) -> String {
        let Census { types, nodes } = self.census;
        let mut line = format!("checked {}", counted(self.inputs.targets.len(), "file"));
        if types + nodes > 0 {
            line += &format!(" ({}, {})", counted(types, "type"), counted(nodes, "node"));
        }
        let [errors, warnings, info] = [Severity::Error, Severity::Warning, Severity::Info].map(|it| self.count(it));
        line += &format!(": {}, {}", counted(errors, "error"), counted(warnings, "warning"));
        if info > 0 {
            line += &format!(", {info} info{about_info}");
        }
        if !self.inputs.near_misses.is_empty() {
            let names: Vec<String> = self.inputs.near_misses.iter().map(|it| self.inputs.shown(&it.path)).collect();
            line += &format!("; not read: {}", listed(&names, 3));
        }
        if self.in_baseline > 0 {
            line += &format!("; {} more in the baseline", self.in_baseline);
        }
        line
    }
}
