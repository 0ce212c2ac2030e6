//! Formats that CI services read: SARIF, GitHub annotations and GitLab code quality.

use super::contents::{Place, Report};
use crate::cli::baseline::Identity;
use crate::cli::explain::{opening_of, summary_of};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};
use smi_analysis::{Code, FileId, Finding, Severity, Span, stable_hash};
use std::cell::RefCell;

fn by_severity<T>(severity: Severity, [error, warning, info]: [T; 3]) -> T {
    match severity {
        Severity::Error => error,
        Severity::Warning => warning,
        Severity::Info => info,
    }
}

/// Places with their paths from the top of the repository, which is sought once for each file.
struct Places<'a> {
    report: &'a Report<'a>,
    paths: RefCell<FxHashMap<FileId, String>>,
}

impl<'a> Places<'a> {
    fn new(report: &'a Report) -> Places<'a> {
        Places { report, paths: RefCell::default() }
    }

    fn of(&self, span: Span) -> Place {
        let mut paths = self.paths.borrow_mut();
        let file = paths.entry(span.file).or_insert_with(|| self.report.inputs.in_repository(span.file)).clone();
        Place { file, ..self.report.place(span) }
    }
}

/// Each shown finding with a name that stays the same when lines move.
fn fingerprinted<'a>(report: &'a Report) -> impl Iterator<Item = (&'a Finding, String)> {
    let places = Places::new(report);
    let mut repeats: FxHashMap<u64, usize> = FxHashMap::default();
    report.shown().map(move |reported| {
        let finding = &reported.finding;
        let identity = Identity::new(report.analysis, finding, places.of(finding.span).file);
        let hash = stable_hash(&json!(identity).to_string());
        let repeat = repeats.entry(hash).and_modify(|repeat| *repeat += 1).or_default();
        (finding, format!("{hash:016x}-{repeat}"))
    })
}

fn uri(path: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');
    let absolute =
        tower_lsp::lsp_types::Url::from_file_path(path).map(|url| url.as_str().replace('[', "%5B").replace(']', "%5D"));
    absolute.unwrap_or_else(|()| utf8_percent_encode(path, ESCAPED).to_string())
}

pub fn sarif(report: &Report) -> Value {
    let places = Places::new(report);
    let level = |severity| by_severity(severity, ["error", "warning", "note"]);
    // In a SARIF message, brackets make links and braces make placeholders.
    let message = |text: &str| json!({"text": text.replace('[', "\\[").replace(']', "\\]").replace('{', "{{").replace('}', "}}")});
    let location = |span: Span| {
        let Place { file, line, column, end_line, end_column } = places.of(span);
        let region = json!({"startLine": line, "startColumn": column, "endLine": end_line, "endColumn": end_column});
        json!({"artifactLocation": {"uri": uri(&file)}, "region": region})
    };
    let rule = |&code: &Code| {
        json!({
            "id": code.name(),
            "shortDescription": {"text": summary_of(code)},
            "fullDescription": {"text": opening_of(code)},
            "help": {"text": code.page(), "markdown": code.page()},
            "defaultConfiguration": {"level": level(code.usual_severity())},
        })
    };
    let result = |(finding, fingerprint): (&Finding, String)| {
        let related = finding.related.iter().chain(finding.evidence.trace()).enumerate();
        json!({
            "ruleId": finding.code.name(),
            "level": level(finding.severity),
            "message": message(&finding.full_text()),
            "locations": [{"physicalLocation": location(finding.span)}],
            "relatedLocations": related
                .map(|(id, (span, text))| json!({"id": id, "physicalLocation": location(*span), "message": message(text)}))
                .collect::<Value>(),
            "partialFingerprints": {"smiLsp/v1": fingerprint, "primaryLocationLineHash": fingerprint.replace('-', ":")},
        })
    };
    let driver = json!({"name": "smi-lsp", "version": env!("CARGO_PKG_VERSION"), "rules": Code::ALL.iter().map(rule).collect::<Value>()});
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{"tool": {"driver": driver}, "columnKind": "unicodeCodePoints", "results": fingerprinted(report).map(result).collect::<Value>()}],
    })
}

pub fn github(report: &Report) -> String {
    let places = Places::new(report);
    let data = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
    let annotation = |finding: &Finding| {
        let Place { file, line, column, end_line, end_column } = places.of(finding.span);
        let file = data(&file).replace(':', "%3A").replace(',', "%2C");
        // GitHub rejects columns on an annotation of several lines.
        let columns = if line == end_line { format!(",col={column},endColumn={end_column}") } else { String::new() };
        let (level, code) = (by_severity(finding.severity, ["error", "warning", "notice"]), finding.code.name());
        format!(
            "::{level} file={file},line={line},endLine={end_line}{columns},title={code}::{}\n",
            data(&finding.full_text())
        )
    };
    report.shown().map(|reported| annotation(&reported.finding)).collect::<String>() + &report.summary_line() + "\n"
}

pub fn gitlab(report: &Report) -> Value {
    let places = Places::new(report);
    let issue = |(finding, fingerprint): (&Finding, String)| {
        let place = places.of(finding.span);
        json!({
            "description": finding.message,
            "check_name": finding.code.name(),
            "fingerprint": fingerprint,
            "severity": by_severity(finding.severity, ["critical", "minor", "info"]),
            "location": {"path": place.file, "lines": {"begin": place.line, "end": place.end_line}},
        })
    };
    fingerprinted(report).map(issue).collect()
}
