//! Proofs and searches whose cost follows the number of distinct subtrees, and not of nodes.

mod calm;
pub mod proofs;
mod resting;
pub mod scheduled;
mod tree;
mod ways;
