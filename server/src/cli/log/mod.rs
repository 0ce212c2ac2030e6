//! `smi-lsp log`.

pub mod files;
mod html;
mod lines;
pub mod names;
mod parts;
mod reading;
pub mod replay;
mod story;
mod streams;
mod summary;
mod text;
mod told;
mod why;

use super::failure::{Failure, Status};
use super::output::{emit, file_of, implied_format, path_parser};
use super::progress::with_progress;
use super::terminal::printable;
use files::Logs;
use html::Lanes;
use reading::{Details, Read, Stretch};
use serde_json::json;
use smi_analysis::{LogMoment, LogQuestion, LogReport};
use std::path::PathBuf;
use story::Story;
use told::Entry;

/// A timeline on standard output leaves in pieces of this size, since it is as long as the log.
const PIECE: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Html,
}

#[derive(clap::Args)]
pub struct Options {
    /// Project folders, log files, or - for standard input [default: .]
    paths: Vec<PathBuf>,
    /// The folder with the domains, or the one domain, if it is not `smi` beside the logs
    #[arg(long, value_name = "PATH")]
    domains: Option<PathBuf>,
    /// List every report, with its cause
    #[arg(long)]
    timeline: bool,
    /// Say why this node last changed state, down to the device
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    /// Its last change at or before this time: 03:12, or "2026-01-23 03:12:07"
    #[arg(long, value_name = "TIME", requires = "node", value_parser = moment)]
    at: Option<LogMoment>,
    /// Its last change to this state
    #[arg(long, value_name = "STATE", requires = "node")]
    state: Option<String>,
    /// [default: text, or what the output's extension says]
    #[arg(long, value_enum)]
    format: Option<Format>,
    #[arg(long, short, value_name = "FILE", value_parser = path_parser())]
    output: Option<PathBuf>,
}

fn moment(text: &str) -> Result<LogMoment, &'static str> {
    LogMoment::parse(text).ok_or("expected a time such as 03:12, 03:12:07 or \"2026-01-23 03:12\"")
}

/// What has not been written yet. A file is written whole, or not at all.
struct Pending<'a> {
    text: String,
    options: &'a Options,
    entries: usize,
    failure: Option<Failure>,
}

impl Pending<'_> {
    fn add(&mut self, format: Format, entry: &Entry) {
        match format {
            Format::Json => self.text += &format!("{}\n    {}", if self.entries == 0 { "" } else { "," }, json!(entry)),
            _ => self.text += &printable(&text::entry(entry)),
        }
        self.entries += 1;
        if self.text.len() > PIECE && file_of(self.options.output.as_deref()).is_none() {
            self.failure = self.failure.take().or(emit(&std::mem::take(&mut self.text), None).err());
        }
    }
}

pub fn run(options: &Options) -> Result<Status, Failure> {
    let format = options.format.or(implied_format(options.output.as_deref())).unwrap_or(Format::Text);
    let logs = Logs::find(
        &if options.paths.is_empty() { vec![".".into()] } else { options.paths.clone() },
        options.domains.as_deref(),
    )?;
    let real = |path: &PathBuf| dunce::canonicalize(path).ok();
    if let Some(log) = logs
        .files
        .iter()
        .find(|log| real(&log.path).is_some_and(|it| Some(it) == options.output.as_ref().and_then(real)))
    {
        return Err(Failure::of_file(&log.path, "that is a log, which a result must not replace"));
    }
    let question = options.node.clone().map(|node| LogQuestion::new(node, options.state.clone(), options.at));
    let has_json_timeline = options.timeline && format == Format::Json;
    let opening = if has_json_timeline { "{\n  \"timeline\": [" } else { "" };
    let mut pending = Pending { text: opening.into(), options, entries: 0, failure: None };
    let wants_details = options.timeline || question.is_some() || format == Format::Html;
    let details = if wants_details { Details::Kept(question.clone()) } else { Details::None };
    let (streams, mut stretches, mut lanes, mut status) =
        (streams::streams(&logs.files), Vec::new(), Lanes::default(), logs.status);
    let mut on_report = |stretch: &Stretch, report: LogReport| match format {
        Format::Html => lanes.add(stretch, report),
        _ if options.timeline => pending.add(format, &Entry::of_report(stretch, report)),
        _ => {}
    };
    let megabytes = streams.iter().flat_map(|it| &it.parts).map(|it| logs.files[it.file].bytes).sum::<u64>() >> 20;
    with_progress("reading", megabytes as usize, "MB", |bar| {
        for stream in &streams {
            let Read { stretches: read, failures } = reading::read(&logs, stream, details.clone(), bar, &mut on_report);
            stretches.extend(read);
            status = failures.iter().map(Failure::tell).fold(status, Status::max);
        }
    });
    if stretches.is_empty() {
        return Ok(status);
    }
    let mut story = Story::of(&stretches);
    if let Some(question) = &question {
        let answer = why::answer(question, &stretches);
        (story.at, story.changed_later) = (answer.at.map(|it| it.to_string()), answer.later.map(|it| it.to_string()));
        let (index, change) =
            answer.change.ok_or_else(|| Failure::NoSuchChange { node: question.node.clone(), at: story.at.clone() })?;
        story.why = Some(why::chain(&streams, &stretches[index].0, &change));
    }
    pending.text += &match format {
        Format::Text => printable(&text::story(&story)),
        Format::Html => lanes.render(&story, &stretches),
        Format::Json => {
            let mut report = json!({"version": 1});
            report
                .as_object_mut()
                .into_iter()
                .zip(json!(story).as_object())
                .for_each(|(all, own)| all.extend(own.clone()));
            format!("{report:#}\n").replacen('{', if has_json_timeline { "\n  ]," } else { "{" }, 1)
        }
    };
    pending.failure.map_or_else(|| emit(&pending.text, options.output.as_deref()), Err)?;
    Ok(status.max(if story.folded.iter().any(|it| it.is_fault) { Status::Faults } else { Status::Clean }))
}
