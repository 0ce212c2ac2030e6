//! The fixes that users are offered, and the search for those of loops.

mod effects;
mod judge;
pub mod offers;
pub mod repair;
mod shift;
