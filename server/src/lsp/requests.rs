//! The answer to each request, from a snapshot. `None` means that the file is not one of ours, or nothing is there.

use super::convert;
use super::notify::{Notice, Notices};
use super::snapshot::Snapshot;
use crate::workspace::Target;
use serde::Deserialize;
use serde_json::{Value, json};
use smi_analysis::wording::listed;
use smi_analysis::{Code, ContextChoice, Depth, FileKind, Finding, Fix, Outlined};
use smi_syntax::{TextRange, TextSize};
use tower_lsp::lsp_types::{
    CodeAction, CodeActionKind, CodeActionParams, CodeActionResponse, CodeLens, Command, CompletionResponse,
    DocumentHighlight, DocumentHighlightKind, DocumentSymbolResponse, FoldingRange, GotoDefinitionResponse, Hover,
    HoverContents, Location, MarkupContent, MarkupKind, NumberOrString, Position, PrepareRenameResponse, Range,
    ReferenceParams, RenameParams, SemanticToken, SemanticTokens, SemanticTokensResult, SymbolInformation,
    TextDocumentIdentifier, TextDocumentPositionParams, TextEdit, Url, WorkspaceEdit,
};

pub fn hover(snapshot: &Snapshot, at: &TextDocumentPositionParams, with_solver: bool) -> Option<Hover> {
    let cursor = snapshot.cursor(at)?;
    let (range, value) = snapshot.analysis.hover(cursor, with_solver)?;
    let kind = if snapshot.editor.client.markdown { MarkupKind::Markdown } else { MarkupKind::PlainText };
    Some(Hover {
        contents: HoverContents::Markup(MarkupContent { kind, value }),
        range: Some(snapshot.range(cursor.file, range)),
    })
}

pub fn completion(snapshot: &Snapshot, at: &TextDocumentPositionParams) -> Option<CompletionResponse> {
    let cursor = snapshot.cursor(at)?;
    let (range, found) = snapshot.analysis.completions(cursor);
    let range = snapshot.range(cursor.file, range);
    let usable = found.into_iter().filter(|it| it.snippet.is_none() || snapshot.editor.client.snippets);
    Some(usable.enumerate().map(|(rank, it)| convert::completion(it, range, rank)).collect::<Vec<_>>().into())
}

pub fn definition(snapshot: &Snapshot, at: &TextDocumentPositionParams) -> Option<GotoDefinitionResponse> {
    let spans = snapshot.analysis.definitions(snapshot.cursor(at)?);
    Some(spans.into_iter().filter_map(|span| snapshot.location(span)).collect::<Vec<_>>().into())
}

pub fn references(snapshot: &Snapshot, params: &ReferenceParams) -> Option<Vec<Location>> {
    let found = snapshot.analysis.references(snapshot.cursor(&params.text_document_position)?, true);
    let wanted = found.into_iter().filter(|it| params.context.include_declaration || !it.is_declaration);
    Some(wanted.filter_map(|it| snapshot.location(it.span)).collect())
}

pub fn highlights(snapshot: &Snapshot, at: &TextDocumentPositionParams) -> Option<Vec<DocumentHighlight>> {
    let highlight = |it: smi_analysis::Reference| DocumentHighlight {
        range: snapshot.range(it.span.file, it.span.range),
        kind: Some(if it.is_declaration { DocumentHighlightKind::WRITE } else { DocumentHighlightKind::READ }),
    };
    Some(snapshot.analysis.references(snapshot.cursor(at)?, false).into_iter().map(highlight).collect())
}

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("this file is not an open SML file")]
    NotOurs,
    #[error(transparent)]
    Analysis(#[from] smi_analysis::Error),
}

pub fn prepare_rename(snapshot: &Snapshot, at: &TextDocumentPositionParams) -> Result<PrepareRenameResponse, Refusal> {
    let cursor = snapshot.cursor(at).ok_or(Refusal::NotOurs)?;
    Ok(PrepareRenameResponse::Range(snapshot.range(cursor.file, snapshot.analysis.renamed_range(cursor)?)))
}

pub fn rename(snapshot: &Snapshot, params: &RenameParams) -> Result<WorkspaceEdit, Refusal> {
    let cursor = snapshot.cursor(&params.text_document_position).ok_or(Refusal::NotOurs)?;
    Ok(convert::workspace_edit(snapshot, snapshot.analysis.rename_edits(cursor, params.new_name.trim())?))
}

