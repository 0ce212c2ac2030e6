//! Proofs whose cost follows the number of distinct subtrees, and not of nodes. They take no account of what has
//! happened before.

pub mod abstraction;
pub mod paths;
pub mod quiescence;
pub mod shapes;
pub mod termination;
pub mod test_bits;
pub mod waits;
