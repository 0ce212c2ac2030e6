//! One machine in one context: its loops, where it rests, and what can happen at all.

mod by_tests;
pub mod cells;
pub mod distinct;
pub mod graph;
pub mod loops;
pub mod reach;
pub mod resting;
mod samples;
mod space;
mod truth_table;
mod witness;
