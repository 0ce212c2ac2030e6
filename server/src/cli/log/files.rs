//! Finds logs and their domains.

use super::lines::Lines;
use super::names::{Age, domain_and_age, domain_key};
use crate::cli::failure::{Failure, Status};
use crate::cli::inputs::{Inputs, with_slashes};
use crate::workspace::names::kind_of;
use crate::workspace::{Target, disk};
use smi_analysis::{Analysis, FileId, FileKind, LogTime, Span, SystemId, domain_of_log, time_of_log_line};
use std::cell::Cell;
use std::path::{Path, PathBuf};

const DEEPEST_FOLDER: usize = 6;
/// So many lines are enough to tell whose log it is.
const HEAD_LINES: usize = 500;

/// A log's domain, and the sources that it is among.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Domain {
    sources: usize,
    pub id: (SystemId, FileId),
}

pub struct LogFile {
    pub path: PathBuf,
    pub shown: String,
    pub bytes: u64,
    pub age: Age,
    /// That of its first report or command.
    pub first_time: Option<LogTime>,
    /// It begins with the head of a run.
    pub has_head: bool,
    pub domain_name: Option<String>,
    pub domain: Option<Domain>,
    /// The index of those beside it.
    sources: Option<usize>,
    pub is_pipe: bool,
    /// What a pipe has to give, until it is read.
    waiting: Cell<Option<Lines>>,
}

impl LogFile {
    pub fn open(&self) -> std::io::Result<Lines> {
        self.waiting.take().map_or_else(|| Lines::open(&self.path), Ok)
    }

    pub fn unreadable(&self, cause: std::io::Error) -> Failure {
        Failure::of_file(&self.shown, format!("cannot be read to its end: {cause}"))
    }
}

pub struct Logs {
    pub files: Vec<LogFile>,
    sources: Vec<(PathBuf, Inputs)>,
    /// The folder or the file that the user named for all.
    chosen: Option<PathBuf>,
    /// `WrongCall` once some file or folder could not be used. The rest is still read.
    pub status: Status,
}

pub fn shown(path: &Path) -> String {
    with_slashes(path.strip_prefix(".").unwrap_or(path))
}

fn add_logs_in(folder: &Path, depth: usize, found: &mut Vec<PathBuf>) -> Result<(), Failure> {
    let entries =
        std::fs::read_dir(folder).map_err(|cause| Failure::of_file(folder, format!("cannot be read: {cause}")))?;
    for entry in entries.flatten() {
        let is_folder =
            entry.file_type().is_ok_and(|it| it.is_dir()) || (entry.file_name() == "log" && entry.path().is_dir());
        if !is_folder {
            found.extend(Some(entry.path()).filter(|path| domain_and_age(path).is_some() && path.is_file()));
        } else if depth < DEEPEST_FOLDER && !entry.file_name().to_string_lossy().starts_with('.') {
            // A project has folders that only its owner may read.
            add_logs_in(&entry.path(), depth + 1, found).ok();
        }
    }
    Ok(())
}

/// The folder of this name next to another.
fn beside(folder: &Path, name: &str) -> PathBuf {
    if folder.file_name().is_some() { folder.with_file_name(name) } else { folder.join("..").join(name) }
}

/// Those below a folder; or, for a project's `smi`, those of its project.
fn logs_of(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let mut paths = Vec::new();
    add_logs_in(folder, 0, &mut paths)?;
    let is_smi =
        dunce::canonicalize(folder).is_ok_and(|it| it.file_name().is_some_and(|it| it.eq_ignore_ascii_case("smi")));
    if paths.is_empty() && is_smi {
        add_logs_in(&beside(folder, "log"), 0, &mut paths).ok();
    }
    if paths.is_empty() {
        return Err(Failure::of_file(folder, "no log found: the state manager's are named smiSM_DOMAIN.log"));
    }
    paths.sort();
    Ok(paths)
}

/// fwFSM keeps `smi` beside `log`. Logs that were copied elsewhere may have it beside them, or their domain itself.
fn sources_beside(log: &Path) -> Option<PathBuf> {
    let folder = log.parent().unwrap_or(Path::new(""));
    let has_domain = |folder: &PathBuf| {
        let mut entries = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
        entries.any(|entry| kind_of(&entry.path()) == Some(FileKind::Domain))
    };
    let above = folder.parent().filter(|it| it.ends_with("log")).map(|it| beside(it, "smi"));
    [beside(folder, "smi"), folder.join("smi"), Path::new(".").join(folder)].into_iter().chain(above).find(has_domain)
}

/// The first lines of a log.
#[derive(Default)]
struct Head {
    text: String,
    first_time: Option<LogTime>,
    /// Before its first report.
    domain_name: Option<String>,
    begins_run: bool,
}

