//! What fwFSM's generator (v30r4 and v34r24) loses of a template. It works on lines and words, and does not parse.

mod comments;
pub mod deletion;
pub mod lines;
pub mod terms;
