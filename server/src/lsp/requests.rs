//! The answer to each request, from a snapshot. `None` means that the file is not one of ours, or nothing is there.

use super::convert;
use super::notify::{Notice, Notices};
use super::plain_text;
use super::snapshot::Snapshot;
use super::views::{self, View};
use crate::workspace::{Target, Trouble};
use serde::Deserialize;
use serde_json::{Value, json};
use smi_analysis::wording::listed;
use smi_analysis::{ContextChoice, FileId, FileKind, Outlined, SystemId};
use tower_lsp::lsp_types::{
    CompletionParams, CompletionResponse, DocumentHighlight, DocumentHighlightKind, DocumentSymbolResponse,
    FoldingRange, GotoDefinitionResponse, Hover, HoverContents, Location, MarkupContent, MarkupKind, Position,
    PrepareRenameResponse, Range, ReferenceParams, RenameParams, SemanticToken, SemanticTokens, SemanticTokensResult,
    SymbolInformation, TextDocumentIdentifier, TextDocumentPositionParams, TextEdit, Url, WorkspaceEdit,
};

pub fn hover(snapshot: &Snapshot, at: &TextDocumentPositionParams, with_solver: bool) -> Option<Hover> {
    let cursor = snapshot.cursor(at)?;
    let (range, value) = match with_solver && snapshot.editor.client.hover_shows_diagnostics {
        true => snapshot.analysis.hover_beyond_messages(cursor)?,
        false => snapshot.analysis.hover(cursor, with_solver)?,
    };
    let (kind, value) = match snapshot.editor.client.markdown {
        true => (MarkupKind::Markdown, value),
        false => (MarkupKind::PlainText, plain_text::of_markdown(&value)),
    };
    Some(Hover {
        contents: HoverContents::Markup(MarkupContent { kind, value }),
        range: Some(snapshot.range(cursor.file, range)),
    })
}

pub fn completion(snapshot: &Snapshot, params: &CompletionParams) -> Option<CompletionResponse> {
    let follows_blank = params.context.as_ref().is_some_and(|it| it.trigger_character.as_deref() == Some(" "));
    let cursor = snapshot
        .cursor(&params.text_document_position)
        .filter(|&at| !follows_blank || snapshot.analysis.expects_name(at))?;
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
    #[error("there is no such page or exported type, or another file has the version that counts")]
    NoView,
    #[error("{}", .0.describe(&.0.path.to_string_lossy()))]
    File(Trouble),
    #[error("only a requirements file (.smireq) can be verified")]
    NoRequirements,
    #[error("this file has no requirement `{0}`")]
    NoSuchRequirement(String),
    #[error("oscillations are sought in a file with types or objects")]
    NoMachines,
    #[error("save the file first, so that the requirements have a folder")]
    NoFolder,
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

pub fn on_type(snapshot: &Snapshot, at: &TextDocumentPositionParams) -> Option<Vec<TextEdit>> {
    let cursor = snapshot.cursor(at)?;
    let edit = snapshot.analysis.indented_head(cursor)?;
    Some(vec![TextEdit::new(snapshot.range(cursor.file, edit.range), edit.text)])
}

fn ends_of_filled_lines(text: &str) -> impl Iterator<Item = usize> {
    let is_filled = |line: &str| smi_syntax::lex(line).any(|lexeme| lexeme.kind != smi_syntax::Kind::Whitespace);
    smi_syntax::lines(text).filter(move |(_, line)| is_filled(line)).map(|(start, line)| start + line.len())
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

impl GraphParams {
    fn subject(&self, snapshot: &Snapshot) -> Result<(SystemId, FileId, Option<String>), Refusal> {
        let &Target { system, file, .. } = snapshot.target(&self.text_document.uri).ok_or(Refusal::NotOurs)?;
        let at_position = |position| {
            let machines: Vec<Outlined> =
                snapshot.analysis.symbols(file).into_iter().filter(|it| !it.children.is_empty()).collect();
            let begun = machines.iter().rfind(|machine| machine.range.start() <= snapshot.offset(file, position));
            begun.or(machines.first()).map(|machine| machine.name.to_string())
        };
        Ok((system, file, self.machine.clone().or_else(|| at_position(self.position?))))
    }

    fn choice(&self) -> ContextChoice<'_> {
        let choice = self.context.map(ContextChoice::Index).or(self.node.as_deref().map(ContextChoice::OfNode));
        choice.unwrap_or(ContextChoice::Telling)
    }
}

pub fn graph(snapshot: &Snapshot, params: &GraphParams) -> Result<Value, Refusal> {
    let (system, file, machine) = params.subject(snapshot)?;
    let graph = snapshot.analysis.state_graph(system, file, machine.as_deref(), params.choice())?;
    let mut answer = json!(graph);
    answer["svg"] = graph.to_svg().into();
    Ok(answer)
}

pub fn table(snapshot: &Snapshot, params: &GraphParams) -> Result<Value, Refusal> {
    let (system, file, machine) = params.subject(snapshot)?;
    let table = snapshot.analysis.table(system, file, machine.as_deref(), params.choice(), None)?;
    let mut answer = json!(table);
    answer["html"] = table.to_html().into();
    answer["lines"] =
        table.text_lines().into_iter().map(|(text, places)| json!({"text": text, "places": places})).collect();
    Ok(answer)
}

/// That of a page, or of an export's type as the export has it now.
pub fn text(snapshot: &Snapshot, uri: &Url) -> Result<String, Refusal> {
    let of_view = || {
        let path = views::path_of(uri);
        let export = snapshot.editor.target_at(path.parent()?)?;
        let view = View::all(&snapshot.analysis, export.file).find(|view| view.path == path)?;
        view.counts(&snapshot.analysis, export.system).then_some(view.text)
    };
    views::page(uri).or_else(of_view).map(String::from).ok_or(Refusal::NoView)
}

#[derive(Deserialize)]
pub struct StoreParams {
    pub uri: Url,
    pub before: String,
    pub text: String,
}
