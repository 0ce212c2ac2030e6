//! Machines and systems in other languages.

pub mod graph;
pub mod models;
