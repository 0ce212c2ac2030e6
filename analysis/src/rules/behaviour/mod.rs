//! What a machine does: loops, and code that never runs.

pub mod command_loop;
pub mod dead_code;
pub mod local_loop;
pub mod lost_lines;
pub mod oscillation;
pub mod resting;
pub mod spin;
pub mod unsent;