pub fn document_symbols(snapshot: &Snapshot, uri: &Url) -> Option<DocumentSymbolResponse> {
    let file = snapshot.target(uri)?.file;
    Some(match snapshot.editor.client.nested_symbols {
        true => snapshot
            .analysis
            .symbols(file)
            .iter()
            .map(|it| convert::nested_symbol(snapshot, file, it))
            .collect::<Vec<_>>()
            .into(),
        false => convert::flat_symbols(snapshot, file, |_| true).into(),
    })
}

pub fn workspace_symbols(snapshot: &Snapshot, query: &str) -> Vec<SymbolInformation> {
    const MOST: usize = 500;
    let matches = |symbol: &Outlined| {
        let mut letters = symbol.name.bytes();
        query.bytes().all(|wanted| letters.any(|letter| letter.eq_ignore_ascii_case(&wanted)))
    };
    let mut found: Vec<_> = snapshot
        .editor
        .targets
        .iter()
        .flat_map(|it| convert::flat_symbols(snapshot, it.file, matches))
        .take(20 * MOST)
        .collect();
    found.sort_by_key(|symbol| (symbol.name.len(), symbol.container_name.is_some()));
    found.truncate(MOST);
    found
}

pub fn folds(snapshot: &Snapshot, uri: &Url) -> Option<Vec<FoldingRange>> {
    let file = snapshot.target(uri)?.file;
    let fold =
        |range: Range| FoldingRange { start_line: range.start.line, end_line: range.end.line, ..Default::default() };
    Some(snapshot.analysis.folds(file).into_iter().map(|range| fold(snapshot.range(file, range))).collect())
}

pub fn semantic_tokens(snapshot: &Snapshot, uri: &Url) -> Option<SemanticTokensResult> {
    let &Target { system, file, .. } = snapshot.target(uri)?;
    let mut last = Position::default();
    let encode = |(range, kind, is_declaration)| {
        let Range { start, end } = snapshot.range(file, range);
        let before = std::mem::replace(&mut last, start);
        SemanticToken {
            delta_line: start.line - before.line,
            delta_start: start.character - if start.line == before.line { before.character } else { 0 },
            length: end.character - start.character,
            token_type: convert::token_type(kind),
            token_modifiers_bitset: u32::from(is_declaration),
        }
    };
    Some(
        SemanticTokens {
            result_id: None,
            data: snapshot.analysis.tokens(system, file).into_iter().map(encode).collect(),
        }
        .into(),
    )
}

/// Only the lines that change are replaced, so the cursor and marks stay where they are.
pub fn formatting(snapshot: &Snapshot, uri: &Url, notices: &Notices) -> Option<Vec<TextEdit>> {
    let file = snapshot.target(uri)?.file;
    let is_sml = !matches!(snapshot.analysis.kind(file), FileKind::Export | FileKind::Hierarchy);
    let (old, new) = (snapshot.analysis.text(file), snapshot.analysis.formatted(file).ok().filter(|_| is_sml)?);

    if let lines @ [_, ..] = &snapshot.analysis.revived_by_formatting(file, &new)[..] {
        let remark = format!(
            "fwFSM's generator dropped line {} as it was written. Formatted, it takes effect: see that you still want it.",
            listed(lines, 6)
        );
        notices.send(Notice::Remark(remark));
    }
    let mut edits = Vec::new();
    let mut replace = |from: usize, to: usize, text: &str| {
        if old[from..to] != *text {
            edits.push(TextEdit::new(snapshot.range(file, smi_syntax::range(from, to)), text.into()));
        }
    };
    // The formatter keeps each line that has something in it, so those pair up; what lies between them is blank.
    let (mut old_end, mut new_end) = (0, 0);
    for (old_line_end, new_line_end) in ends_of_filled_lines(old).zip(ends_of_filled_lines(&new)) {
        replace(old_end, old_line_end, &new[new_end..new_line_end]);
        (old_end, new_end) = (old_line_end, new_line_end);
    }
    replace(old_end, old.len(), &new[new_end..]);
    Some(edits)
}

fn ends_of_filled_lines(text: &str) -> impl Iterator<Item = usize> {
    let is_filled = |line: &str| smi_syntax::lex(line).any(|lexeme| lexeme.kind != smi_syntax::Kind::Whitespace);
    smi_syntax::lines(text).filter(move |(_, line)| is_filled(line)).map(|(start, line)| start + line.len())
}

