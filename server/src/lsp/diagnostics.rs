//! The diagnostics of one file: its findings, the further clauses of its loops, and what searches have found.

use super::convert;
use super::results::Outcome;
use super::snapshot::Snapshot;
use super::views::{REQUIREMENTS_PAGE, View};
use crate::workspace::Target;
use rustc_hash::FxHashSet;
use smi_analysis::{Code, Depth, FileId, FileKind, Finding, Span};
use std::collections::BTreeMap;
use std::path::PathBuf;
use tower_lsp::lsp_types::{Diagnostic, DiagnosticSeverity, Url};

#[derive(Default)]
pub struct Diagnosed {
    pub own: Vec<Diagnostic>,
    /// Those of an export that is not open stand in its types as SML.
    pub in_views: BTreeMap<PathBuf, (Url, Vec<Diagnostic>)>,
}

fn findings(snapshot: &Snapshot, &Target { ref path, file, system }: &Target, depth: Depth) -> Vec<Finding> {
    let Snapshot { analysis, editor } = snapshot;
    let is_open = editor.documents.contains_key(path);
    let mut findings = match is_open {
        true => analysis.findings(system, file, depth),
        false => analysis.findings_once_for_all_copies(system, file, depth),
    };
    let is_told_elsewhere = |original: FileId| editor.target_at(analysis.path(original).as_ref()).is_some();
    findings.retain(|it| is_open || !it.copied_from.is_some_and(is_told_elsewhere));
    // An open view differs from its export until it is saved.
    findings.retain(|it| it.code != Code::ConflictingType || View::holding(analysis, system, it.span).is_none());
    // A workspace may hold real Standard ML, which is none of our business unless it is opened as ours.
    if findings.len() == 1
        && !is_open
        && analysis.kind(file) == FileKind::Domain
        && smi_syntax::is_standard_ml(analysis.text(file))
    {
        findings.clear();
    }
    findings
}

pub fn diagnose(snapshot: &Snapshot, target: &Target, depth: Depth) -> Diagnosed {
    let (findings, is_open) = (findings(snapshot, target, depth), snapshot.editor.documents.contains_key(&target.path));
    let mut diagnosed = Diagnosed::default();
    for finding in &findings {
        let diagnostic = convert::diagnostic(snapshot, finding);
        let in_view = if is_open { None } else { snapshot.view_holding(finding.span) };
        match in_view.and_then(|(view, range)| Some((snapshot.uri_of_view(&view)?, view.path, range))) {
            Some((uri, path, range)) => {
                diagnosed.in_views.entry(path).or_insert((uri, Vec::new())).1.push(Diagnostic { range, ..diagnostic })
            }
            None => diagnosed.own.push(diagnostic),
        }
    }
    if is_open && snapshot.editor.client.shows_related {
        diagnosed.own.extend(further_clauses(snapshot, &findings));
    }
    diagnosed.own.extend(of_searches(snapshot, target));
    diagnosed
}

/// They are hints, so that a loop still counts as one problem.
fn further_clauses(snapshot: &Snapshot, findings: &[Finding]) -> Vec<Diagnostic> {
    let loops = || findings.iter().filter(|it| !it.evidence.cycle().is_empty());
    let mut marked: FxHashSet<_> = loops().map(|it| it.span.range).collect();
    let mut marks = Vec::new();
    for finding in loops() {
        for step in finding.evidence.cycle().iter().filter(|step| marked.insert(step.span.range)) {
            let Span { file, range, .. } = step.span;
            let first = snapshot.range(file, finding.span.range).start.line + 1;
            let message = format!("part of the loop at line {first}: from {}, this leads to {}", step.state, step.to);
            let range = snapshot.range(file, range);
            marks.push(convert::coded(snapshot, [finding.code.name(); 2], range, DiagnosticSeverity::HINT, message));
        }
    }
    marks
}

fn of_searches(snapshot: &Snapshot, &Target { ref path, file, system }: &Target) -> Vec<Diagnostic> {
    let (analysis, digest) = (&snapshot.analysis, std::cell::LazyCell::new(|| snapshot.analysis.digest(system)));
    let oscillations = snapshot.editor.results().oscillations.get(path).cloned();
    let mut found = oscillations.filter(|(of, _)| *of == *digest).map(|(_, it)| it).unwrap_or_default();
    for (name, range) in if analysis.kind(file) == FileKind::Requirements { analysis.claims(file) } else { Vec::new() }
    {
        let Some((of, outcome)) = snapshot.editor.results().verdicts.get(&(path.clone(), name.into())).cloned() else {
            continue;
        };
        let told = |code, severity, message| {
            convert::coded(snapshot, [code, REQUIREMENTS_PAGE], snapshot.range(file, range), severity, message)
        };
        found.push(match (outcome, of == *digest) {
            (Outcome::Fails(how, steps), true) => Diagnostic {
                related_information: Some(steps),
                ..told("requirement-fails", DiagnosticSeverity::ERROR, format!("`{name}` fails {how}"))
            },
            (Outcome::Fails(..), false) => told(
                "requirement-fails",
                DiagnosticSeverity::INFORMATION,
                format!("`{name}` failed before the last edit"),
            ),
            (Outcome::Undecided(how_far), true) => {
                told("requirement-undecided", DiagnosticSeverity::WARNING, format!("`{name}` is undecided: {how_far}"))
            }
            _ => continue,
        });
    }
    found
}
