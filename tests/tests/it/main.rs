//! Tests of the built binary. One test binary, so that they link once.

mod bad_input;
mod check;
mod commands;
mod completions;
mod debugger;
mod debugger_clients;
mod debugger_conditions;
mod editor_overview;
mod editor_searches;
mod editor_views;
mod exports;
mod incremental;
mod killed_writes;
mod layers;
mod logs;
mod logs_as_brought;
mod logs_mangled;
mod manual;
mod misreads;
mod protocol;
mod recordings;
mod recovery;
mod released;
mod saved_files;
mod saving;
#[cfg(unix)]
mod shell;
mod slips;
mod tables;
mod traps;
mod unannounced;
mod windows;
