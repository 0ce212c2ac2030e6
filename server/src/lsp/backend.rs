//! The protocol's methods. Each hands its work to the session before it awaits anything, which keeps messages in order.

use super::actions::code_actions;
use super::capabilities::{self, ClientTraits, SEEK_OSCILLATIONS, SHOW_GRAPH, STOP, VERIFY};
use super::lenses::code_lenses;
use super::nodes::{self, NodesParams, RequirementsParams, SearchParams};
use super::notify::{self, Notice, Notices, Outbox};
use super::output::Output;
use super::overview::{Overview, overview};
use super::picture::save_graph;
use super::requests::{self, GraphParams, Refusal, StoreParams};
use super::searches::Question;
use super::session::{Handle, Session};
use super::snapshot::Snapshot;
use super::store;
use super::transport::Ending;
use super::views;
use super::watch;
use crate::threads::spawn;
use serde_json::{Value, json};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;
use tokio::sync::oneshot;
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::{
    CodeActionParams, CodeActionResponse, CodeLens, CodeLensParams, CompletionParams, CompletionResponse,
    ConfigurationItem, DidChangeConfigurationParams, DidChangeTextDocumentParams, DidChangeWatchedFilesParams,
    DidChangeWorkspaceFoldersParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams, DidSaveTextDocumentParams,
    DocumentFormattingParams, DocumentHighlight, DocumentHighlightParams, DocumentOnTypeFormattingParams,
    DocumentSymbolParams, DocumentSymbolResponse, ExecuteCommandParams, FoldingRange, FoldingRangeParams,
    GotoDefinitionParams, GotoDefinitionResponse, Hover, HoverParams, InitializeParams, InitializeResult,
    InitializedParams, Location, PrepareRenameResponse, ReferenceParams, Registration, RenameParams,
    SemanticTokensParams, SemanticTokensResult, ServerInfo, ShowDocumentParams, SymbolInformation,
    TextDocumentIdentifier, TextDocumentPositionParams, TextEdit, Url, WorkspaceEdit, WorkspaceSymbolParams,
};
use tower_lsp::{Client, LanguageServer};

/// After this a hover does without the solver.
const HOVER_PATIENCE: Duration = Duration::from_millis(700);
/// After this a request about the whole workspace does with the files that are known.
const DISCOVERY_PATIENCE: Duration = Duration::from_secs(5);
const REQUEST_FAILED: i64 = -32803;

pub struct Backend {
    client: Client,
    session: Handle,
    notices: Notices,
    outbox: Mutex<Option<Outbox>>,
    output: Output,
    traits: OnceLock<ClientTraits>,
    ending: Ending,
}

fn refusal(reason: Refusal) -> Error {
    Error { code: ErrorCode::ServerError(REQUEST_FAILED), message: reason.to_string().into(), data: None }
}

impl Backend {
    pub fn new(
        client: Client,
        session: Handle,
        notices: Notices,
        outbox: Outbox,
        output: Output,
        ending: Ending,
    ) -> Backend {
        Backend { client, session, notices, outbox: Mutex::new(Some(outbox)), output, traits: OnceLock::new(), ending }
    }

    fn traits(&self) -> ClientTraits {
        self.traits.get().copied().unwrap_or_default()
    }

