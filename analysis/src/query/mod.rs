//! Where salsa meets the searches: who is asked what, with which budget, and what is remembered.

pub mod checks;
pub mod command_loops;
pub mod database;
pub mod joint;
pub mod local_loops;
pub mod oscillations;
pub mod parents;
pub mod problems;
pub mod resting;

#[cfg(test)]
mod reuse_tests;