pub fn code_actions(snapshot: &Snapshot, params: &CodeActionParams) -> Option<CodeActionResponse> {
    /// Each loop's fixes take a search, and one clause may lie on many loops.
    const MOST_FINDINGS: usize = 6;
    let &Target { system, file, .. } = snapshot.target(&params.text_document.uri)?;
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
    let action = |finding: &Finding, fix: Fix, is_preferred: bool| CodeAction {
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![convert::diagnostic(snapshot, finding)]),
        edit: Some(convert::workspace_edit(snapshot, fix.edits.into_iter().map(|edit| (file, edit)))),
        is_preferred: is_preferred.then_some(true),
        title: fix.title,
        ..Default::default()
    };
    let mut actions: Vec<CodeAction> = Vec::new();
    for finding in &here {
        let fixes = snapshot.analysis.fixes(system, finding).into_iter().filter(|fix| !fix.edits.is_empty());
        actions.extend(fixes.enumerate().map(|(rank, fix)| action(finding, fix, rank == 0)));
    }
    actions
        .extend(here.iter().filter_map(|finding| Some(action(finding, snapshot.analysis.allow_fix(finding)?, false))));
    let is_first = |&index: &usize| !actions[..index].iter().any(|earlier| earlier.edit == actions[index].edit);
    Some((0..actions.len()).filter(is_first).map(|index| actions[index].clone().into()).collect())
}

pub fn code_lenses(snapshot: &Snapshot, uri: &Url) -> Option<Vec<CodeLens>> {
    let &Target { system, file, .. } = snapshot.target(uri)?;
    let lens = |lens: smi_analysis::Lens| CodeLens {
        range: snapshot.range(file, lens.range),
        command: Some(Command::new(lens.title, "smi.showGraph".into(), Some(vec![json!(uri), json!(*lens.machine)]))),
        data: None,
    };
    Some(snapshot.analysis.lenses(system, file).into_iter().map(lens).collect())
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct GraphParams {
    pub text_document: TextDocumentIdentifier,
    machine: Option<String>,
    /// Picks the machine where none is named.
    position: Option<Position>,
    node: Option<String>,
    context: Option<usize>,
}

pub fn graph(snapshot: &Snapshot, params: &GraphParams) -> Result<Value, Refusal> {
    let &Target { system, file, .. } = snapshot.target(&params.text_document.uri).ok_or(Refusal::NotOurs)?;
    let at_position = params.position.filter(|_| params.machine.is_none()).and_then(|position| {
        let machines: Vec<Outlined> =
            snapshot.analysis.symbols(file).into_iter().filter(|it| !it.children.is_empty()).collect();
        let begun = machines.iter().rfind(|machine| machine.range.start() <= snapshot.offset(file, position));
        begun.or(machines.first()).map(|machine| machine.name.clone())
    });
    let choice = params.context.map(ContextChoice::Index).or(params.node.as_deref().map(ContextChoice::OfNode));
    let graph = snapshot.analysis.state_graph(
        system,
        file,
        params.machine.as_deref().or(at_position.as_deref()),
        choice.unwrap_or(ContextChoice::Telling),
    )?;
    let mut answer = json!(graph);
    answer["svg"] = graph.to_svg().into();
    Ok(answer)
}

#[derive(Clone, Deserialize)]
pub struct NodesParams {
    /// Any file of the parent's system, as an earlier answer gave it.
    system: Option<Url>,
    parent: Option<String>,
}

pub fn nodes(snapshot: &Snapshot, params: &NodesParams) -> Vec<Value> {
    let named = params.system.as_ref().map(|uri| snapshot.target(uri).map(|target| (target.system, target.file)));
    let systems = named.map_or_else(|| snapshot.systems(), Vec::from_iter);
    let of_system = |(system, file)| {
        snapshot.analysis.tree_nodes(system, params.parent.as_deref()).into_iter().map(move |node| {
            json!({
                "system": snapshot.uri(file),
                "name": *node.name,
                "type": *node.type_name,
                "definition": node.definition.and_then(|span| snapshot.location(span)),
                "children": node.children,
                "severity": node.severity.map(|it| it.name()),
                "severityBelow": node.severity_below.map(|it| it.name()),
            })
        })
    };
    systems.into_iter().flat_map(of_system).collect()
}
