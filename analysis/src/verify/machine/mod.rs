//! One machine in one context: its loops, and what can happen at all.

pub mod cells;
pub mod graph;
pub mod loops;
pub mod reach;
mod samples;
mod space;
mod truth_table;
mod witness;
