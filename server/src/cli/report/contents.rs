//! What every format shows.

use crate::cli::gather::Reported;
use crate::cli::inputs::Inputs;
use crate::workspace::neighbours::folders_of;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};
use rustc_hash::FxHashMap;
use smi_analysis::wording::{counted, listed};
use smi_analysis::{Analysis, Census, ColumnUnit, Name, Offer, Severity, Span, SystemId};

pub struct Report<'a> {
    pub inputs: &'a Inputs,
    pub analysis: &'a Analysis,
    pub findings: Vec<Reported>,
    pub census: Census,
    pub in_baseline: usize,
    pub verbose: bool,
    /// Empty if there is only one system.
    folders: FxHashMap<SystemId, String>,
    /// For the causes in a type that an earlier system has too, that system.
    first_systems: FxHashMap<(SystemId, String), SystemId>,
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
        let folders = Some(folders_of(&inputs.targets)).filter(|it| it.len() > 1).into_iter().flatten();
        let folders =
            folders.map(|(system, folder)| (system, inputs.shown_folder(&folder))).collect::<FxHashMap<_, _>>();
        let (mut firsts, mut first_systems) = (FxHashMap::default(), FxHashMap::default());
        for Reported { finding, system } in findings.iter().filter(|_| !folders.is_empty()) {
            let Some(version) = analysis.version_of_type(*system, finding) else { continue };
            let first = *firsts.entry((version, &finding.cause)).or_insert(*system);
            first_systems.extend((first != *system).then(|| ((*system, finding.cause.clone()), first)));
        }
        Report { inputs, analysis, findings, census, in_baseline, verbose, folders, first_systems }
    }

    pub fn count(&self, severity: Severity) -> usize {
        self.findings.iter().filter(|reported| reported.finding.severity == severity).count()
    }

    /// What is shown where info must be asked for.
    pub fn shown(&self) -> impl Iterator<Item = &Reported> {
        self.findings.iter().filter(|reported| self.verbose || reported.finding.severity != Severity::Info)
    }

    pub fn cause(&self, Reported { finding, system }: &Reported) -> String {
        let system = self.first_systems.get(&(*system, finding.cause.clone())).unwrap_or(system);
        self.folders.get(system).map_or(finding.cause.clone(), |folder| format!("{folder}: {}", finding.cause))
    }

    /// One finding for each cause, the most urgent first. It is the first of its most severe, with the nodes and
    /// places of the others.
    pub fn by_cause<'r>(&self, findings: impl Iterator<Item = &'r Reported>) -> Vec<Reported> {
        let (mut groups, mut ids): (Vec<Vec<&Reported>>, _) = (Vec::new(), FxHashMap::default());
        for reported in findings {
            let id = *ids.entry(self.cause(reported)).or_insert(groups.len());
            groups.resize_with(groups.len().max(id + 1), Vec::new);
            groups[id].push(reported);
        }
        let merge = |mut group: Vec<&Reported>| {
            group.sort_by_key(|it| it.finding.severity);
            let (mut finding, others) = (group[0].finding.clone(), &group[1..]);
            if !others.is_empty() {
                finding.nodes.extend(others.iter().flat_map(|it| it.finding.nodes.clone()));
                finding.nodes.sort_by(Name::natural_order);
                finding.nodes.dedup();
                let place = |other: &&Reported| match self.place(other.finding.span) {
                    Place { line, .. } if other.finding.span.file == finding.span.file => format!("line {line}"),
                    Place { file, line, .. } => format!("{file}:{line}"),
                };
                let places: Vec<String> = others.iter().map(place).collect();
                finding.notes.push(format!(
                    "the same cause shows in {}: {}",
                    counted(others.len(), "more place"),
                    listed(&places, 6)
                ));
            }
            Reported { finding, system: group[0].system }
        };
        let mut causes: Vec<Reported> = groups.into_iter().map(merge).collect();
        causes.sort_by_key(|it| it.finding.urgency());
        causes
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

    /// The fixes of each of the first findings, best first. A witness's take a search, which thousands should not wait
    /// for.
    pub fn fixes(&self, findings: &[Reported]) -> Vec<Vec<Offer>> {
        const MOST: usize = 200;
        const MOST_IN_FULL: usize = 20;
        let is_few = findings.iter().filter(|it| it.finding.has_witness()).count() <= MOST_IN_FULL;
        let fixes = |analysis: &mut Analysis, Reported { finding, system }: &Reported| match is_few {
            true => analysis.offers(*system, finding),
            false => Vec::from_iter(analysis.best_offer(*system, finding)),
        };
        findings.par_iter().take(MOST).with_max_len(1).map_with(self.analysis.clone(), fixes).collect()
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
        let missed = self.inputs.unread().filter(|(_, severity)| *severity != Severity::Info);
        let names: Vec<String> = missed.map(|(it, _)| self.inputs.shown(&it.path)).collect();
        if !names.is_empty() {
            line += &format!("; not read: {}", listed(&names, 3));
        }
        if self.in_baseline > 0 {
            line += &format!("; {} more in the baseline", self.in_baseline);
        }
        line
    }
}
