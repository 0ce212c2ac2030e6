//! The searches that list the configurations of a running system.

mod deadlock;
mod digraph;
pub mod explorer;
mod fairness;
mod judge;
pub mod oscillation;
pub mod outcome;
pub mod requirements;
mod store;
pub mod successors;
