//! From the analysis's types to the protocol's.

use super::snapshot::Snapshot;
use super::views::uri_of_page;
use crate::workspace::Trouble;
use smi_analysis::{Code, Completion, CompletionKind, Edit, Evidence, FileId, Finding, Outlined, Severity, TokenKind};
use std::collections::BTreeMap;
use std::path::Path;
use tower_lsp::lsp_types::{
    CodeDescription, CompletionItem, CompletionItemKind, Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity,
    DiagnosticTag, DocumentChanges, DocumentSymbol, InsertTextFormat, Location, NumberOrString, OneOf,
    OptionalVersionedTextDocumentIdentifier, Position, Range, SymbolInformation, SymbolKind, TextDocumentEdit,
    TextEdit, WorkspaceEdit,
};

type Named = smi_analysis::SymbolKind;

pub fn diagnostic(snapshot: &Snapshot, finding: &Finding) -> Diagnostic {
    let trace = finding.evidence.trace().iter();
    let own = matches!(finding.evidence, Evidence::LocalLoop(_)).then_some((finding.span, &finding.label));
    let related = own.into_iter().chain(finding.related.iter().chain(trace).map(|(span, message)| (*span, message)));
    let related: Vec<_> = related
        .filter_map(|(span, message)| {
            Some(DiagnosticRelatedInformation { location: snapshot.location(span)?, message: message.clone() })
        })
        .collect();
    let is_faded =
        matches!(finding.code, Code::DeadWhen | Code::UnreachableState | Code::CodeAfterMove | Code::UnusedAllow);
    let range = snapshot.range(finding.span.file, finding.span.range);
    Diagnostic {
        related_information: (!related.is_empty()).then_some(related),
        tags: is_faded.then(|| vec![DiagnosticTag::UNNECESSARY]),
        ..coded(snapshot, [finding.code.name(); 2], range, severity(finding.severity), finding.message.clone())
    }
}

/// With a code that links to a page of the manual.
pub fn coded(
    snapshot: &Snapshot,
    [code, page]: [&str; 2],
    range: Range,
    severity: DiagnosticSeverity,
    message: String,
) -> Diagnostic {
    let href = snapshot.editor.client.opens_views.then(|| uri_of_page(page)).flatten();
    Diagnostic {
        code_description: href.map(|href| CodeDescription { href }),
        ..Diagnostic::new(
            range,
            Some(severity),
            Some(NumberOrString::String(code.into())),
            Some("smi-lsp".into()),
            message,
            None,
            None,
        )
    }
}

fn severity(severity: Severity) -> DiagnosticSeverity {
    match severity {
        Severity::Error => DiagnosticSeverity::ERROR,
        Severity::Warning => DiagnosticSeverity::WARNING,
        Severity::Info => DiagnosticSeverity::INFORMATION,
    }
}

/// It marks the rest of its line.
pub fn trouble(trouble: &Trouble, level: Severity) -> Diagnostic {
    let (line, column) = trouble.place.map_or((0, 0), |(line, column)| (line as u32 - 1, column as u32 - 1));
    Diagnostic {
        range: Range::new(Position::new(line, column), Position::new(line + 1, 0)),
        severity: Some(severity(level)),
        source: Some("smi-lsp".into()),
        message: trouble.cause.clone(),
        ..Default::default()
    }
}

pub fn workspace_edit(snapshot: &Snapshot, edits: impl IntoIterator<Item = (FileId, Edit)>) -> WorkspaceEdit {
    let mut by_path: BTreeMap<&str, (FileId, Vec<TextEdit>)> = BTreeMap::new();
    for (file, edit) in edits {
        let (_, of_file) = by_path.entry(snapshot.analysis.path(file)).or_insert((file, Vec::new()));
        of_file.push(TextEdit::new(snapshot.range(file, edit.range), edit.text));
    }
    let by_uri = by_path.into_iter().filter_map(|(path, (file, edits))| Some((path, snapshot.uri(file)?, edits)));
    if !snapshot.editor.client.versioned_edits {
        return WorkspaceEdit::new(by_uri.map(|(_, uri, edits)| (uri, edits)).collect());
    }
    let versioned = by_uri.map(|(path, uri, edits)| TextDocumentEdit {
        text_document: OptionalVersionedTextDocumentIdentifier {
            uri,
            version: snapshot.editor.documents.get(Path::new(path)).map(|it| it.version),
        },
        edits: edits.into_iter().map(OneOf::Left).collect(),
    });
    WorkspaceEdit { document_changes: Some(DocumentChanges::Edits(versioned.collect())), ..Default::default() }
}

