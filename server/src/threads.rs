//! Threads with a stack that deep input fits in.

/// Conditions may nest 200 deep, and Windows gives a main thread only 1 MiB.
pub const STACK_SIZE: usize = 16 << 20;

pub fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> std::io::Result<std::thread::JoinHandle<T>> {
    std::thread::Builder::new().name(name.into()).stack_size(STACK_SIZE).spawn(work)
}
