//! The messages of the Debug Adapter Protocol, on standard input and output.

use crate::cli::failure::Failure;
use crate::lsp::framing::{framed, read_message};
use crate::threads::spawn;
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::io::Write;
use std::sync::mpsc::{Receiver, channel};

pub struct Wire {
    arriving: Receiver<Value>,
    waiting: VecDeque<Value>,
    sent: u64,
}

impl Wire {
    pub fn open() -> Result<Wire, Failure> {
        let (sender, arriving) = channel();
        let read = move || {
            let mut input = std::io::stdin().lock();
            let parsed = |body: Vec<u8>| serde_json::from_str(&String::from_utf8_lossy(&body)).unwrap_or_default();
            std::iter::from_fn(|| read_message(&mut input)).try_for_each(|body| sender.send(parsed(body)))
        };
        spawn("input", read).map_err(Failure::NoThread)?;
        Ok(Wire { arriving, waiting: VecDeque::new(), sent: 0 })
    }

    /// `None` once the client has gone. What is not JSON is null.
    pub fn receive(&mut self) -> Option<Value> {
        self.waiting.pop_front().or_else(|| self.arriving.recv().ok())
    }

    /// Whether a request waits that should end a long run.
    pub fn is_interrupted(&mut self) -> bool {
        self.waiting.extend(self.arriving.try_iter());
        self.waiting.iter().any(|it| matches!(it["command"].as_str(), Some("pause" | "disconnect" | "terminate")))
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

    pub fn respond(&mut self, request: &Value, outcome: Result<Value, Failure>) {
        let (seq, command) = (request["seq"].as_u64().unwrap_or(0), request["command"].as_str().unwrap_or_default());
        let mut response =
            json!({"type": "response", "request_seq": seq, "command": command, "success": outcome.is_ok()});
        match outcome {
            Ok(body) => response["body"] = body,
            Err(failure) => {
                response["message"] = failure.to_string().into();
                response["body"] = json!({});
            }
        }
        self.send(response);
    }
}
