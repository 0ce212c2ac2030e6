//! The searches that list the configurations of a running system.

mod digraph;
pub mod explorer;
mod fairness;
pub mod oscillation;
pub mod requirements;
mod store;
