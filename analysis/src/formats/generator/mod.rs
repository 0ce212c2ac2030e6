//! What fwFSM's generator (v30r4) loses of a template. It works on lines and words, and does not parse.

pub mod deletion;
pub mod lines;
pub mod terms;
