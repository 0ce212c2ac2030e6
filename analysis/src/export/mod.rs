//! Machines and systems in other languages.

pub mod colours;
pub mod extract;
pub mod graph;
pub mod models;
