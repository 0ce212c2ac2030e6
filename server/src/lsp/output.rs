//! Standard output, written by a thread of its own. tower-lsp makes a tree of every message before it writes it, which
//! for the diagnostics of a large file takes as long as finding them. So those are written past it.

use super::framing::framed;
use super::transport::Ending;
use crate::threads::spawn;
use serde::Serialize;
use std::io::Write;
use std::pin::Pin;
use std::sync::mpsc::{Sender, channel};
use std::task::{Context, Poll};
use tokio::io::AsyncWrite;
use tower_lsp::lsp_types::notification::Notification;

enum Job {
    /// Whole messages.
    Write(Vec<u8>),
    End(&'static str),
}

#[derive(Clone)]
pub struct Output(Sender<Job>);

#[derive(Serialize)]
struct Message<Params> {
    jsonrpc: &'static str,
    method: &'static str,
    params: Params,
}

impl Output {
    pub fn open(ending: Ending) -> std::io::Result<Output> {
        let (sender, jobs) = channel();
        spawn("output", move || {
            for job in jobs {
                let mut output = std::io::stdout().lock();
                match job {
                    Job::Write(bytes) if output.write_all(&bytes).and_then(|()| output.flush()).is_ok() => {}
                    Job::Write(_) => ending.exit("the client no longer reads"),
                    Job::End(reason) => ending.exit(reason),
                }
            }
        })?;
        Ok(Output(sender))
    }

    pub fn notify<N: Notification>(&self, params: N::Params) {
        if let Ok(body) = serde_json::to_string(&Message { jsonrpc: "2.0", method: N::METHOD, params }) {
            self.0.send(Job::Write(framed(&body).into_bytes())).ok();
        }
    }

    /// Ends the process once all is written.
    pub fn end(&self, reason: &'static str) {
        self.0.send(Job::End(reason)).ok();
    }
}

/// It takes all that it is given, so a message is never cut in two.
impl AsyncWrite for Output {
    fn poll_write(self: Pin<&mut Self>, _: &mut Context<'_>, bytes: &[u8]) -> Poll<std::io::Result<usize>> {
        self.0.send(Job::Write(bytes.into())).ok();
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<std::io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<std::io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
