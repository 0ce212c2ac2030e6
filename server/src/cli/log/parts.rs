//! The lines of several files, as those of one.

use super::files::LogFile;
use crate::cli::failure::Failure;
use indicatif::ProgressBar;
use smi_analysis::time_of_log_line;
use std::ops::ControlFlow;

#[derive(Clone, Copy)]
pub struct Part {
    /// Its index.
    pub file: usize,
    pub repeated: Repeated,
}

/// How many lines that count have been read already.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Repeated {
    /// At the start of this file.
    pub of_file: usize,
    /// And then of what is left of it, and of the following parts.
    pub of_rest: usize,
}

impl Part {
    pub fn whole(file: usize) -> Part {
        Part { file, repeated: Repeated::default() }
    }
}

/// Says which lines count when logs are compared: whole ones with text, from the first report on.
#[derive(Default)]
pub struct Counter {
    has_begun: bool,
}

impl Counter {
    pub fn counts(&mut self, line: &str) -> bool {
        self.has_begun = self.has_begun || time_of_log_line(line).is_some();
        self.has_begun && line.ends_with('\n') && !line.trim_ascii().is_empty()
    }
}

/// Passes over so many lines that count.
#[derive(Default)]
struct Skipper(usize, Counter);

impl Skipper {
    fn skips(&mut self, line: &str) -> bool {
        let skips = self.0 > 0;
        self.0 -= usize::from(skips && self.1.counts(line));
        skips
    }
}

/// Each with its file and its number there. What cannot be read is returned, and the next part is still read.
pub fn each_line(
    files: &[LogFile],
    parts: &[Part],
    bar: &ProgressBar,
    mut on_line: impl FnMut((usize, usize), &str) -> ControlFlow<()>,
) -> Vec<Failure> {
    // The end of a part that was rotated in the middle of a line.
    let mut stump: Option<((usize, usize), String)> = None;
    let mut of_rest = Skipper::default();
    let mut read_part = |&Part { file, repeated }: &Part| -> std::io::Result<ControlFlow<()>> {
        let (mut lines, mut of_file) = (files[file].open()?, Skipper(repeated.of_file, Counter::default()));
        let (mut number, mut bytes, is_compressed) = (0, 0, lines.is_compressed);
        stump.take_if(|_| repeated != Repeated::default());
        if repeated.of_rest > 0 {
            of_rest = Skipper(repeated.of_rest, Counter::default());
        }
        while let Some(mut line) = lines.next_line()? {
            (number, bytes) = (number + 1, bytes + line.len());
            if bytes >= 1 << 20 && !is_compressed {
                bytes -= 1 << 20;
                bar.inc(1);
            }
            if of_file.skips(&line) {
                continue;
            }
            let place = (file, number);
            if let Some((own_place, start)) = stump.take() {
                // A part may also end with a whole line that only lacks its line feed.
                let (glued, is_read) = (format!("{start}{line}"), |text: &str| time_of_log_line(text).is_some());
                if !is_read(&line) && (!is_read(&start) || (is_read(&glued) && !line.trim_ascii().is_empty())) {
                    line = glued.into();
                } else if !of_rest.skips(&format!("{start}\n")) {
                    _ = on_line(own_place, &format!("{start}\n"));
                }
            }
            if !line.ends_with('\n') {
                stump = Some((place, line.into_owned()));
            } else if !of_rest.skips(&line) && on_line(place, &line).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        bar.inc(if is_compressed { files[file].bytes >> 20 } else { 0 });
        Ok(ControlFlow::Continue(()))
    };
    let mut failures = Vec::new();
    for part in parts {
        match read_part(part) {
            Ok(ControlFlow::Break(())) => break,
            Ok(_) => {}
            Err(cause) => failures.push(files[part.file].unreadable(cause)),
        }
    }
    stump.into_iter().for_each(|(place, line)| _ = on_line(place, &line));
    failures
}
