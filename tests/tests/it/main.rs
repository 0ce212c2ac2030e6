//! Tests of the built binary. One test binary, so that they link once.

mod bad_input;
mod check;
mod commands;
mod layers;
mod manual;
mod protocol;
mod saved_files;
mod slips;
mod traps;
