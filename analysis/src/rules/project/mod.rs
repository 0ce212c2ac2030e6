//! Faults of the tree of nodes, and of types that stand in several files.

pub mod hierarchy;
pub mod versions;
