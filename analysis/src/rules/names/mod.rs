//! Names that are missing, misspelt or declared twice.

pub mod child_names;
pub mod duplicates;
mod late_lookups;
pub mod own_names;
pub mod repeated;
pub mod requirements;
pub mod stuck;
pub mod undeclared;