    /// For work that never calls the solver: it runs between two edits, so nothing can cancel it.
    async fn in_order<T: Send + 'static>(&self, work: impl FnOnce(&Snapshot) -> T + Send + 'static) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        self.session.send(move |session| _ = reply.send(work(&session.snapshot())));
        answer.await.map_err(|_| Error::internal_error())
    }

    /// For work that may take long: it gets a thread, and starts again after a change, unless its own document changed.
    async fn aside<T: Send + 'static>(
        &self,
        uri: Option<Url>,
        work: impl Fn(&Snapshot) -> T + Send + Sync + 'static,
    ) -> Result<T> {
        let (work, first_version) = (Arc::new(work), Arc::new(OnceLock::new()));
        loop {
            let (reply, answer) = oneshot::channel();
            let (work, first_version, uri, notices) =
                (work.clone(), first_version.clone(), uri.clone(), self.notices.clone());
            self.session.send(move |session| {
                let snapshot = session.snapshot();
                let version = uri.and_then(|uri| snapshot.editor.version(&uri));
                if *first_version.get_or_init(|| version) != version {
                    reply.send(Err(Error::content_modified())).ok();
                    return;
                }
                let attempt =
                    move || notices.guarded("a request", || snapshot.analysis.cancellable(|_| work(&snapshot)));
                spawn("request", move || reply.send(attempt().ok_or_else(Error::internal_error)).ok()).ok();
            });
            if let Ok(result) = answer.await.map_err(|_| Error::internal_error())?? {
                return Ok(result);
            }
        }
    }

    /// For requests about the whole workspace. Until its folders have been walked, it has only the open files.
    async fn discovered(&self) {
        tokio::time::timeout(DISCOVERY_PATIENCE, self.end_of_discovery()).await.ok();
    }

    fn end_of_discovery(&self) -> oneshot::Receiver<()> {
        let (waiter, done) = oneshot::channel();
        self.session.send(|it| it.tell_when_discovered(waiter));
        done
    }

    pub async fn graph(&self, params: GraphParams) -> Result<Value> {
        self.aside(Some(params.text_document.uri.clone()), move |it| requests::graph(it, &params))
            .await?
            .map_err(refusal)
    }

    pub async fn table(&self, params: GraphParams) -> Result<Value> {
        self.aside(Some(params.text_document.uri.clone()), move |it| requests::table(it, &params))
            .await?
            .map_err(refusal)
    }

    pub async fn nodes(&self, params: NodesParams) -> Result<Vec<Value>> {
        self.discovered().await;
        self.aside(None, move |it| nodes::children(it, &params)).await
    }

    pub async fn find_nodes(&self, params: SearchParams) -> Result<Vec<Value>> {
        self.discovered().await;
        self.aside(None, move |it| nodes::search(it, &params)).await
    }

    pub async fn requirements(&self, params: RequirementsParams) -> Result<Value> {
        self.discovered().await;
        let write = move |it: &Snapshot| {
            let (path, is_new) = nodes::requirements(it, &params)?;
            Ok((json!({"uri": it.uri_of(&path), "isNew": is_new}), path))
        };
        let (answer, path) = self.in_order(write).await?.map_err(refusal)?;
        self.session.send(move |it| it.add_file(path));
        Ok(answer)
    }

    pub async fn overview(&self, _: Value) -> Result<Overview> {
        // An overview of half a workspace would reassure, so this waits for as long as the walk takes.
        self.end_of_discovery().await.ok();
        self.aside(None, overview).await
    }

    async fn show_graph(&self, uri: Url, machine: Option<String>) -> Result<()> {
        let saved = self.aside(Some(uri.clone()), move |it| save_graph(it, &uri, machine.as_deref()));
        let (path, client, notices) = (saved.await?.map_err(refusal)?, self.client.clone(), self.notices.clone());
        let uri = Url::from_file_path(&path).ok().filter(|_| self.traits().shows_documents);
        let show = uri.map(|uri| ShowDocumentParams { uri, external: Some(true), take_focus: None, selection: None });
        tokio::spawn(async move {
            let is_shown = match show {
                Some(show) => client.show_document(show).await.unwrap_or(false),
                None => false,
            };
            if !is_shown {
                notices.send(Notice::Information(format!("The graph is in {}. Open it in a browser.", path.display())));
            }
        });
        Ok(())
    }

    pub async fn text(&self, TextDocumentIdentifier { uri }: TextDocumentIdentifier) -> Result<String> {
        let view = uri.clone();
        self.session.send(move |it| it.read_export_again(&view));
        self.in_order(move |it| requests::text(it, &uri)).await?.map_err(refusal)
    }

    /// Answers with the type as the export then has it.
    pub async fn store(&self, StoreParams { uri, before, text }: StoreParams) -> Result<String> {
        let path = views::path_of(&uri);
        self.in_order(move |_| store::store(&path, &before, &text)).await?.map_err(|it| refusal(Refusal::File(it)))?;
        let export = views::path_of(&uri).parent().map(PathBuf::from);
        self.session.send(move |it| it.notice_changes(export.as_slice()));
        self.text(TextDocumentIdentifier { uri }).await
    }

    pub async fn cancel_progress(&self, params: Value) {
        self.session.send(move |it| it.searches.cancel(&params["token"]));
    }

    /// For clients that say only that settings changed, and must be asked for them.
    fn fetch_settings(&self) {
        let (client, session) = (self.client.clone(), self.session.clone());
        tokio::spawn(async move {
            let answer =
                client.configuration(vec![ConfigurationItem { scope_uri: None, section: Some("smi".into()) }]).await;
            answer.into_iter().flatten().for_each(|settings| session.send(move |it| it.configure(&settings)));
        });
    }
}

