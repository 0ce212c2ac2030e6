//! Time and memory.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// This one, and the one that `SMI_LSP_BEFORE` names.
pub fn builds() -> Vec<(&'static str, PathBuf)> {
    let before = std::env::var_os("SMI_LSP_BEFORE").map(|path| ("before", path.into()));
    [("now", smi_tests::binary().into())].into_iter().chain(before).collect()
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (Duration, T) {
    let started = Instant::now();
    let result = work();
    (started.elapsed(), result)
}

#[derive(Default)]
pub struct Times(pub Vec<Duration>);

impl Times {
    /// Seven runs, or fewer once they have taken ten seconds.
    pub fn of<T>(mut work: impl FnMut() -> T) -> Times {
        let started = Instant::now();
        Times((0..7).take_while(|_| started.elapsed().as_secs() < 10).map(|_| timed(&mut work).0).collect())
    }

    pub fn percentile(&self, percent: usize) -> Duration {
        let mut sorted = self.0.clone();
        sorted.sort_unstable();
        sorted.get((sorted.len() * percent).div_ceil(100).saturating_sub(1)).copied().unwrap_or_default()
    }

    pub fn median(&self) -> Duration {
        self.percentile(50)
    }
}

impl fmt::Display for Times {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [median, p95, worst] = [50, 95, 100].map(|percent| self.percentile(percent));
        write!(out, "median {median:.1?}, p95 {p95:.1?}, worst {worst:.1?} of {}", self.0.len())
    }
}

/// A figure of a running process that Linux gives in kilobytes.
pub fn megabytes(process: u32, field: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix(field))?;
    Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? / 1024.0)
}

/// User and system time, which Linux counts in hundredths of a second.
pub fn processor_time(process: u32) -> Option<Duration> {
    let status = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let ticks: Result<u64, _> =
        status.rsplit(')').next()?.split_whitespace().skip(11).take(2).map(str::parse::<u64>).sum();
    Some(Duration::from_millis(10 * ticks.ok()?))
}

/// In a run of its own, since watching takes time. It is 0 on systems other than Linux.
pub fn peak_megabytes(command: &mut Command) -> f64 {
    let mut process = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().expect("the command starts");
    let mut peak = 0.0;
    while process.try_wait().expect("it can be waited for").is_none() {
        peak = megabytes(process.id(), "VmHWM").unwrap_or(peak);
        std::thread::sleep(Duration::from_millis(1));
    }
    peak
}

pub fn files_with(folder: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).expect("the folder is readable").flatten().map(|entry| entry.path());
    let is_wanted =
        |path: &PathBuf| path.extension().is_some_and(|it| extensions.iter().any(|own| it.eq_ignore_ascii_case(own)));
    let mut paths: Vec<PathBuf> = paths.filter(is_wanted).collect();
    paths.sort();
    paths
}

pub fn read(path: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(path).expect("the file is readable")).into_owned()
}
