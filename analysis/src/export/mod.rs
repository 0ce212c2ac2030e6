//! Machines and systems in other languages.

pub mod graph;
