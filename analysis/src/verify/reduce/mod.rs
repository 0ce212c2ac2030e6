//! Proofs and searches whose cost follows the number of distinct subtrees, and not of nodes.

pub mod abstraction;
pub mod paths;
pub mod proofs;
pub mod quiescence;
pub mod scheduled;
pub mod termination;
