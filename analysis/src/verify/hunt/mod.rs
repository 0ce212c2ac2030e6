//! Searches for failures in large systems. Their runs are real ones, on the real nodes, but they have only some of them,
//! so they prove nothing.

pub mod miniatures;
pub mod player;
mod random;
pub mod scheduled;
mod shrunken;
pub mod way_out;
