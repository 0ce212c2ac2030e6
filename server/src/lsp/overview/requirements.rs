//! A line for each requirement that needs a look, and one for the rest of its file.

use super::line::Line;
use crate::lsp::results::Outcome;
use crate::lsp::snapshot::Snapshot;
use crate::workspace::Target;
use smi_analysis::wording::counted;
use smi_analysis::{FileKind, Severity, Span};

pub fn lines(snapshot: &Snapshot) -> Vec<Line> {
    let files = snapshot.editor.targets.iter().filter(|it| snapshot.analysis.kind(it.file) == FileKind::Requirements);
    let mut lines: Vec<Line> = files.flat_map(|target| of_file(snapshot, target)).collect();
    lines.sort_by_key(|it| (it.severity.is_none(), it.severity));
    lines
}

fn of_file(snapshot: &Snapshot, &Target { ref path, system, file }: &Target) -> Vec<Line> {
    let (analysis, digest) = (&snapshot.analysis, snapshot.analysis.digest(system));
    let (claims, top) = (analysis.claims(file), analysis.system_of_requirements(file).unwrap_or_default());
    let line = |subject: String, text: String, severity: Option<Severity>, range| Line {
        subject: Some(subject),
        text,
        severity: severity.map(Severity::name),
        location: snapshot.location(Span { file, range, rendered: None }),
        action: None,
    };
    let (mut lines, mut holding, mut open, mut refusal) = (Vec::new(), 0, 0, None);
    for &(name, range) in &claims {
        let known = snapshot.editor.results().outcome(path, digest, name).filter(|it| it.1).map(|it| it.0.clone());
        let own =
            |outcome: &Outcome, severity| line(format!("{name} of {top}"), outcome.in_words(), Some(severity), range);
        match &known {
            Some(Outcome::Holds(doubts)) if doubts.is_empty() => holding += 1,
            Some(outcome @ Outcome::Fails(..)) => lines.push(own(outcome, Severity::Error)),
            Some(outcome @ Outcome::Refused(_)) => refusal = Some(outcome.in_words()),
            Some(outcome) => lines.push(own(outcome, Severity::Warning)),
            None => open += 1,
        }
    }
    let counts = [(holding, "holds", "hold"), (open, "is not verified yet", "are not verified yet")];
    let told =
        |(count, one, many)| format!("{} {}", counted(count, "requirement"), if count == 1 { one } else { many });
    let rest: Vec<String> = counts.into_iter().filter(|it| it.0 > 0).map(told).collect();
    let (name, start) = (path.file_name().unwrap_or_default().to_string_lossy(), claims.first().map(|it| it.1));
    let severity = (open > 0 || refusal.is_some()).then_some(Severity::Warning);
    let text = refusal.or((!rest.is_empty()).then(|| rest.join(", and ")));
    lines.extend(text.map(|text| line(name.into(), text, severity, start.unwrap_or_default())));
    lines
}