pub fn completion(completion: Completion, range: Range, rank: usize) -> CompletionItem {
    let kind = match completion.kind {
        CompletionKind::Keyword => CompletionItemKind::KEYWORD,
        CompletionKind::Snippet => CompletionItemKind::SNIPPET,
        CompletionKind::Symbol(Named::Class) => CompletionItemKind::CLASS,
        CompletionKind::Symbol(Named::Object | Named::Parameter) => CompletionItemKind::VARIABLE,
        CompletionKind::Symbol(Named::Set) => CompletionItemKind::MODULE,
        CompletionKind::Symbol(Named::State) => CompletionItemKind::ENUM_MEMBER,
        CompletionKind::Symbol(Named::Action) => CompletionItemKind::METHOD,
        CompletionKind::Symbol(Named::Function) => CompletionItemKind::FUNCTION,
    };
    CompletionItem {
        kind: Some(kind),
        detail: completion.detail,
        sort_text: Some(format!("{rank:06}")),
        insert_text_format: completion.snippet.is_some().then_some(InsertTextFormat::SNIPPET),
        text_edit: Some(TextEdit::new(range, completion.snippet.unwrap_or_else(|| completion.label.clone())).into()),
        label: completion.label,
        ..Default::default()
    }
}

fn symbol_kind(kind: Named) -> SymbolKind {
    match kind {
        Named::Class => SymbolKind::CLASS,
        Named::Object => SymbolKind::OBJECT,
        Named::Set => SymbolKind::ARRAY,
        Named::State => SymbolKind::ENUM_MEMBER,
        Named::Action => SymbolKind::METHOD,
        Named::Function => SymbolKind::FUNCTION,
        Named::Parameter => SymbolKind::VARIABLE,
    }
}

#[expect(deprecated, reason = "the protocol's type has a deprecated field and no default")]
pub fn nested_symbol(snapshot: &Snapshot, file: FileId, symbol: &Outlined) -> DocumentSymbol {
    DocumentSymbol {
        name: symbol.name.to_string(),
        kind: symbol_kind(symbol.kind),
        range: snapshot.range(file, symbol.range),
        selection_range: snapshot.range(file, symbol.name_range),
        children: Some(symbol.children.iter().map(|child| nested_symbol(snapshot, file, child)).collect()),
        detail: None,
        tags: None,
        deprecated: None,
    }
}

/// The symbols of a file that are wanted, each with the name of what holds it.
#[expect(deprecated, reason = "the protocol's type has a deprecated field and no default")]
pub fn flat_symbols(
    snapshot: &Snapshot,
    file: FileId,
    is_wanted: impl Fn(&Outlined) -> bool,
) -> Vec<SymbolInformation> {
    let (symbols, uri) = (snapshot.analysis.symbols(file), std::cell::LazyCell::new(|| snapshot.uri(file)));
    let mut pending: Vec<(&Outlined, Option<&Outlined>)> = symbols.iter().rev().map(|symbol| (symbol, None)).collect();
    let mut flat = Vec::new();
    while let Some((symbol, parent)) = pending.pop() {
        pending.extend(symbol.children.iter().rev().map(|child| (child, Some(symbol))));
        if is_wanted(symbol)
            && let Some(uri) = (*uri).clone()
        {
            flat.push(SymbolInformation {
                name: symbol.name.to_string(),
                kind: symbol_kind(symbol.kind),
                location: Location::new(uri, snapshot.range(file, symbol.range)),
                container_name: parent.map(|parent| parent.name.to_string()),
                tags: None,
                deprecated: None,
            });
        }
    }
    flat
}

/// An index into [`TOKEN_TYPES`](super::capabilities::TOKEN_TYPES).
pub fn token_type(kind: TokenKind) -> u32 {
    let name = match kind {
        TokenKind::Symbol(Named::Class) => "class",
        TokenKind::Symbol(Named::Object) => "variable",
        TokenKind::Symbol(Named::Set) => "namespace",
        TokenKind::Symbol(Named::State) => "enumMember",
        TokenKind::Symbol(Named::Action) => "method",
        TokenKind::Symbol(Named::Function) => "function",
        TokenKind::Symbol(Named::Parameter) => "parameter",
        TokenKind::Keyword => "keyword",
        TokenKind::Prefix => "macro",
        TokenKind::Attribute => "decorator",
        TokenKind::Comment => "comment",
        TokenKind::String => "string",
        TokenKind::Number => "number",
    };
    super::capabilities::TOKEN_TYPES.iter().position(|known| *known == name).unwrap_or(0) as u32
}
