//! Machines and systems in other languages.

pub mod choice;
pub mod colours;
pub mod extract;
pub mod graph;
pub mod models;
mod place;
pub mod requirements;
pub mod table;
