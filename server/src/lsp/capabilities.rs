//! What the client can do, and what the server offers.

use serde_json::{Value, json};
use tower_lsp::lsp_types::{
    ClientCapabilities, CodeActionKind, CodeActionOptions, CodeLensOptions, CompletionOptions,
    DocumentOnTypeFormattingOptions, ExecuteCommandOptions, OneOf, RenameOptions, SemanticTokenModifier,
    SemanticTokenType, SemanticTokensFullOptions, SemanticTokensLegend, SemanticTokensOptions, ServerCapabilities,
    TextDocumentSyncKind, TextDocumentSyncOptions, WorkspaceFoldersServerCapabilities, WorkspaceServerCapabilities,
};

pub const VERIFY: &str = "smi-lsp.verify";
pub const SEEK_OSCILLATIONS: &str = "smi-lsp.seekOscillations";
pub const STOP: &str = "smi-lsp.stop";
/// Our editors have this command themselves. For other clients the server has it.
pub const SHOW_GRAPH: &str = "smi.showGraph";

pub const TOKEN_TYPES: [&str; 13] = [
    "class",
    "variable",
    "namespace",
    "enumMember",
    "method",
    "function",
    "parameter",
    "keyword",
    "macro",
    "decorator",
    "comment",
    "string",
    "number",
];

#[derive(Debug, Clone, Copy, Default)]
pub struct ClientTraits {
    pub snippets: bool,
    pub markdown: bool,
    pub nested_symbols: bool,
    pub versioned_edits: bool,
    pub watches_files: bool,
    pub shows_progress: bool,
    pub refreshes_lenses: bool,
    pub answers_configuration: bool,
    pub shows_related: bool,
    pub shows_documents: bool,
    pub shows_graphs: bool,
    // The rest are ours: docs/editors.md.
    pub opens_views: bool,
    pub starts_debugger: bool,
    pub hover_shows_diagnostics: bool,
    pub follows_changes: bool,
}

impl ClientTraits {
    pub fn of(capabilities: &ClientCapabilities, options: &Value) -> ClientTraits {
        let all = json!(capabilities);
        let offers = |name: &str| options["client"][name] == true;
        let has = |pointer: &str| all.pointer(pointer) == Some(&Value::Bool(true));
        let formats = all.pointer("/textDocument/hover/contentFormat").and_then(Value::as_array);
        // Version 0.1 of our extension named no traits, and VS Code refuses a second command of one name.
        let is_first_extension = all["general"]["markdown"]["parser"] == "marked" && options["partitions"].is_boolean();
        ClientTraits {
            snippets: has("/textDocument/completion/completionItem/snippetSupport"),
            markdown: formats.is_none_or(|formats| formats.contains(&json!("markdown"))),
            nested_symbols: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            versioned_edits: has("/workspace/workspaceEdit/documentChanges"),
            watches_files: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            shows_progress: has("/window/workDoneProgress"),
            refreshes_lenses: has("/workspace/codeLens/refreshSupport"),
            answers_configuration: has("/workspace/configuration"),
            shows_related: has("/textDocument/publishDiagnostics/relatedInformation"),
            shows_documents: has("/window/showDocument/support"),
            shows_graphs: offers("views") || is_first_extension,
            opens_views: offers("views"),
            starts_debugger: offers("debugger"),
            hover_shows_diagnostics: offers("hoverShowsDiagnostics"),
            follows_changes: offers("changes"),
        }
    }
}

pub fn offered(client: ClientTraits) -> ServerCapabilities {
    let legend = SemanticTokensLegend {
        token_types: TOKEN_TYPES.map(SemanticTokenType::new).into(),
        token_modifiers: vec![SemanticTokenModifier::DECLARATION],
    };
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        save: Some(true.into()),
        ..Default::default()
    };
    let folders =
        WorkspaceFoldersServerCapabilities { supported: Some(true), change_notifications: Some(OneOf::Left(true)) };
    let commands = [VERIFY, SEEK_OSCILLATIONS, STOP].into_iter().chain((!client.shows_graphs).then_some(SHOW_GRAPH));
    ServerCapabilities {
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some(["$", "{", ",", "/", " "].map(String::from).into()),
            ..Default::default()
        }),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        document_symbol_provider: Some(OneOf::Left(true)),
        workspace_symbol_provider: Some(OneOf::Left(true)),
        document_formatting_provider: Some(OneOf::Left(true)),
        document_on_type_formatting_provider: Some(DocumentOnTypeFormattingOptions {
            first_trigger_character: ":".into(),
            more_trigger_character: Some(vec![" ".into()]),
        }),
        execute_command_provider: Some(ExecuteCommandOptions {
            commands: commands.map(String::from).collect(),
            ..Default::default()
        }),
        folding_range_provider: Some(true.into()),
        code_action_provider: Some(
            CodeActionOptions { code_action_kinds: Some(vec![CodeActionKind::QUICKFIX]), ..Default::default() }.into(),
        ),
        code_lens_provider: Some(CodeLensOptions { resolve_provider: Some(false) }),
        rename_provider: Some(OneOf::Right(RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        semantic_tokens_provider: Some(
            SemanticTokensOptions { legend, full: Some(SemanticTokensFullOptions::Bool(true)), ..Default::default() }
                .into(),
        ),
        workspace: Some(WorkspaceServerCapabilities { workspace_folders: Some(folders), file_operations: None }),
        ..Default::default()
    }
}
