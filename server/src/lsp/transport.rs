//! What tower-lsp gets wrong at the edges: it outlives `exit`, rejects `shutdown` with parameters, stops at the
//! first text that is not Unicode, and drops a whole list for one URI that it cannot parse.

use super::framing::{framed, read_message};
use crate::threads::spawn;
use serde_json::Value;
use std::io::Write;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::io::{AsyncWriteExt, DuplexStream};
use tower_lsp::jsonrpc::{Request, Response};
use tower_lsp::lsp_types::Url;
use tower_service::Service;

/// Lets answers that are ready reach a client that did not wait for them.
const GRACE: Duration = Duration::from_millis(100);
/// How long requests may go on once the client has stopped writing.
const LINGER: Duration = Duration::from_secs(1);

#[derive(Clone, Default)]
pub struct Ending {
    was_shut_down: Arc<AtomicBool>,
}

impl Ending {
    /// Ends the process, solver threads and all. The reason is logged unless the client shut the server down first.
    pub fn exit(&self, reason: &str) -> ! {
        let is_orderly = self.was_shut_down.load(Ordering::Relaxed);
        if !is_orderly {
            writeln!(std::io::stderr(), "smi-lsp: stopping without `shutdown`: {reason}").ok();
        }
        std::process::exit(i32::from(!is_orderly))
    }
}

pub struct Lifecycle<S> {
    inner: S,
    ending: Ending,
}

impl<S> Lifecycle<S> {
    pub fn new(inner: S, ending: Ending) -> Self {
        Lifecycle { inner, ending }
    }
}

impl<S> Service<Request> for Lifecycle<S>
where
    S: Service<Request, Response = Option<Response>>,
    S::Future: Send + 'static,
{
    type Response = S::Response;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<S::Response, S::Error>> + Send>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request) -> Self::Future {
        let request = match (request.method(), request.id().cloned()) {
            ("exit", _) => {
                let ending = self.ending.clone();
                return Box::pin(async move {
                    tokio::time::sleep(GRACE).await;
                    ending.exit("the client sent `exit`")
                });
            }
            ("shutdown", Some(id)) => {
                self.ending.was_shut_down.store(true, Ordering::Relaxed);
                Request::build("shutdown").id(id).finish()
            }
            ("initialized", _) => Request::build("initialized").params(Value::Object(Default::default())).finish(),
            ("initialize" | "workspace/didChangeWatchedFiles" | "workspace/didChangeWorkspaceFolders", _) => {
                without_odd_uris(request)
            }
            _ => request,
        };
        Box::pin(self.inner.call(request))
    }
}

fn without_odd_uris(request: Request) -> Request {
    let (method, id, params) = request.into_parts();
    let (mut params, is_odd) =
        (params.unwrap_or_default(), |uri: &Value| uri.as_str().is_none_or(|it| Url::parse(it).is_err()));
    for list in ["/changes", "/workspaceFolders", "/event/added", "/event/removed"] {
        if let Some(Value::Array(entries)) = params.pointer_mut(list) {
            entries.retain(|entry| !is_odd(&entry["uri"]));
        }
    }
    if let Some(root) = params.get_mut("rootUri").filter(|root| is_odd(root)) {
        root.take();
    }
    id.into_iter().fold(Request::build(method).params(params), |request, id| request.id(id)).finish()
}

/// JSON can spell half a pair, and an editor that cuts a text in the middle of an emoji sends one. U+FFFD is as long.
fn without_lone_surrogates(mut json: String) -> String {
    let unit_at = |json: &str, at: usize| u16::from_str_radix(json.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    let mut from = 0;
    while let Some(at) =
        json.as_bytes().get(from..).and_then(|rest| rest.iter().position(|&it| it == b'\\')).map(|it| from + it)
    {
        from = at + 2;
        match (unit_at(&json, at), unit_at(&json, at + 6)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => from = at + 12,
            (Some(0xd800..0xe000), _) => json.replace_range(at..at + 6, "\\ufffd"),
            _ => {}
        }
    }
    json
}

/// Standard input with each message made valid UTF-8. Neovim sends a Latin-1 buffer's bytes as they are.
pub fn repaired_stdin(ending: Ending) -> std::io::Result<DuplexStream> {
    let (mut writer, reader) = tokio::io::duplex(1 << 20);
    let runtime = tokio::runtime::Handle::current();
    spawn("input", move || {
        let mut input = std::io::stdin().lock();
        while let Some(body) = read_message(&mut input) {
            let body = without_lone_surrogates(String::from_utf8_lossy(&body).into_owned());

            if runtime.block_on(writer.write_all(framed(&body).as_bytes())).is_err() {
                break;
            }
        }
        drop(writer);
        std::thread::sleep(LINGER);
        ending.exit("the client's messages ended")
    })?;
    Ok(reader)
}
