//! How a run of the state manager ended, by what it printed last.

use super::episode::{At, Episode, EpisodeKind};
use crate::formats::log::line::bracketed;
use crate::formats::log::message::is_fatal;
use crate::formats::log::time::LogTime;
use crate::model::Name;
use std::collections::VecDeque;

const MOST_WORDS: usize = 8;
const LONGEST_WORD: usize = 300;

struct Word {
    line: usize,
    time: Option<LogTime>,
    text: String,
}

#[derive(Default)]
pub struct Ending {
    /// Where the run began to load, until it has started.
    pub loading: Option<At>,
    /// The messages since the last line that showed the engine at work.
    words: VecDeque<Word>,
}

pub enum End {
    Death(Episode),
    /// With a message of the state manager that is not known to be fatal.
    Unknown {
        line: usize,
        quoted: String,
    },
    Quiet,
}

impl Ending {
    pub fn goes_on(&mut self) {
        self.words.clear();
    }

    pub fn hear(&mut self, line: usize, time: Option<LogTime>, text: &str) {
        // Higher levels of diagnostics print many lines with a time, and the engine goes on after them.
        if time.is_some() {
            self.goes_on();
        }
        // What a shell or a stack trace adds must not push out the cause.
        if self.words.len() == MOST_WORDS && !self.words.iter().any(|it| is_fatal(&it.text)) {
            self.words.pop_front();
        }
        if self.words.len() < MOST_WORDS {
            self.words.push_back(Word { line, time, text: text[..text.floor_char_boundary(LONGEST_WORD)].into() });
        }
    }

    /// `last` is the last line that was understood.
    pub fn end(self, last: At) -> End {
        let Ending { loading, mut words } = self;
        let has_died = words.iter().any(|it| is_fatal(&it.text));
        words.retain(|it| has_died || it.time.is_none());
        let last_words: Vec<String> =
            words.iter().map(|it| it.text.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
        let quoted = format!("\"{}\"", last_words.join(" / "));
        match (loading, words.front()) {
            (Some(at), first) => {
                let said = if first.is_some() { format!("said: {quoted}") } else { "left no message".into() };
                let message = format!("the state manager died while it was loading the domain, and {said}");
                End::Death(Episode { last_words, ..Episode::new(EpisodeKind::FailedStart, at, Vec::new(), message) })
            }
            (None, Some(first)) if has_died => {
                let at = At { line: first.line, time: first.time.unwrap_or(last.time), ..last };
                let nodes = Vec::from_iter(bracketed(&first.text).map(|(node, _)| Name::new(node)));
                let message = format!("the state manager died, and said: {quoted}");
                End::Death(Episode { last_words, ..Episode::new(EpisodeKind::Crash, at, nodes, message) })
            }
            // Its own messages begin so. Anything else is likely a line that was cut off.
            (None, Some(first)) if first.text.starts_with([' ', '*']) => End::Unknown { line: first.line, quoted },
            _ => End::Quiet,
        }
    }
}
