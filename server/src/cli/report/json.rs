//! The JSON report. docs/command-line.md is its reference.

use super::contents::Report;
use crate::cli::gather::Reported;
use crate::workspace::Trouble;
use serde_json::{Value, json};
use smi_analysis::{Evidence, Name, Severity, Span, WitnessEntry};

pub fn report(report: &Report) -> Value {
    let unread = |(it, severity): (&Trouble, Severity)| json!({"file": report.inputs.shown(&it.path), "severity": severity.name(), "message": it.cause});
    let mut value = json!({
        "version": 1,
        "summary": {
            "files": report.inputs.targets.len(),
            "types": report.census.types,
            "nodes": report.census.nodes,
            "errors": report.count(Severity::Error),
            "warnings": report.count(Severity::Warning),
            "info": report.count(Severity::Info),
            "baseline": report.in_baseline,
        },
        "findings": null,
        "unread": report.inputs.unread().map(unread).collect::<Value>(),
    });
    // Inside `json!` they would be copied.
    value["findings"] = report.findings.iter().map(|reported| finding(report, reported)).collect();
    value
}

fn names(names: &[Name]) -> Value {
    names.iter().map(|name| &**name).collect()
}

fn children(entry: &WitnessEntry) -> Value {
    let mut value = json!({"type": *entry.type_name, "state": entry.state.as_deref(), "count": entry.count});
    if !entry.objects.is_empty() {
        value["objects"] = names(&entry.objects);
    }
    if entry.excluded {
        value["excluded"] = true.into();
    }
    value
}

pub fn finding(report: &Report, reported: &Reported) -> Value {
    let finding = &reported.finding;
    let place = report.place(finding.span);
    let remark = |(span, message): &(Span, String)| {
        let place = report.place(*span);
        json!({"message": message, "file": place.file, "line": place.line, "column": place.column})
    };
    let mut value = json!({
        "code": finding.code.name(),
        "severity": finding.severity.name(),
        "message": finding.message,
        "cause": report.cause(reported),
        "file": place.file,
        "line": place.line,
        "column": place.column,
        "end_line": place.end_line,
        "end_column": place.end_column,
        "machine": finding.machine.as_deref(),
        "state": finding.state.as_deref(),
        "nodes": finding.nodes.iter().map(|name| &**name).collect::<Vec<_>>(),
        "related": finding.related.iter().map(remark).collect::<Value>(),
        "notes": finding.notes,
        "help": finding.help,
    });
    match &finding.evidence {
        Evidence::LocalLoop(evidence) => {
            let steps = evidence.cycle.iter();
            value["loop"] = steps
                .map(|it| json!({"state": *it.state, "line": report.place(it.span).line, "clause": it.text}))
                .collect();
            if !evidence.busy.is_empty() {
                value["busy"] = json!(evidence.busy);
            }
            value["witness"] = evidence.witness.iter().map(children).collect();
        }
        Evidence::Resting(evidence) => {
            value["witness"] = evidence.witness.iter().map(children).collect();
            value["also_rests_in"] = names(&evidence.others);
        }
        Evidence::CommandLoop { tree, .. } => {
            value["tree"] = tree.iter()
            .map(|it| json!({"depth": it.depth, "nodes": names(&it.nodes), "type": *it.type_name, "state": *it.state, "receives": names(&it.received)}))
            .collect();
        }
        Evidence::Oscillation { trace, .. } => value["trace"] = trace.iter().map(remark).collect(),
        _ => {}
    }
    value
}
