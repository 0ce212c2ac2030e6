//! The searches that list the configurations of a running system.

mod deadlock;
pub mod digraph;
pub mod explorer;
mod fairness;
pub mod judge;
pub mod oscillation;
pub mod outcome;
mod properties;
pub mod referee;
pub mod replay;
pub mod requirements;
pub mod spin;
pub mod store;
pub mod successors;
pub mod tally;

#[cfg(test)]
mod referee_tests;
