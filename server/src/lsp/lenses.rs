//! Code lenses: on machines, on loops, on requirements and on an export's types.

use super::capabilities::{SHOW_GRAPH, STOP, VERIFY};
use super::convert;
use super::results::Outcome;
use super::snapshot::Snapshot;
use super::views::View;
use crate::workspace::Target;
use serde_json::{Value, json};
use smi_analysis::{Code, Depth, Evidence, FileId, FileKind, Severity};
use std::path::Path;
use tower_lsp::lsp_types::{CodeLens, Command, Diagnostic, NumberOrString, Range, Url};

fn command(title: String, name: &str, arguments: impl Into<Vec<Value>>) -> Command {
    Command::new(title, name.into(), Some(arguments.into()))
}

fn lens(range: Range, command: Command) -> CodeLens {
    CodeLens { range, command: Some(command), data: None }
}

/// The client's command that starts the debugger, if it has one.
fn debug(snapshot: &Snapshot, title: String, launch: Value) -> Option<Command> {
    snapshot.editor.client.starts_debugger.then(|| command(title, "smi.debug", [launch]))
}

pub fn replay_title(diagnostic: &Diagnostic) -> &'static str {
    let is_of = |code: Code| diagnostic.code == Some(NumberOrString::String(code.name().into()));
    if is_of(Code::StaleState) || is_of(Code::UnhandledChildState) {
        "Replay this situation"
    } else {
        "Replay this loop"
    }
}

/// Lines differ between a view and its export, so there the loop is known by its code and message.
pub fn replay(snapshot: &Snapshot, title: String, diagnostic: &Diagnostic, file: FileId) -> Option<Command> {
    let path = Path::new(snapshot.analysis.path(file));
    let export = path.parent().filter(|it| it.is_file());
    let wanted = match (export, &diagnostic.code) {
        (Some(_), Some(NumberOrString::String(code))) => code.clone(),
        _ => format!("{}:{}", path.file_name()?.to_string_lossy(), diagnostic.range.start.line + 1),
    };
    let path = Some(export.unwrap_or(path)).filter(|it| it.has_root())?.to_string_lossy();
    debug(snapshot, title, json!({"path": path, "replay": wanted, "message": diagnostic.message}))
}

pub fn code_lenses(snapshot: &Snapshot, uri: &Url) -> Option<Vec<CodeLens>> {
    let target @ &Target { system, file, .. } = snapshot.target(uri)?;
    let analysis = &snapshot.analysis;
    if analysis.kind(file) == FileKind::Requirements {
        return Some(of_requirements(snapshot, target, uri));
    }
    let mut lenses = Vec::new();
    for machine in analysis.lenses(system, file) {
        let range = snapshot.range(file, machine.range);
        let view = View::all(analysis, file).find(|view| *view.name == machine.machine);
        let view = view.filter(|view| snapshot.editor.client.opens_views && view.counts(analysis, system));
        if let Some(view) = view.and_then(|view| snapshot.uri_of_view(&view)) {
            lenses.push(lens(range, command(format!("Open {} as SML", machine.machine), "smi.open", [json!(view)])));
        }
        lenses.push(lens(range, command(machine.title, SHOW_GRAPH, [json!(uri), json!(*machine.machine)])));
    }
    if snapshot.editor.client.starts_debugger {
        lenses.extend(of_loops(snapshot, target));
    }
    Some(lenses)
}

/// One on each line where a loop or a misleading state is reported. The code actions there have the others.
fn of_loops(snapshot: &Snapshot, target @ &Target { file, system, .. }: &Target) -> Vec<CodeLens> {
    let findings = snapshot.analysis.findings(system, file, Depth::Quick);
    let loops = findings.iter().filter(|it| it.has_witness() && it.copied_from.is_none());
    let loops = loops.filter(|it| !matches!(it.evidence, Evidence::Resting(_)) || it.severity != Severity::Info);
    let mut loops: Vec<Diagnostic> = loops.map(|it| convert::diagnostic(snapshot, it)).collect();
    let searched = snapshot.oscillations(target);
    let oscillation = Some(NumberOrString::String(Code::Oscillation.name().into()));
    loops.extend(searched.into_iter().filter(|it| it.code == oscillation));
    loops.dedup_by_key(|it| it.range.start.line);
    loops.iter().filter_map(|it| Some(lens(it.range, replay(snapshot, replay_title(it).into(), it, file)?))).collect()
}

fn of_requirements(snapshot: &Snapshot, &Target { ref path, file, system }: &Target, uri: &Url) -> Vec<CodeLens> {
    let (digest, claims) = (snapshot.analysis.digest(system), snapshot.analysis.claims(file));
    let (results, mut lenses) = (snapshot.editor.results(), Vec::new());
    for (index, (name, range)) in claims.into_iter().enumerate() {
        let (range, known) = (snapshot.range(file, range), results.outcome(path, digest, name));
        let subject = if index == 0 { "no deadlock: " } else { "" };
        let standing = match known {
            Some((outcome @ (Outcome::Holds(_) | Outcome::Fails(..)), true)) => outcome.in_words(),
            _ if results.verifying.contains(path) => {
                lenses.push(lens(range, command(format!("{subject}verifying… (stop)"), STOP, [])));
                continue;
            }
            Some((outcome, true)) => outcome.in_words(),
            Some((Outcome::Holds(_), false)) => "not verified (stale: it held before the last edit)".into(),
            Some((Outcome::Fails(..), false)) => "not verified (stale: it failed before the last edit)".into(),
            _ => String::from("not verified"),
        };
        lenses.push(lens(range, command(format!("{subject}{standing}"), VERIFY, [json!(uri), json!(name)])));
        if matches!(known, Some((Outcome::Fails(..), true))) {
            let launch = json!({"path": path.to_string_lossy(), "replay": name});
            lenses.extend(debug(snapshot, "Step through the failure".into(), launch).map(|it| lens(range, it)));
        }
    }
    lenses
}
