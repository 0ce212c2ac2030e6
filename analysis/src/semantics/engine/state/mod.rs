//! A transition system, and the configurations that it can be in.

pub mod lists;
pub mod selections;
pub mod system;
pub mod values;
