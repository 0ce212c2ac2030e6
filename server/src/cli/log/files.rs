//! Finds logs and their domains, and reads a log as a stream.

use crate::cli::failure::Failure;
use crate::cli::inputs::{Inputs, with_slashes};
use crate::workspace::disk;
use crate::workspace::names::{has_extension, kind_of};
use indicatif::ProgressBar;
use smi_analysis::{
    Analysis, FileId, FileKind, LogReader, LogReport, LogSummary, Session, Span, SystemId, domain_of_log,
};
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

/// The rest of a longer line is passed over, so that binary data cannot fill the memory.
const LONGEST_LINE: u64 = 1 << 16;
const DEEPEST_FOLDER: usize = 6;

pub struct LogFile {
    pub path: PathBuf,
    pub shown: String,
    pub bytes: u64,
    pub domain_name: Option<String>,
    /// The index of its sources, and its domain there.
    pub domain: Option<(usize, (SystemId, FileId))>,
}

pub struct Logs {
    pub files: Vec<LogFile>,
    sources: Vec<(PathBuf, Inputs)>,
}

/// The domain in a name such as `smiSM_HV.log.bak-2`.
fn domain_in_name(path: &Path) -> Option<&str> {
    let name = path.file_name()?.to_str()?;
    let rest = name.get(6..).filter(|_| name[..6].eq_ignore_ascii_case("smiSM_"))?;
    Some(&rest[..rest.to_ascii_lowercase().rfind(".log")?])
}

pub fn is_log(path: &Path) -> bool {
    path.is_file() && kind_of(path).is_none() && (domain_in_name(path).is_some() || has_extension(path, &["log"]))
}

fn add_logs_in(folder: &Path, depth: usize, found: &mut Vec<PathBuf>) -> Result<(), Failure> {
    let entries =
        std::fs::read_dir(folder).map_err(|cause| Failure::of_file(folder, format!("cannot be read: {cause}")))?;
    for entry in entries.flatten() {
        let is_folder =
            entry.file_type().is_ok_and(|it| it.is_dir()) || (entry.file_name() == "log" && entry.path().is_dir());
        if !is_folder {
            found.extend(Some(entry.path()).filter(|path| domain_in_name(path).is_some() && path.is_file()));
        } else if depth < DEEPEST_FOLDER && !entry.file_name().to_string_lossy().starts_with('.') {
            // A project has folders that only its owner may read.
            add_logs_in(&entry.path(), depth + 1, found).ok();
        }
    }
    Ok(())
}

/// fwFSM keeps `smi` beside `log`. Logs that were copied elsewhere may have it beside them, or their domain itself.
fn sources_beside(log: &Path) -> Option<PathBuf> {
    let folder = log.parent().unwrap_or(Path::new(""));
    let above = if folder.file_name().is_some() { folder.with_file_name("smi") } else { folder.join("../smi") };
    let has_domain = |folder: &PathBuf| {
        let mut entries = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
        entries.any(|entry| kind_of(&entry.path()) == Some(FileKind::Domain))
    };
    [above, folder.join("smi"), Path::new(".").join(folder)].into_iter().find(has_domain)
}

impl Logs {
    pub fn find(arguments: &[PathBuf], domains: Option<&Path>) -> Result<Logs, Failure> {
        let mut logs = Logs { files: Vec::new(), sources: Vec::new() };
        for argument in arguments {
            let mut paths = Vec::new();
            match argument.is_dir() {
                true => add_logs_in(argument, 0, &mut paths)?,
                false => paths.push(argument.clone()),
            }
            if paths.is_empty() {
                return Err(Failure::of_file(argument, "no log found: the state manager's are named smiSM_DOMAIN.log"));
            }
            paths.sort();
            paths.into_iter().try_for_each(|path| logs.add(path, domains))?;
        }
        Ok(logs)
    }

    fn add(&mut self, path: PathBuf, domains: Option<&Path>) -> Result<(), Failure> {
        if self.files.iter().any(|known| known.path == path) {
            return Ok(());
        }
        let unreadable = |cause| Failure::of_file(&path, format!("cannot be read: {cause}"));
        let about = (!disk::is_dash(&path)).then(|| std::fs::metadata(&path).map_err(unreadable)).transpose()?;
        let head = about.as_ref().filter(|it| it.is_file()).map(|_| disk::head(&path)).unwrap_or_default();
        let domain_name = domain_of_log(&head).or(domain_in_name(&path)).map(String::from);
        let folder = domains.map(PathBuf::from).or_else(|| sources_beside(&path));
        let sources = folder.map(|folder| self.load(folder)).transpose()?;
        let domain = sources.and_then(|index| {
            let Inputs { targets, workspace, .. } = &self.sources[index].1;
            let mut all = targets.iter().filter(|it| workspace.analysis.kind(it.file) == FileKind::Domain);
            let is_named =
                |stem: &std::ffi::OsStr| domain_name.as_ref().is_some_and(|name| stem.eq_ignore_ascii_case(name));
            let is_chosen = domains.is_some_and(Path::is_file);
            all.find(|it| is_chosen || it.path.file_stem().is_some_and(is_named))
                .map(|it| (index, (it.system, it.file)))
        });
        let shown = with_slashes(path.strip_prefix(".").unwrap_or(&path));
        self.files.push(LogFile { path, shown, bytes: about.map_or(0, |it| it.len()), domain_name, domain });
        Ok(())
    }

