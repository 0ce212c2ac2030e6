//! Code actions: the fixes of the findings at a place, and the replay of their witnesses.

use super::convert;
use super::lenses::{replay, replay_title};
use super::snapshot::Snapshot;
use super::store::saving_test;
use crate::workspace::Target;
use smi_analysis::{Code, Depth, Evidence, Finding, Fix};
use smi_syntax::{TextRange, TextSize};
use tower_lsp::lsp_types::{CodeAction, CodeActionKind, CodeActionParams, CodeActionResponse, NumberOrString};

pub fn code_actions(snapshot: &Snapshot, params: &CodeActionParams) -> Option<CodeActionResponse> {
    /// Each loop's fixes take a search, and one clause may lie on many loops.
    const MOST_FINDINGS: usize = 6;
    let target @ &Target { system, file, .. } = snapshot.target(&params.text_document.uri)?;
    if params
        .context
        .only
        .as_ref()
        .is_some_and(|kinds| !kinds.iter().any(|kind| ["", "quickfix"].contains(&kind.as_str())))
    {
        return None;
    }
    let [start, end]: [TextSize; 2] =
        [params.range.start, params.range.end].map(|position| snapshot.offset(file, position));
    let lines = snapshot.analysis.lines(file);
    let whole_lines = |range: TextRange| lines.line_of(range.start().into())..=lines.line_of(range.end().into());
    let asked = whole_lines(TextRange::new(start.min(end), start.max(end)));
    let is_here = |finding: &&Finding| {
        let mut spans = finding.places().map(|span| whole_lines(span.range));
        spans.any(|lines| lines.start() <= asked.end() && asked.start() <= lines.end())
    };
    let slow_code = Some(NumberOrString::String(Code::CommandLoop.name().into()));
    let depth =
        if params.context.diagnostics.iter().any(|it| it.code == slow_code) { Depth::Full } else { Depth::Quick };
    let findings = snapshot.analysis.findings(system, file, depth);
    let here: Vec<&Finding> = findings.iter().filter(is_here).take(MOST_FINDINGS).collect();
    let action = |((finding, is_preferred), fix): ((&Finding, bool), Fix)| CodeAction {
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![convert::diagnostic(snapshot, finding)]),
        edit: Some(convert::workspace_edit(snapshot, fix.edits.into_iter().map(|edit| (file, edit)))),
        is_preferred: is_preferred.then_some(true),
        title: fix.title,
        ..Default::default()
    };
    let (mut owners, mut fixes) = (Vec::new(), Vec::<Fix>::new());
    let mending = here.iter().flat_map(|&finding| {
        let offers = snapshot.analysis.offers(system, finding).into_iter().filter(|it| !it.fix.edits.is_empty());
        offers
            .enumerate()
            .map(move |(rank, offer)| ((finding, rank == 0), Fix { title: offer.title_with_effect(), ..offer.fix }))
    });
    let allowing = here.iter().filter_map(|&finding| Some(((finding, false), snapshot.analysis.allow_fix(finding)?)));
    let can_be_saved = saving_test(snapshot, target);
    for (owner, fix) in mending.chain(allowing).filter(|(_, fix)| can_be_saved(&fix.edits)) {
        if fixes.iter().all(|earlier| earlier.edits != fix.edits) {
            owners.push(owner);
            fixes.push(fix);
        }
    }
    snapshot.analysis.tell_apart(file, &mut fixes);
    let loops: Vec<&Finding> = here.iter().copied().filter(|it| it.has_witness()).collect();
    let replays = loops.iter().enumerate().filter_map(|(index, finding)| {
        let diagnostic = convert::diagnostic(snapshot, finding);
        let title = match loops.len() {
            1 => replay_title(&diagnostic).into(),
            _ if matches!(finding.evidence, Evidence::Resting(_)) => format!("Replay: {}", finding.message),
            _ => format!("Replay loop {}: {}", index + 1, finding.message),
        };
        let command = replay(snapshot, title.clone(), &diagnostic, file)?;
        Some(CodeAction { title, kind: Some(CodeActionKind::QUICKFIX), command: Some(command), ..Default::default() })
    });
    Some(owners.into_iter().zip(fixes).map(action).chain(replays).map(Into::into).collect())
}
