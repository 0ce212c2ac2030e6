//! The fixes that users are offered, and the search for those of loops.

pub mod offers;
pub mod repair;
