//! Living within a limit on memory, such as `ulimit -v`.

pub const MEGABYTE: usize = 1 << 20;
const DEFAULT_FOR_SEARCHES: usize = 1_024 * MEGABYTE;

/// What a search may take, in bytes. Under a limit that is at most half, since the files need room too.
pub fn for_searches(megabytes: Option<usize>) -> usize {
    let wanted = megabytes.map_or(DEFAULT_FOR_SEARCHES, |it| it.saturating_mul(MEGABYTE));
    wanted.min(limit().map_or(usize::MAX, |limit| limit / 2))
}

/// How many workers fit, each with its stack and its own heap. `None` if there is no limit.
pub fn most_threads() -> Option<usize> {
    const FOR_A_THREAD: usize = 512 * MEGABYTE;
    limit().map(|limit| (limit / FOR_A_THREAD).max(1))
}

#[cfg(unix)]
pub fn limit() -> Option<usize> {
    use rustix::process::{Resource, getrlimit};
    let bytes = [Resource::As, Resource::Data].into_iter().filter_map(|it| getrlimit(it).current).min()?;
    usize::try_from(bytes).ok()
}

#[cfg(not(unix))]
pub fn limit() -> Option<usize> {
    None
}
