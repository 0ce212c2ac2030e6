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
    let order = [Severity::Error, Severity::Warning, Severity::Info].map(|it| Some(it.name()));
    lines.sort_by_key(|it| order.iter().position(|own| *own == it.severity).unwrap_or(order.len()));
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
    let mut has_no_deadlock = false;
    for (index, &(name, range)) in claims.iter().enumerate() {
        let known = snapshot.editor.results().outcome(path, digest, name).filter(|it| it.1).map(|it| it.0.clone());
        let own = |outcome: &Outcome, severity| {
            line(
                format!("{}{name} of {top}", if index == 0 { "no " } else { "" }),
                outcome.in_words(),
                Some(severity),
                range,
            )
        };
        match &known {
            Some(Outcome::Holds(doubts)) if doubts.is_empty() && index == 0 => has_no_deadlock = true,
            Some(Outcome::Holds(doubts)) if doubts.is_empty() => holding += 1,
            Some(outcome @ Outcome::Fails(..)) => lines.push(own(outcome, Severity::Error)),
            Some(outcome @ Outcome::Refused(_)) => refusal = Some(outcome.in_words()),
            Some(outcome) => lines.push(own(outcome, Severity::Warning)),
            None => open += 1,
        }
    }
    let told = |count, one, many| format!("{} {}", counted(count, "requirement"), if count == 1 { one } else { many });
    let rest = [
        has_no_deadlock.then(|| String::from("no deadlock")),
        (holding > 0).then(|| told(holding, "holds", "hold")),
        (open > 0).then(|| format!("{} not verified yet", counted(open, "claim"))),
    ];
    let rest = rest.into_iter().flatten().reduce(|all, part| format!("{all}; {part}"));
    let (name, start) = (path.file_name().unwrap_or_default().to_string_lossy(), claims.first().map(|it| it.1));
    let severity = if refusal.is_some() { Some(Severity::Warning) } else { (open > 0).then_some(Severity::Info) };
    lines.extend(refusal.or(rest).map(|text| line(name.into(), text, severity, start.unwrap_or_default())));
    lines
}
