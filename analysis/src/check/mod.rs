//! Runs the rules, and makes of their findings what users see.

pub mod allow;
pub mod cause;
pub mod copies;
pub mod episodes;
pub mod file;
pub mod machine;
mod missing_types;
pub mod once;
pub mod replay;
pub mod runnable;
pub mod starting;
