//! Somebody who types in an open file.

use crate::measure::{processor_time, read, timed};
use fastrand::Rng;
use serde_json::json;
use smi_tests::{Client, uri};
use std::path::Path;
use std::time::Duration;

pub const TYPING: Duration = Duration::from_millis(60);

/// The processor time from the start of some work until the server is idle again.
pub fn cost_of(client: &mut Client, work: impl FnOnce(&mut Client)) -> Duration {
    let before = processor_time(client.process.id()).unwrap_or_default();
    work(client);
    wait_until_idle(client);
    processor_time(client.process.id()).unwrap_or_default() - before
}

pub struct Document {
    pub uri: String,
    pub version: usize,
    /// Where a condition starts: the line, the column, and the length of what an earlier edit put there.
    places: Vec<(usize, usize, usize)>,
    pub lines: Vec<String>,
}

impl Document {
    pub fn open(client: &mut Client, path: &Path) -> Document {
        let (uri, text) = (uri(path), read(path));
        // A file may be opened again before the last word on it has come, so its versions go on from there.
        let version = 1 + client.published.get(&uri).and_then(|it| it["version"].as_u64()).unwrap_or(0) as usize;
        client.notify(
            "textDocument/didOpen",
            json!({"textDocument": {"uri": uri, "languageId": "smi", "version": version, "text": text}}),
        );
        client.diagnostics(&uri, version);
        let place = |(number, line): (usize, &str)| {
            let column = line.find("in_state ").filter(|_| line.trim_start().starts_with("when") && line.is_ascii())?;
            Some((number, column + "in_state ".len(), 0))
        };
        let places = text.lines().enumerate().filter_map(place).collect();
        Document { uri, version, places, lines: text.lines().map(String::from).collect() }
    }

    /// Each edit then replaces the one before, so that the machine does not grow.
    pub fn keep_to_first_test(&mut self) {
        self.places.truncate(1);
    }

    /// Adds a state that was never seen to one test, which changes the machine and so makes every check run again.
    pub fn edit(&mut self, client: &mut Client, random: &mut Rng) -> Duration {
        let chosen = random.usize(..self.places.len());
        let (line, column, length) = &mut self.places[chosen];
        let rest = &self.lines[*line][*column..];
        let end = if rest.starts_with('{') { rest.find('}').map(|at| at + 1) } else { rest.find([' ', ')']) };
        let states = &rest[..end.unwrap_or(rest.len())];
        let text = format!("{{{},NEW_{}}}", states.trim_matches(['{', '}']), random.u32(..));
        let replaced = *column..*column + states.len().max(std::mem::replace(length, text.len()));
        self.version += 1;
        let sent = || {
            client.edit(&self.uri, self.version, *line, replaced, &text);
            client.diagnostics(&self.uri, self.version)
        };
        timed(sent).0
    }

    /// Adds a comment as the first line, so that all else moves.
    pub fn edit_comment(&mut self, client: &mut Client) {
        self.version += 1;
        client.edit(&self.uri, self.version, 0, 0..0, "! x\n");
        client.diagnostics(&self.uri, self.version);
    }

    /// Puts the last edits back, so that the document does not grow.
    pub fn restore(&mut self, client: &mut Client) {
        self.version += 1;
        self.places.iter_mut().for_each(|place| place.2 = 0);
        let document = json!({"uri": self.uri, "version": self.version});
        client.notify(
            "textDocument/didChange",
            json!({"textDocument": document, "contentChanges": [{"text": self.lines.join("\n")}]}),
        );
        client.diagnostics(&self.uri, self.version);
    }
}

pub fn wait_until_idle(client: &Client) {
    let mut before = None;
    while before != Some(processor_time(client.process.id())) {
        before = Some(processor_time(client.process.id()));
        std::thread::sleep(Duration::from_millis(500));
    }
}
