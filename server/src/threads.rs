//! Threads with a stack that deep input fits in.

use crate::memory::most_threads;

/// Conditions may nest 200 deep, and Windows gives a main thread only 1 MiB.
const STACK_SIZE: usize = 16 << 20;

pub fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> std::io::Result<std::thread::JoinHandle<T>> {
    std::thread::Builder::new().name(name.into()).stack_size(STACK_SIZE).spawn(work)
}

/// Without a pool of our own, rayon makes one with the default stack, and a thread for each core whatever the memory.
pub fn start_workers() -> Result<(), rayon::ThreadPoolBuildError> {
    let wanted = || {
        let given = std::env::var("RAYON_NUM_THREADS").ok().and_then(|it| it.parse().ok()).filter(|&it| it > 0);
        given.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    };
    let threads = most_threads().map_or(0, |most| most.min(wanted()));
    rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE).num_threads(threads).build_global()
}
