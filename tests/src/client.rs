//! A scripted protocol client over the binary's standard input and output.

use serde_json::{Value, json};
use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

/// Only so that a test fails and does not hang; nothing is timed.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Client {
    pub process: Child,
    input: Option<ChildStdin>,
    messages: Receiver<Value>,
    last_id: u64,
    /// The last `publishDiagnostics` of each URI.
    pub published: HashMap<String, Value>,
    /// The server's other notifications, and its requests, which are left unanswered.
    pub received: Vec<Value>,
}

pub fn uri(path: &Path) -> String {
    let escape = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"/._-".contains(&byte) {
            char::from(byte).into()
        } else {
            format!("%{byte:02X}")
        }
    };
    let path = path.to_string_lossy().replace('\\', "/");
    format!("file:///{}", path.trim_start_matches('/').bytes().map(escape).collect::<String>())
}

pub fn position(uri: &str, line: usize, character: usize) -> Value {
    json!({"textDocument": {"uri": uri}, "position": {"line": line, "character": character}})
}

fn read_message(output: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        output.read_line(&mut header).ok().filter(|&read| read > 0)?;
    }
    let mut body = Vec::new();
    output.take(header.trim().strip_prefix("Content-Length: ")?.parse().ok()?).read_to_end(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}

impl Client {
    /// A server that has been initialized.
    pub fn start(root: Option<&str>, capabilities: Value) -> Client {
        Client::initialized_with(json!({"rootUri": root, "capabilities": capabilities}))
    }

    pub fn initialized_with(params: Value) -> Client {
        Client::of_build(crate::binary(), params)
    }

    pub fn of_build(binary: &Path, params: Value) -> Client {
        let mut command = Command::new(binary);
        let mut process = command
            .args(["serve", "--stdio"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("the server starts");
        let (sender, messages) = channel();
        let mut output = BufReader::new(process.stdout.take().expect("its output is piped"));
        std::thread::spawn(move || {
            std::iter::from_fn(|| read_message(&mut output)).try_for_each(|message| sender.send(message))
        });
        let mut client = Client {
            input: process.stdin.take(),
            process,
            messages,
            last_id: 0,
            published: HashMap::new(),
            received: Vec::new(),
        };
        client.request("initialize", params);
        client.notify("initialized", json!({}));
        client
    }

    pub fn in_folder(folder: &Path) -> Client {
        Client::start(Some(&uri(folder)), json!({}))
    }

    pub fn send_bytes(&mut self, body: &[u8]) {
        let message = [format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat();
        self.input.as_mut().expect("the input is open").write_all(&message).expect("the server reads");
    }

    pub fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        self.send_bytes(message.to_string().as_bytes());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({"method": method, "params": params}));
    }

    /// Sends a message with an id of its own, and returns the whole response.
    pub fn call(&mut self, mut message: Value) -> Value {
        self.last_id += 1;
        message["id"] = self.last_id.into();
        self.send(message);
        loop {
            if let Some(response) = self.receive().filter(|response| response["id"] == self.last_id) {
                return response;
            }
        }
    }

    #[track_caller]
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let mut response = self.call(json!({"method": method, "params": params}));
        assert!(response.get("error").is_none(), "{method}: {response}");
        response["result"].take()
    }

    /// Takes in one message, and returns it if it is a response.
    #[track_caller]
    fn receive(&mut self) -> Option<Value> {
        let message = self
            .messages
            .recv_timeout(PATIENCE)
            .unwrap_or_else(|why| panic!("{why}: {:?} {:?}", self.published, self.received));
        match message["method"].as_str() {
            None => return Some(message),
            Some("textDocument/publishDiagnostics") => {
                let params = &message["params"];
                let before = self.published.insert(params["uri"].as_str().unwrap_or_default().into(), params.clone());
                let versions = before.and_then(|before| before["version"].as_i64()).zip(params["version"].as_i64());
                assert!(versions.is_none_or(|(before, now)| before <= now), "a version went back: {versions:?}");
            }
            Some(_) => self.received.push(message),
        }
        None
    }

    #[track_caller]
    pub fn wait_until(&mut self, is_done: impl Fn(&Client) -> bool) {
        while !is_done(self) {
            self.receive();
        }
    }

    /// The diagnostics of one version of an open document.
    #[track_caller]
    pub fn diagnostics(&mut self, uri: &str, version: usize) -> Value {
        self.wait_until(|client| client.published.get(uri).is_some_and(|params| params["version"] == version));
        self.published[uri]["diagnostics"].clone()
    }

    /// Waits until the last word on a file is these codes.
    #[track_caller]
    pub fn expect_codes(&mut self, uri: &str, codes: &[&str]) {
        let has_codes = |params: &Value| {
            params["diagnostics"].as_array().is_some_and(|all| all.iter().map(|it| &it["code"]).eq(codes))
        };
        self.wait_until(|client| client.published.get(uri).is_some_and(has_codes));
    }

    pub fn open(&mut self, uri: &str, text: &str) {
        self.notify(
            "textDocument/didOpen",
            json!({"textDocument": {"uri": uri, "languageId": "smi", "version": 1, "text": text}}),
        );
    }

    /// Replaces some characters of one line.
    pub fn edit(&mut self, uri: &str, version: usize, line: usize, columns: std::ops::Range<usize>, text: &str) {
        let range = json!({"start": {"line": line, "character": columns.start}, "end": {"line": line, "character": columns.end}});
        self.notify("textDocument/didChange", json!({"textDocument": {"uri": uri, "version": version}, "contentChanges": [{"range": range, "text": text}]}));
    }

    pub fn close(&mut self, uri: &str) {
        self.notify("textDocument/didClose", json!({"textDocument": {"uri": uri}}));
    }

    pub fn close_input(&mut self) {
        self.input = None;
    }

    #[track_caller]
    pub fn exit_status(&mut self) -> Option<i32> {
        let started = Instant::now();
        loop {
            match self.process.try_wait().expect("the server can be waited for") {
                Some(status) => return status.code(),
                None => assert!(started.elapsed() < PATIENCE, "the server did not exit"),
            }
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    /// Shows that the server still answers, has reported no fault, and ends in good order while its input stays open.
    #[track_caller]
    pub fn finish(mut self) {
        assert!(self.request("workspace/symbol", json!({"query": "no such name"})).is_array());
        assert!(
            !self.received.iter().any(|message| message.to_string().contains("a fault of ours")),
            "{:?}",
            self.received
        );
        assert_eq!(self.call(json!({"method": "shutdown"})).get("result"), Some(&Value::Null));
        self.send(json!({"method": "exit"}));
        assert_eq!(self.exit_status(), Some(0));
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).ok();
    }
}
