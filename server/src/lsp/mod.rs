//! The language server.
//!
//! The protocol task only passes messages on, in order. One thread owns the files and applies edits ([`session`]).
//! Whatever may call the solver runs on a snapshot, which the next edit cancels ([`publish`], and some requests).
//! Searches of whole systems run on copies, which no edit disturbs ([`searches`]).

mod actions;
mod backend;
mod capabilities;
mod convert;
mod diagnostics;
pub mod framing;
mod lenses;
mod nodes;
mod notify;
mod output;
mod overview;
mod pacing;
mod picture;
mod plain_text;
mod publish;
mod requests;
mod results;
mod searches;
mod session;
mod snapshot;
mod store;
mod transport;
mod uri;
pub mod views;
mod watch;

use crate::threads::spawn;
use backend::Backend;
use tower_lsp::{LspService, Server};

/// More than a client ever has outstanding, so that a slow request never holds up an edit.
const CONCURRENT_MESSAGES: usize = 10_000;

/// Returns only if the server cannot start. It ends with the editor's process, if that is given.
pub fn serve(editor: Option<u32>) -> std::io::Result<std::convert::Infallible> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
    let (session, jobs) = session::Handle::new();
    let (notices, outbox) = notify::channel();
    spawn("session", {
        let (session, notices) = (session.clone(), notices.clone());
        move || session::run(session, &jobs, notices)
    })?;
    spawn("watch", {
        let session = session.clone();
        move || watch::files(&session)
    })?;
    let ending = transport::Ending::default();
    watch::end_with(editor, &ending);
    let output = output::Output::open(ending.clone())?;
    runtime.block_on(async {
        let (service, socket) =
            LspService::build(|client| Backend::new(client, session, notices, outbox, output.clone(), ending.clone()))
                .custom_method("smi/graph", Backend::graph)
                .custom_method("smi/table", Backend::table)
                .custom_method("smi/nodes", Backend::nodes)
                .custom_method("smi/findNodes", Backend::find_nodes)
                .custom_method("smi/requirements", Backend::requirements)
                .custom_method("smi/overview", Backend::overview)
                .custom_method("smi/text", Backend::text)
                .custom_method("smi/store", Backend::store)
                .custom_method("window/workDoneProgress/cancel", Backend::cancel_progress)
                .finish();
        let service = transport::Lifecycle::new(service, ending.clone());
        let input = transport::repaired_stdin(ending.clone())?;
        Server::new(input, output.clone(), socket).concurrency_level(CONCURRENT_MESSAGES).serve(service).await;
        output.end("the client's messages ended, or one of them was not JSON-RPC");
        std::future::pending().await
    })
}
