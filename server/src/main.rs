//! The `smi-lsp` binary: the disk (`workspace`), the terminal (`cli`) and the protocol (`lsp`). No language logic.

mod cli;
mod lsp;
mod threads;
mod workspace;

use cli::failure::{Failure, Status};
use threads::{STACK_SIZE, spawn};

// Parsing allocates a great deal from several threads, which the system allocators handle poorly.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    // Without a pool of our own, rayon makes one with the default stack.
    rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE).build_global().ok();
    match spawn("main", cli::run).map(std::thread::JoinHandle::join) {
        Ok(Ok(status)) => status.into(),
        Ok(Err(_)) => Status::OurFault.into(),
        Err(error) => Failure::NoThread(error).tell().into(),
    }
}