    fn load(&mut self, folder: PathBuf) -> Result<usize, Failure> {
        if let Some(index) = self.sources.iter().position(|(known, _)| *known == folder) {
            return Ok(index);
        }
        let inputs = Inputs::load(std::slice::from_ref(&folder))?;
        self.sources.push((folder, inputs));
        Ok(self.sources.len() - 1)
    }

    /// With the log's domain.
    pub fn analysis(&self, log: &LogFile) -> Option<(&Analysis, (SystemId, FileId))> {
        log.domain.map(|(index, domain)| (&self.sources[index].1.workspace.analysis, domain))
    }

    /// The file and line of a part of a log's sources.
    pub fn place(&self, log: &LogFile, span: Span) -> (String, usize) {
        let Some(inputs) = log.domain.map(|(index, _)| &self.sources[index].1) else { return Default::default() };
        (
            inputs.shown_file(span.file),
            inputs.workspace.analysis.lines(span.file).line_of(span.range.start().into()) + 1,
        )
    }

    pub fn reader(&self, log: &LogFile) -> LogReader {
        self.analysis(log).map_or_else(LogReader::default, |(analysis, domain)| analysis.log_reader(Some(domain)))
    }
}

impl LogFile {
    /// Until `on_line` says that it wants no more. The bar counts megabytes.
    fn each_line(&self, bar: &ProgressBar, mut on_line: impl FnMut(&str) -> bool) -> Result<(), Failure> {
        let unreadable = |cause| Failure::of_file(&self.shown, format!("cannot be read: {cause}"));
        let input: Box<dyn Read> = match disk::is_dash(&self.path) {
            true => Box::new(std::io::stdin()),
            false => Box::new(std::fs::File::open(&self.path).map_err(unreadable)?),
        };
        let (mut input, mut line, mut uncounted) = (BufReader::with_capacity(1 << 18, input), Vec::new(), 0);

        while input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line).map_err(unreadable)? > 0 {
            uncounted +=
                line.len() + if line.ends_with(b"\n") { 0 } else { input.skip_until(b'\n').map_err(unreadable)? };
            // A crash can leave NULs before a line, and a shell on Windows one beside every letter.
            if line.contains(&0) {
                line.retain(|byte| ![0, 0xfe, 0xff].contains(byte));
            }
            let goes_on = match std::str::from_utf8(&line) {
                Ok(text) => on_line(text),
                Err(_) => on_line(&String::from_utf8_lossy(&line)),
            };
            if !goes_on {
                break;
            }
            line.clear();
            if uncounted >= 1 << 20 {
                bar.inc((uncounted >> 20) as u64);
                uncounted &= (1 << 20) - 1;
            }
        }
        Ok(())
    }

    /// A simulation that does what the log says from a line on, as far as its domain can follow.
    pub fn replay(&self, mut reader: LogReader, first: usize) -> Result<Option<Session>, Failure> {
        const MOST_LINES: usize = 1_000;
        let mut number = 0;
        self.each_line(&ProgressBar::hidden(), |line| {
            number += 1;
            if number == first.max(1) {
                reader.start_recording();
            }
            reader.read_line(line, &mut |_| {});
            number < first.saturating_add(MOST_LINES)
        })?;
        Ok(reader.into_session())
    }

    pub fn read(
        &self,
        mut reader: LogReader,
        bar: &ProgressBar,
        on_report: &mut dyn FnMut(LogReport),
    ) -> Result<LogSummary, Failure> {
        let mut has_text = false;
        self.each_line(bar, |line| {
            has_text = has_text || !line.trim_ascii().is_empty();
            reader.read_line(line, on_report);
            true
        })?;
        let summary = reader.finish();
        if summary.lines_understood == 0 && (has_text || domain_in_name(&self.path).is_none()) {
            let cause = "not a log of the state manager: no line is like `2026.01.23 12:22:54.707 - <NODE> in state <STATE>`. \
                         Those are in log/smiSM_DOMAIN.log; smi/DOMAIN.log is the translator's";
            return Err(Failure::of_file(&self.shown, cause));
        }
        Ok(summary)
    }
}
