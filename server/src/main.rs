//! The `smi-lsp` binary: the disk (`workspace`), the terminal (`cli`) and the protocol (`lsp`). No language logic.

mod cli;
mod lsp;
mod workspace;

// Parsing allocates a great deal from several threads, which the system allocators handle poorly.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Conditions may nest 200 deep, and Windows gives a main thread only 1 MiB.
const STACK_SIZE: usize = 16 << 20;

fn main() -> std::process::ExitCode {
    // Without a pool of our own, rayon makes one with the default stack.
    rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE).build_global().ok();
    match spawn("main", cli::run).map(std::thread::JoinHandle::join) {
        Ok(Ok(status)) => status.into(),
        Ok(Err(_)) => cli::Status::OurFault.into(),
        Err(error) => cli::fail(&format!("cannot start a thread: {error}")).into(),
    }
}

fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> std::io::Result<std::thread::JoinHandle<T>> {
    std::thread::Builder::new().name(name.into()).stack_size(STACK_SIZE).spawn(work)
}