impl Head {
    fn read(lines: &mut Lines) -> std::io::Result<Head> {
        let mut head = Head::default();
        for _ in 0..HEAD_LINES {
            let line = match lines.next_line() {
                Ok(Some(line)) => line,
                Err(cause) if head.text.is_empty() => return Err(cause),
                _ => break,
            };
            if head.first_time.is_none() {
                head.domain_name = head.domain_name.or(domain_of_log(&line).map(String::from));
                head.first_time = time_of_log_line(&line);
                head.begins_run = head.domain_name.is_some() || line.contains("Initiator started");
            } else if head.domain_name.is_some() {
                head.text += &line;
                break;
            }
            head.text += &line;
        }
        Ok(head)
    }
}

impl Logs {
    pub fn find(arguments: &[PathBuf], domains: Option<&Path>) -> Result<Logs, Failure> {
        let mut logs =
            Logs { files: Vec::new(), sources: Vec::new(), chosen: domains.map(PathBuf::from), status: Status::Clean };
        let (mut failures, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        for argument in arguments {
            let paths = if argument.is_dir() { logs_of(argument) } else { Ok(vec![argument.clone()]) };
            for path in paths.map_err(|failure| failures.push(failure)).unwrap_or_default() {
                if seen.insert(dunce::canonicalize(&path).unwrap_or_else(|_| path.clone())) {
                    let folder = logs.chosen.clone().or_else(|| sources_beside(&path));
                    let sources = folder.map(|folder| logs.load(folder)).transpose()?;
                    failures.extend(logs.add(path, sources).err());
                }
            }
        }
        let last = failures.pop_if(|_| logs.files.is_empty());
        logs.status = failures.iter().map(Failure::tell).max().unwrap_or(Status::Clean);
        last.map_or(Ok(logs), Err)
    }

    fn add(&mut self, path: PathBuf, sources: Option<usize>) -> Result<(), Failure> {
        let unreadable = |cause| Failure::of_file(&path, format!("cannot be read: {cause}"));
        let about = (!disk::is_dash(&path)).then(|| std::fs::metadata(&path).map_err(unreadable)).transpose()?;
        let mut lines = Lines::open(&path).map_err(unreadable)?;
        let Head { text, first_time, domain_name, begins_run } = Head::read(&mut lines).map_err(unreadable)?;
        let (in_name, age) = domain_and_age(&path).unzip();
        let mut domain_name = domain_name.or(in_name.map(String::from));
        let mut domain = self.domain_named(sources, domain_name.as_deref());
        if domain_name.is_none()
            && let Some((fitting, name)) = sources.and_then(|it| self.fitting_domain(it, &text))
        {
            (domain, domain_name) = (Some(fitting), Some(name));
        }
        let is_pipe = about.as_ref().is_none_or(|it| !it.is_file());
        self.files.push(LogFile {
            shown: shown(&path),
            bytes: about.map_or(0, |it| it.len()),
            age: age.unwrap_or(Age::Unknown),
            first_time,
            has_head: begins_run,
            domain_name,
            domain,
            sources,
            is_pipe,
            waiting: Cell::new(is_pipe.then(|| lines.put_back(text))),
            path,
        });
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

    fn domains_in(&self, sources: usize) -> impl Iterator<Item = (Domain, String)> {
        let Inputs { targets, workspace, .. } = &self.sources[sources].1;
        let stem = |it: &Target| it.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let domains = targets.iter().filter(|it| workspace.analysis.kind(it.file) == FileKind::Domain);
        domains.map(move |it| (Domain { sources, id: (it.system, it.file) }, stem(it)))
    }

    fn domain_named(&self, sources: Option<usize>, name: Option<&str>) -> Option<Domain> {
        let (is_chosen, key) = (self.chosen.as_deref().is_some_and(Path::is_file), name.map(domain_key));
        self.domains_in(sources?).find(|(_, stem)| is_chosen || Some(domain_key(stem)) == key).map(|(domain, _)| domain)
    }

    /// For a file that goes on with the log of another domain, as `cat` makes one.
    pub fn other_domain(&self, log: &LogFile, name: &str) -> Option<Domain> {
        self.domain_named(log.sources, Some(name))
    }

    /// By the objects that some lines name.
    fn fitting_domain(&self, sources: usize, lines: &str) -> Option<(Domain, String)> {
        let files: Vec<FileId> = self.domains_in(sources).map(|(domain, _)| domain.id.1).collect();
        self.domains_in(sources).nth(self.sources[sources].1.workspace.analysis.domain_of_lines(&files, lines)?)
    }

    pub fn analysis(&self, domain: Domain) -> &Analysis {
        &self.sources[domain.sources].1.workspace.analysis
    }

    /// The file and line of a part of a domain's sources.
    pub fn place(&self, domain: Domain, span: Span) -> (String, usize) {
        let line = self.analysis(domain).lines(span.file).line_of(span.range.start().into());
        (self.sources[domain.sources].1.shown_file(span.file), line + 1)
    }
}
