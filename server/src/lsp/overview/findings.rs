//! The workspace's findings, sorted by what they mean for a running detector. Each cause is one line.

use super::line::Line;
use crate::lsp::convert;
use crate::lsp::diagnostics::{findings, is_foreign};
use crate::lsp::snapshot::Snapshot;
use crate::workspace::Target;
use rustc_hash::{FxHashMap, FxHashSet};
use smi_analysis::wording::{counted, listed};
use smi_analysis::{Code, Depth, FileKind, Finding, Name, Severity, Span};
use smi_syntax::TextRange;
use std::path::Path;
use tower_lsp::lsp_types::{Location, NumberOrString};

const NO_TREE: &str = "no tree of nodes is known, so each type is checked with any children; \
                       add the generated .sml files, an export or a hierarchy.csv";

#[derive(Default)]
pub struct Survey {
    pub start: Vec<Line>,
    pub spin: Vec<Line>,
    pub state: Vec<Line>,
    pub unchecked: Vec<Line>,
    pub other: Vec<Line>,
    pub domains: usize,
    /// As the list of problems counts them while no generated domain is open.
    pub errors: usize,
    pub warnings: usize,
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

impl Survey {
    pub fn of(snapshot: &Snapshot) -> Survey {
        let (Snapshot { analysis, editor }, mut survey) = (snapshot, Survey::default());
        let mut found: Vec<(&Target, Finding)> = Vec::new();
        for target in editor.targets.iter().filter(|it| !is_foreign(snapshot, it)) {
            if analysis.kind(target.file) == FileKind::Domain {
                survey.add_domain(snapshot, target);
            }
            let own = findings(snapshot, target, Depth::Full, false).into_iter();
            found.extend(own.filter(|it| it.severity != Severity::Info).map(|it| (target, it)));
            survey.add_oscillations(snapshot, target);
        }
        survey.errors = found.iter().filter(|(_, it)| it.severity == Severity::Error).count();
        survey.warnings += found.len() - survey.errors;
        found.sort_by_cached_key(|(_, it)| (it.urgency(), std::cmp::Reverse(it.nodes.len()), it.machine.clone()));
        survey.add_findings(snapshot, &found);
        survey.add_what_is_missing(snapshot);
        survey
    }

    fn add_domain(&mut self, snapshot: &Snapshot, &Target { ref path, system, file }: &Target) {
        self.domains += 1;
        if snapshot.analysis.text(file).trim().is_empty() {
            self.unchecked.push(Line {
                subject: Some(file_name(path)),
                location: snapshot.location(Span { file, range: TextRange::default(), rendered: None }),
                ..Line::remark("this domain is empty, so its nodes are unknown; if fwFSM wrote it, generate it again")
            });
        }
        let findings = snapshot.analysis.findings(system, file, Depth::Quick);
        let mut obstacles = findings.iter().filter(|it| it.stops_start());
        let Some(first) = obstacles.next() else { return };
        let more =
            Some(obstacles.count()).filter(|&it| it > 0).map(|it| format!(" ({} too)", counted(it, "other fault")));
        let name = snapshot.analysis.unit_of_domain(system, file).map(|it| it.to_string());
        self.start.push(Line {
            subject: name.or_else(|| Some(path.file_stem()?.to_string_lossy().into())),
            text: first.message.clone() + &more.unwrap_or_default(),
            severity: Some(Severity::Error.name()),
            location: snapshot.location(first.span),
            action: None,
        });
    }

    fn add_oscillations(&mut self, snapshot: &Snapshot, target @ &Target { ref path, file, .. }: &Target) {
        for found in snapshot.oscillations(target) {
            let is_loop = found.code == Some(NumberOrString::String(Code::Oscillation.name().into()));
            self.warnings += 1;
            (if is_loop { &mut self.spin } else { &mut self.unchecked }).push(Line {
                subject: Some(file_name(path)),
                text: found.message,
                severity: Some(Severity::Warning.name()),
                location: snapshot.uri(file).map(|uri| Location::new(uri, found.range)),
                action: None,
            });
        }
    }

