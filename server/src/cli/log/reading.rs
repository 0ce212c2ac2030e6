//! Feeds the lines of a stream to a reader.

use super::files::{Domain, LogFile, Logs};
use super::names::{domain_and_age, domain_key};
use super::parts::each_line;
use super::streams::Stream;
use crate::cli::failure::Failure;
use indicatif::ProgressBar;
use smi_analysis::{LogQuestion, LogReader, LogReport, LogSummary, LogTime, domain_of_log};
use std::ops::ControlFlow;
use std::path::Path;

/// What one file adds to a stretch.
pub struct Piece {
    pub file: usize,
    /// The number that its first line has in the file.
    first_line: usize,
    /// What had been read before it.
    pub before: Counts,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub lines: usize,
    pub logical_reports: usize,
    pub explained_reports: usize,
    pub last_time: Option<LogTime>,
}

impl Counts {
    pub fn of(summary: &LogSummary) -> Counts {
        let LogSummary { lines, logical_reports, explained_reports, times, .. } = *summary;
        Counts { lines, logical_reports, explained_reports, last_time: times.map(|it| it.1) }
    }
}

/// The lines that one reader reads: a whole stream, unless that holds the logs of several domains.
pub struct Stretch<'l> {
    pub logs: &'l Logs,
    pub domain_name: Option<String>,
    pub domain: Option<Domain>,
    pub pieces: Vec<Piece>,
    /// Files that were passed over, since it has their lines.
    pub copies: Vec<usize>,
}

impl<'l> Stretch<'l> {
    /// The file and the number of a line, which the reader counts through all files.
    pub fn place(&self, line: usize) -> (&'l LogFile, usize) {
        let piece = &self.pieces[self.pieces.partition_point(|it| it.before.lines < line).max(1) - 1];
        (&self.logs.files[piece.file], line - piece.before.lines + piece.first_line - 1)
    }

    /// The file that stands for it.
    pub fn last_file(&self) -> &'l LogFile {
        self.place(usize::MAX / 2).0
    }

    fn reader(&self, details: &Details) -> LogReader {
        let mut reader = self.domain.map(|it| self.logs.analysis(it).log_reader(Some(it.id))).unwrap_or_default();
        if let Details::Kept(question) = details {
            reader.keep_details(question.clone());
        }
        reader
    }

    fn finish(self, reader: LogReader) -> (Stretch<'l>, LogSummary) {
        let summary = reader.finish_with(&|line| match self.place(line) {
            (_, line) if self.pieces.len() == 1 => format!("line {line}"),
            (file, line) => format!("{}:{line}", file.shown),
        });
        (self, summary)
    }
}

#[derive(Clone)]
pub enum Details {
    None,
    Kept(Option<LogQuestion>),
}

/// One pass over a stream.
pub struct Pass<'l> {
    pub stretch: Stretch<'l>,
    pub reader: LogReader,
    details: Details,
    done: Vec<(Stretch<'l>, LogSummary)>,
}

impl<'l> Pass<'l> {
    pub fn new(logs: &'l Logs, stream: &Stream, details: Details) -> Pass<'l> {
        let mut files = stream.parts.iter().map(|it| &logs.files[it.file]);
        let (domain_name, domain) =
            (logs.files[stream.parts[0].file].domain_name.clone(), files.find_map(|it| it.domain));
        let stretch = Stretch { logs, domain_name, domain, pieces: Vec::new(), copies: Vec::new() };
        Pass { reader: stretch.reader(&details), stretch, details, done: Vec::new() }
    }

    pub fn read_line(
        &mut self,
        (file, number): (usize, usize),
        line: &str,
        on_report: &mut dyn FnMut(&Stretch, LogReport),
    ) {
        if !line.starts_with(|it: char| it.is_ascii_digit()) {
            self.heed_heading(file, line);
        }
        if self.stretch.pieces.last().is_none_or(|it| it.file != file) {
            let before = (!self.stretch.pieces.is_empty()).then(|| Counts::of(self.reader.go_on_in_next_part()));
            self.stretch.pieces.push(Piece { file, first_line: number, before: before.unwrap_or_default() });
        }
        self.reader.read_line(line, &mut |report| on_report(&self.stretch, report));
    }

    /// `cat` puts the logs of several domains one after another, and `tail` writes `==> NAME <==` between them.
    fn heed_heading(&mut self, file: usize, line: &str) {
        let heading = line.trim_ascii().strip_prefix("==> ").and_then(|it| it.strip_suffix(" <=="));
        let is_other = |name: &&str| self.stretch.domain_name.as_deref().map(domain_key) != Some(domain_key(name));
        let in_heading = heading.and_then(|it| domain_and_age(Path::new(it))).map(|(name, _)| name);
        let Some(name) = in_heading.or(domain_of_log(line).filter(is_other)) else { return };
        let logs = self.stretch.logs;
        let domain = logs.other_domain(&logs.files[file], name);
        let next = Stretch { logs, domain_name: Some(name.into()), domain, pieces: Vec::new(), copies: Vec::new() };
        let reader = std::mem::replace(&mut self.reader, next.reader(&self.details));
        let ended = std::mem::replace(&mut self.stretch, next).finish(reader);
        self.done.extend(Some(ended).filter(|(_, summary)| summary.lines_understood > 0));
    }

    fn finish(mut self, stream: &Stream) -> Vec<(Stretch<'l>, LogSummary)> {
        if self.stretch.pieces.is_empty() {
            self.stretch.pieces.push(Piece { file: stream.parts[0].file, first_line: 1, before: Counts::default() });
        }
        self.stretch.copies.clone_from(&stream.copies);
        self.done.push(self.stretch.finish(self.reader));
        self.done
    }
}

pub struct Read<'l> {
    pub stretches: Vec<(Stretch<'l>, LogSummary)>,
    pub failures: Vec<Failure>,
}

pub fn read<'l>(
    logs: &'l Logs,
    stream: &Stream,
    details: Details,
    bar: &ProgressBar,
    on_report: &mut dyn FnMut(&Stretch, LogReport),
) -> Read<'l> {
    let (mut pass, mut has_text) = (Pass::new(logs, stream, details), false);
    let mut failures = each_line(&logs.files, &stream.parts, bar, |place, line| {
        has_text = has_text || !line.trim_ascii().is_empty();
        pass.read_line(place, line, on_report);
        ControlFlow::Continue(())
    });
    let (mut stretches, first) = (pass.finish(stream), &logs.files[stream.parts[0].file]);
    // A run that has just begun has printed nothing yet, or only its head.
    let may_be_silent = if has_text { first.has_head } else { domain_and_age(&first.path).is_some() };
    if let [(_, LogSummary { lines_understood: 0, lines_unread, .. })] = stretches[..]
        && (lines_unread > 0 || !may_be_silent)
    {
        let advice = match lines_unread {
            0 => "Those are in log/smiSM_DOMAIN.log; smi/DOMAIN.log is the translator's",
            _ => "Its reports have no time in a form that is known; `smiSM -t` prints one",
        };
        let example = "2026.01.23 12:22:54.707 - <NODE> in state <STATE>";
        failures.push(Failure::of_file(
            &first.shown,
            format!("not a log of the state manager: no line is like `{example}`. {advice}"),
        ));
        stretches.clear();
    }
    Read { stretches, failures }
}