#[tower_lsp::async_trait]
impl LanguageServer for Backend {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let options = params.initialization_options.unwrap_or_default();
        let traits = *self.traits.get_or_init(|| ClientTraits::of(&params.capabilities, &options));
        watch::end_with(params.process_id, &self.ending);
        let folders = params.workspace_folders.filter(|folders| !folders.is_empty());
        let folders = folders
            .map_or_else(|| Vec::from_iter(params.root_uri), |it| it.into_iter().map(|folder| folder.uri).collect());

        self.session.send(move |it| it.start(traits, folders, &options));
        let server_info = ServerInfo { name: "smi-lsp".into(), version: Some(env!("CARGO_PKG_VERSION").into()) };
        Ok(InitializeResult { capabilities: capabilities::offered(traits), server_info: Some(server_info) })
    }

    async fn initialized(&self, _: InitializedParams) {
        if let Some(outbox) = self.outbox.lock().ok().and_then(|mut outbox| outbox.take()) {
            tokio::spawn(notify::deliver(self.client.clone(), self.output.clone(), self.traits(), outbox));
        }
        if self.traits().watches_files {
            // No pattern by extension would match a folder that is renamed or deleted.
            let register_options = Some(json!({"watchers": [{"globPattern": "**/*"}]}));
            let watch =
                Registration { id: "files".into(), method: "workspace/didChangeWatchedFiles".into(), register_options };
            let client = self.client.clone();
            tokio::spawn(async move { client.register_capability(vec![watch]).await });
        }
    }

    async fn shutdown(&self) -> Result<()> {
        Ok(())
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        self.session.send(|it| it.open(params.text_document));
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        self.session.send(|it| it.change(params));
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        self.session.send(move |it| it.save(&params.text_document.uri));
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.session.send(move |it| it.close(&params.text_document.uri));
    }

    async fn did_change_watched_files(&self, params: DidChangeWatchedFilesParams) {
        self.session.send(move |it| it.files_changed(&params.changes));
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        let [added, removed] = [params.event.added, params.event.removed]
            .map(|it| it.into_iter().map(|folder| folder.uri).collect::<Vec<_>>());
        self.session.send(move |it| it.change_folders(added, &removed));
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        if params.settings.as_object().is_none_or(|settings| settings.is_empty()) && self.traits().answers_configuration
        {
            self.fetch_settings();
        }
        self.session.send(move |it| it.configure(&params.settings));
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        let at = params.text_document_position_params;
        let same = at.clone();
        let full = self.aside(Some(at.text_document.uri.clone()), move |it| requests::hover(it, &same, true));
        match tokio::time::timeout(HOVER_PATIENCE, full).await {
            Ok(answer) => answer,
            Err(_) => self.in_order(move |it| requests::hover(it, &at, false)).await,
        }
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        // Editors ask at each move of the cursor, and mostly there is nothing to mend.
        let (uri, has_findings) = (params.text_document.uri.clone(), !params.context.diagnostics.is_empty());
        self.session.send(move |it| {
            it.read_again(&uri);
            if has_findings {
                it.look_for_changes();
            }
        });
        self.aside(Some(params.text_document.uri.clone()), move |it| code_actions(it, &params)).await
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        self.aside(Some(params.text_document.uri.clone()), move |it| code_lenses(it, &params.text_document.uri)).await
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        self.in_order(move |it| requests::completion(it, &params)).await
    }

    async fn goto_definition(&self, params: GotoDefinitionParams) -> Result<Option<GotoDefinitionResponse>> {
        self.in_order(move |it| requests::definition(it, &params.text_document_position_params)).await
    }

    async fn references(&self, params: ReferenceParams) -> Result<Option<Vec<Location>>> {
        self.in_order(move |it| requests::references(it, &params)).await
    }

    async fn document_highlight(&self, params: DocumentHighlightParams) -> Result<Option<Vec<DocumentHighlight>>> {
        self.in_order(move |it| requests::highlights(it, &params.text_document_position_params)).await
    }

    async fn prepare_rename(&self, params: TextDocumentPositionParams) -> Result<Option<PrepareRenameResponse>> {
        self.session.send(Session::look_for_changes);
        self.in_order(move |it| requests::prepare_rename(it, &params)).await?.map(Some).map_err(refusal)
    }

    async fn rename(&self, params: RenameParams) -> Result<Option<WorkspaceEdit>> {
        let uri = params.text_document_position.text_document.uri.clone();
        self.session.send(move |it| it.read_system_again(&uri));
        self.in_order(move |it| requests::rename(it, &params)).await?.map(Some).map_err(refusal)
    }

    async fn document_symbol(&self, params: DocumentSymbolParams) -> Result<Option<DocumentSymbolResponse>> {
        self.in_order(move |it| requests::document_symbols(it, &params.text_document.uri)).await
    }

    async fn symbol(&self, params: WorkspaceSymbolParams) -> Result<Option<Vec<SymbolInformation>>> {
        self.discovered().await;
        self.in_order(move |it| Some(requests::workspace_symbols(it, &params.query))).await
    }

    async fn folding_range(&self, params: FoldingRangeParams) -> Result<Option<Vec<FoldingRange>>> {
        self.in_order(move |it| requests::folds(it, &params.text_document.uri)).await
    }

    async fn semantic_tokens_full(&self, params: SemanticTokensParams) -> Result<Option<SemanticTokensResult>> {
        self.in_order(move |it| requests::semantic_tokens(it, &params.text_document.uri)).await
    }

    async fn on_type_formatting(&self, params: DocumentOnTypeFormattingParams) -> Result<Option<Vec<TextEdit>>> {
        self.in_order(move |it| requests::on_type(it, &params.text_document_position)).await
    }

    /// It answers at once. What a search finds comes as diagnostics and lenses.
    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        let argument = |index: usize| params.arguments.get(index).and_then(Value::as_str);
        let uri = argument(0).and_then(|it| Url::parse(it).ok());
        let uri = uri.ok_or_else(|| Error::invalid_params("the first argument must be a file's URI"));
        let question = match params.command.as_str() {
            SHOW_GRAPH => return self.show_graph(uri?, argument(1).map(String::from)).await.map(|()| None),
            VERIFY => Question::Requirements(argument(1).map(String::from)),
            SEEK_OSCILLATIONS => Question::Oscillations,
            STOP => {
                self.session.send(|it| it.searches.stop());
                return Ok(None);
            }
            other => return Err(Error::invalid_params(format!("there is no command `{other}`"))),
        };
        let (uri, (reply, answer)) = (uri?, oneshot::channel());
        self.session.send(move |it| _ = reply.send(it.ask(&uri, question)));
        answer.await.map_err(|_| Error::internal_error())?.map(|()| None).map_err(refusal)
    }

    async fn formatting(&self, params: DocumentFormattingParams) -> Result<Option<Vec<TextEdit>>> {
        let uri = params.text_document.uri.clone();
        self.session.send(move |it| it.read_again(&uri));
        let notices = self.notices.clone();
        self.in_order(move |it| requests::formatting(it, &params.text_document.uri, &notices)).await
    }
}