    /// They come most urgent first.
    fn add_findings(&mut self, snapshot: &Snapshot, found: &[(&Target, Finding)]) {
        let analysis = &snapshot.analysis;
        // One type can stand in many systems, and in each it has the same faults.
        let cause = |&(target, ref it): &(&Target, Finding)| match analysis.version_of_type(target.system, it) {
            Some(version) => (None, version, it.cause.clone()),
            None => (Some(target.system), 0, it.cause.clone()),
        };
        let (mut causes, mut indexes) = (Vec::<(&Target, &Finding, Vec<&Name>)>::new(), FxHashMap::default());
        for entry @ (target, finding) in found {
            let index = *indexes.entry(cause(entry)).or_insert_with(|| {
                causes.push((target, finding, Vec::new()));
                causes.len() - 1
            });
            causes[index].2.extend(&finding.nodes);
        }
        let mut has_broken_code = false;
        for (target, finding, mut nodes) in causes {
            let mut seen = FxHashSet::default();
            nodes.retain(|&it| seen.insert(it));
            let holder = finding.machine.as_ref().map_or_else(|| file_name(&target.path), Name::to_string);
            let is_assumed =
                finding.has_witness() && nodes.is_empty() && analysis.kind(target.file) != FileKind::Domain;
            let line = Line {
                subject: Some(if nodes.is_empty() { holder.clone() } else { listed(&nodes, 2) }),
                text: finding.message.clone() + if is_assumed { " (no known node has these children)" } else { "" },
                severity: Some(finding.severity.name()),
                location: snapshot.location(finding.span),
                action: None,
            };
            let is_loop =
                matches!(finding.code, Code::LocalLoop | Code::MoveToOwnState | Code::BusyLoop | Code::CommandLoop);
            has_broken_code |=
                finding.severity == Severity::Error && !is_loop && analysis.kind(target.file) != FileKind::Requirements;
            match (finding.code, analysis.kind(target.file)) {
                _ if is_loop => self.spin.push(line),
                (Code::StaleState | Code::UnhandledChildState, _) => self.state.push(line),
                (Code::Undecided | Code::LimitExceeded | Code::PassedOver, _) => self.unchecked.push(line),
                // The whole file was refused, or a part of an export was not understood.
                (Code::SyntaxError, _) if finding.machine.is_none() && !finding.stops_start() => {
                    self.unchecked.push(line)
                }
                // Its domain has a line.
                (_, FileKind::Domain) if finding.stops_start() => {}
                (_, FileKind::Template | FileKind::Export) if finding.stops_start() && finding.machine.is_some() => {
                    self.start.push(Line { subject: Some(format!("A domain that is generated with {holder}")), ..line })
                }
                _ => self.other.push(line),
            }
        }
        let waiting = "Some checks of code with an error wait until it is mended, so more findings can appear then.";
        self.unchecked.extend(has_broken_code.then(|| Line::remark(waiting)));
    }

    fn add_what_is_missing(&mut self, snapshot: &Snapshot) {
        let Snapshot { analysis, editor } = snapshot;
        for (trouble, severity) in editor.troubles.values().filter(|(it, _)| editor.target_at(&it.path).is_none()) {
            *(if *severity == Severity::Error { &mut self.errors } else { &mut self.warnings }) += 1;
            let range = convert::trouble(trouble, *severity).range;
            self.unchecked.push(Line {
                subject: Some(file_name(&trouble.path)),
                text: trouble.cause.clone(),
                severity: Some(severity.name()),
                location: snapshot.uri_of(&trouble.path).map(|uri| Location::new(uri, range)),
                action: None,
            });
        }
        for (system, file) in snapshot.systems() {
            let start = Span { file, range: TextRange::default(), rendered: None };
            let (text, span) = match &analysis.undefined_types(system)[..] {
                _ if analysis.lacks_tree(system) => (NO_TREE.into(), start),
                [] => continue,
                types @ [first, ..] => {
                    let mention = analysis.files(system).iter().find_map(|&file| {
                        let at = analysis.text(file).find(&**first)?;
                        Some(Span { file, range: smi_syntax::range(at, at + first.len()), rendered: None })
                    });
                    let text =
                        format!("no file has the code of {}, so such nodes are taken for devices", listed(types, 3));
                    (text, mention.unwrap_or(start))
                }
            };
            let subject = Path::new(analysis.path(file)).parent().map(file_name);
            self.unchecked.push(Line { subject, location: snapshot.location(span), ..Line::remark(text) });
        }
    }
}
