//! A simulation that does what a log says from a line on, as far as its domain can follow.

use super::files::Logs;
use super::names::domain_and_age;
use super::parts::{Part, Repeated, each_line};
use super::reading::{Details, Pass};
use super::streams::{Stream, streams};
use crate::cli::failure::Failure;
use indicatif::ProgressBar;
use smi_analysis::{Analysis, Session, SystemId};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

const MOST_LINES: usize = 1_000;

/// The file, and then the other files of its domain, in which its run may have begun.
fn with_its_parts(path: &Path) -> Vec<PathBuf> {
    let domain = |path: &Path| domain_and_age(path).map(|(name, _)| name.to_owned());
    let folder = path.parent().unwrap_or(Path::new(""));
    let names = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
    let others = names
        .map(|it| folder.join(it.file_name()))
        .filter(|it| it.is_file() && domain(it).is_some() && domain(it) == domain(path));
    [path.into()].into_iter().chain(others).collect()
}

pub fn from_line(path: &Path, first: usize) -> Result<(Session, Analysis, SystemId), Failure> {
    let refused = |cause: &str| Failure::of_file(path, cause);
    let has_line = |logs: &Logs| {
        let is_it = |part: &Part| logs.files[part.file].path == path;
        let is_whole = |stream: &Stream| stream.parts.iter().all(|it| it.repeated == Repeated::default());
        streams(&logs.files).into_iter().find(|stream| stream.parts.iter().any(is_it) && is_whole(stream))
    };
    // A file that repeats the lines of another is read alone.
    let mut logs = Logs::find(&with_its_parts(path), None)?;
    let mut stream = has_line(&logs);
    if stream.is_none() {
        logs = Logs::find(&[path.into()], None)?;
        stream = has_line(&logs);
    }
    let stream = stream.ok_or_else(|| refused("cannot be read"))?;
    let (mut pass, mut recorded) = (Pass::new(&logs, &stream, Details::None), 0);
    let failures = each_line(&logs.files, &stream.parts, &ProgressBar::hidden(), |(file, number), line| {
        if recorded == 0 && logs.files[file].path == path && number >= first {
            pass.reader.start_recording();
            recorded = 1;
        }
        pass.read_line((file, number), line, &mut |_, _| {});
        recorded += usize::from(recorded > 0);
        if recorded > MOST_LINES { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let domain = pass
        .stretch
        .domain
        .ok_or_else(|| refused("its domain is not in a folder `smi` beside it, so it cannot be replayed"))?;
    let nothing = || refused(&format!("from line {first} on, it has no move that its domain can make"));
    let session = pass.reader.into_session().ok_or_else(|| failures.into_iter().next().unwrap_or_else(nothing))?;
    Ok((session, logs.analysis(domain).clone(), domain.id.0))
}
