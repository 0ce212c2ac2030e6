//! The `smi-lsp` binary: the disk (`workspace`), the terminal (`cli`) and the protocols (`lsp`, `dap`). No language
//! logic.

mod cli;
mod dap;
mod lsp;
mod memory;
#[cfg(unix)]
mod supervisor;
mod threads;
mod workspace;

use cli::failure::{Failure, Status};
use threads::{spawn, start_workers};

// Parsing allocates a great deal from several threads, which the system allocators handle poorly.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    #[cfg(unix)]
    if let Some(status) = supervisor::supervise() {
        return status;
    }
    if let Err(error) = start_workers() {
        return Failure::NoThread(std::io::Error::other(error)).tell().into();
    }
    match spawn("main", cli::run).map(std::thread::JoinHandle::join) {
        Ok(Ok(status)) => status.into(),
        Ok(Err(_)) => Status::OurFault.into(),
        Err(error) => Failure::NoThread(error).tell().into(),
    }
}
