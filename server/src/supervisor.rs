//! A failed allocation aborts the process, and cannot be caught. So under a limit on memory a second process does the
//! work, and the first says what became of it.

use crate::cli::failure::Failure;
use crate::memory::{MEGABYTE, limit};
use rustix::process::Signal;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitCode;

const MARK: &str = "SMI_LSP_SUPERVISED";

/// `None` in the process that is to do the work.
pub fn supervise() -> Option<ExitCode> {
    let limit = limit()?;
    if std::env::var_os(MARK).is_some() {
        #[cfg(target_os = "linux")]
        rustix::process::set_parent_process_death_signal(Some(Signal::KILL)).ok();
        return None;
    }
    let mut worker = std::process::Command::new(std::env::current_exe().ok()?);
    // Left alone, the allocators reserve a gigabyte at a time, and more for each thread.
    worker.env(MARK, "1").env("MIMALLOC_ARENA_RESERVE", "32MiB").env("MALLOC_ARENA_MAX", "1");
    let status = worker.args(std::env::args_os().skip(1)).status().ok()?;
    Some(match status.signal() {
        Some(signal) if signal == Signal::ABORT.as_raw() => Failure::NoMemory(limit / MEGABYTE).tell().into(),
        Some(signal) => ExitCode::from(128 + signal as u8),
        None => ExitCode::from(status.code()? as u8),
    })
}
