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
        let in_repository = || self.report.inputs.in_repository(self.report.analysis.path(span.file).as_ref());
        let file = paths.entry(span.file).or_insert_with(in_repository).clone();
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

/// What stands in place of a code for a file that was not read.
const UNREAD: &str = "file-not-read";

/// Each with its path and the cause. A service that sees only the report would take such a file for clean.
fn unread<'a>(report: &'a Report) -> impl Iterator<Item = (String, &'a str, Severity)> {
    report.inputs.unread().map(|(it, severity)| (report.inputs.in_repository(&it.path), &*it.cause, severity))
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
    let notification = |(file, cause, severity): (String, &str, Severity)| {
        json!({
            "descriptor": {"id": UNREAD},
            "level": level(severity),
            "message": message(&format!("{file}: {cause}")),
            "locations": [{"physicalLocation": {"artifactLocation": {"uri": uri(&file)}}}],
        })
    };
    let invocation = json!({
        "executionSuccessful": report.inputs.unreadable.is_empty(),
        "toolExecutionNotifications": unread(report).map(notification).collect::<Value>(),
    });
    let driver = json!({"name": "smi-lsp", "version": env!("CARGO_PKG_VERSION"), "rules": Code::ALL.iter().map(rule).collect::<Value>()});
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": driver},
            "invocations": [invocation],
            "columnKind": "unicodeCodePoints",
            "results": fingerprinted(report).map(result).collect::<Value>(),
        }],
    })
}

pub fn github(report: &Report) -> String {
    let places = Places::new(report);
    let data = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
    let property = |text: &str| data(text).replace(':', "%3A").replace(',', "%2C");
    let level = |severity| by_severity(severity, ["error", "warning", "notice"]);
    let annotation = |finding: &Finding| {
        let Place { file, line, column, end_line, end_column } = places.of(finding.span);
        let file = property(&file);
        // GitHub rejects columns on an annotation of several lines.
        let columns = if line == end_line { format!(",col={column},endColumn={end_column}") } else { String::new() };
        let (level, code) = (level(finding.severity), finding.code.name());
        format!(
            "::{level} file={file},line={line},endLine={end_line}{columns},title={code}::{}\n",
            data(&finding.full_text())
        )
    };
    let of_unread = unread(report).map(|(file, cause, severity)| {
        format!(
            "::{} file={},title={UNREAD}::{}\n",
            level(severity),
            property(&file),
            data(&format!("{file}: {cause}"))
        )
    });
    // The summary names files too, and a line break in one would begin a command.
    let summary = report.summary_line().replace(['\r', '\n'], " ");
    of_unread.chain(report.shown().map(|reported| annotation(&reported.finding))).collect::<String>() + &summary + "\n"
}

pub fn gitlab(report: &Report) -> Value {
    let places = Places::new(report);
    let level = |severity| by_severity(severity, ["critical", "minor", "info"]);
    let issue = |(finding, fingerprint): (&Finding, String)| {
        let place = places.of(finding.span);
        json!({
            "description": finding.message,
            "check_name": finding.code.name(),
            "fingerprint": fingerprint,
            "severity": level(finding.severity),
            "location": {"path": place.file, "lines": {"begin": place.line, "end": place.end_line}},
        })
    };
    let of_unread = unread(report).map(|(file, cause, severity)| {
        json!({
            "description": format!("{file}: {cause}"),
            "check_name": UNREAD,
            "fingerprint": format!("{:016x}-0", stable_hash(&format!("{UNREAD} {file}"))),
            "severity": level(severity),
            "location": {"path": file, "lines": {"begin": 1, "end": 1}},
        })
    });
    of_unread.chain(fingerprinted(report).map(issue)).collect()
}
