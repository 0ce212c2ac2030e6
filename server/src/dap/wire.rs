//! The messages of the Debug Adapter Protocol, on standard input and output.

use super::request::{Refusal, Request};
use crate::lsp::framing::{framed, read_message};
use crate::threads::spawn;
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::io::Write;
use std::sync::mpsc::{Receiver, TryRecvError, channel};

/// What a response repeats of its request.
pub struct Ticket {
    seq: u64,
    command: String,
}

type Received = (Ticket, Result<Request, Refusal>);

pub struct Wire {
    arriving: Receiver<Received>,
    waiting: VecDeque<Received>,
    sent: u64,
}

/// `None` for a response. What is not JSON is refused like an unknown request.
fn received(body: &[u8]) -> Option<Received> {
    let message: Value = serde_json::from_str(&String::from_utf8_lossy(body)).unwrap_or_default();
    let (seq, command) = (message["seq"].as_u64().unwrap_or(0), message["command"].as_str().unwrap_or_default());
    (message["type"] != "response")
        .then(|| (Ticket { seq, command: command.into() }, Request::read(command, message["arguments"].clone())))
}

impl Wire {
    pub fn open() -> std::io::Result<Wire> {
        let (sender, arriving) = channel();
        spawn("input", move || {
            let mut input = std::io::stdin().lock();
            let bodies = std::iter::from_fn(|| read_message(&mut input));
            bodies.filter_map(|body| received(&body)).try_for_each(|it| sender.send(it).ok())
        })?;
        Ok(Wire { arriving, waiting: VecDeque::new(), sent: 0 })
    }

    /// `None` once the client has gone.
    pub fn receive(&mut self) -> Option<Received> {
        self.waiting.pop_front().or_else(|| self.arriving.recv().ok())
    }

    /// Says whether more can come.
    fn gather(&mut self) -> bool {
        loop {
            match self.arriving.try_recv() {
                Ok(received) => self.waiting.push_back(received),
                Err(error) => return error == TryRecvError::Empty,
            }
        }
    }

    fn has_waiting(&self, is_wanted: fn(&Request) -> bool) -> bool {
        self.waiting.iter().any(|(_, request)| request.as_ref().is_ok_and(is_wanted))
    }

    /// Whether a request waits that should end a long run.
    pub fn is_interrupted(&mut self) -> bool {
        self.gather();
        self.has_waiting(Request::interrupts)
    }

    /// Whether the client has gone, or has asked us to end.
    pub fn is_ending(&mut self) -> bool {
        !self.gather() || self.has_waiting(Request::ends)
    }

    /// Some of the requests that have arrived, out of their turn.
    pub fn take(&mut self, mut is_wanted: impl FnMut(&Result<Request, Refusal>) -> bool) -> VecDeque<Received> {
        self.gather();
        let (taken, left) = self.waiting.drain(..).partition(|(_, request)| is_wanted(request));
        self.waiting = left;
        taken
    }

    fn send(&mut self, mut message: Value) {
        self.sent += 1;
        message["seq"] = self.sent.into();
        // If the client has gone, its input ends too.
        let mut output = std::io::stdout().lock();
        output.write_all(framed(&message.to_string()).as_bytes()).and_then(|()| output.flush()).ok();
    }

    pub fn event(&mut self, name: &str, body: Value) {
        self.send(json!({"type": "event", "event": name, "body": body}));
    }

    pub fn respond(&mut self, Ticket { seq, command }: Ticket, outcome: Result<Value, Refusal>) {
        let mut response =
            json!({"type": "response", "request_seq": seq, "command": command, "success": outcome.is_ok()});
        match outcome {
            Ok(body) => response["body"] = body,
            Err(refusal) => {
                response["message"] = refusal.to_string().into();
                response["body"] = json!({});
            }
        }
        self.send(response);
    }
}
