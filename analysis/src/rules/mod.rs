//! The rules: a file for each finding or family of findings, with its wording, its quick fixes and its tests.

pub mod behaviour;
pub mod names;
pub mod project;
pub mod toolchain;
