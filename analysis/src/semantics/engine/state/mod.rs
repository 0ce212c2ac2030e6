//! A transition system, and the configurations that it can be in.

pub mod groups;
pub mod lists;
pub mod locks;
pub mod parameters;
pub mod selections;
pub mod system;
pub mod tallies;
pub mod values;
