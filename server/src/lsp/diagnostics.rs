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

/// An open file has all its own. A closed one lacks those that another file tells.
pub fn findings(
    snapshot: &Snapshot,
    target @ &Target { file, system, .. }: &Target,
    depth: Depth,
    is_open: bool,
) -> Vec<Finding> {
    let Snapshot { analysis, editor } = snapshot;
    let mut findings = match is_open {
        true => analysis.findings(system, file, depth),
        false => analysis.findings_once_for_all_copies(system, file, depth),
    };
    let is_told_elsewhere = |original: FileId| editor.target_at(analysis.path(original).as_ref()).is_some();
    findings.retain(|it| is_open || !it.copied_from.is_some_and(is_told_elsewhere));
    // An open view differs from its export until it is saved.
    findings.retain(|it| it.code != Code::ConflictingType || View::holding(analysis, system, it.span).is_none());
    if findings.len() == 1 && is_foreign(snapshot, target) {
        findings.clear();
    }
    findings
}

/// A workspace may hold real Standard ML, which is none of our business unless it is opened as ours.
pub fn is_foreign(Snapshot { analysis, editor }: &Snapshot, &Target { ref path, file, .. }: &Target) -> bool {
    !editor.documents.contains_key(path)
        && analysis.kind(file) == FileKind::Domain
        && smi_syntax::is_standard_ml(analysis.text(file))
}

pub fn diagnose(snapshot: &Snapshot, target: &Target, depth: Depth) -> Diagnosed {
    let is_open = snapshot.editor.documents.contains_key(&target.path);
    let findings = findings(snapshot, target, depth, is_open);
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
    diagnosed.own.extend(snapshot.oscillations(target));
    if snapshot.analysis.kind(target.file) == FileKind::Requirements {
        diagnosed.own.extend(of_requirements(snapshot, target));
    }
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

fn of_requirements(snapshot: &Snapshot, &Target { ref path, file, system }: &Target) -> Vec<Diagnostic> {
    let (claims, digest) = (snapshot.analysis.claims(file), snapshot.analysis.digest(system));
    let told = |range, code, severity, message| {
        convert::coded(snapshot, [code, REQUIREMENTS_PAGE], snapshot.range(file, range), severity, message)
    };
    let mut found = Vec::new();
    for (index, &(name, range)) in claims.iter().enumerate() {
        let known =
            snapshot.editor.results().outcome(path, digest, name).map(|(it, is_current)| (it.clone(), is_current));
        found.push(match known {
            Some((Outcome::Fails(how, steps), true)) => Diagnostic {
                related_information: Some(steps),
                ..told(range, "requirement-fails", DiagnosticSeverity::ERROR, format!("`{name}` fails {how}"))
            },
            Some((Outcome::Fails(..), false)) => {
                let message = format!("`{name}` failed before the last edit");
                told(range, "requirement-fails", DiagnosticSeverity::INFORMATION, message)
            }
            Some((Outcome::Undecided(how_far), true)) => told(
                range,
                "requirement-undecided",
                DiagnosticSeverity::WARNING,
                format!("`{name}` is undecided: {how_far}"),
            ),
            // What makes `deadlock` doubtful stands on its line already, as a note.
            Some((ref holds @ Outcome::Holds(ref doubts), true)) if index > 0 && !doubts.is_empty() => {
                let message = format!("`{name}` {}, so this may prove less than you meant", holds.in_words());
                told(range, "requirement-doubtful", DiagnosticSeverity::WARNING, message)
            }
            _ => continue,
        });
    }
    let caveats = snapshot.editor.results().of(path, digest).map(|it| it.caveats.clone()).unwrap_or_default();
    let note = |caveat| Some(told(claims.first()?.1, "requirement-note", DiagnosticSeverity::INFORMATION, caveat));
    found.extend(caveats.into_iter().filter_map(note));
    found
}
