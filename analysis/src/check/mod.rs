//! Runs the rules, and makes of their findings what users see.

pub mod allow;
pub mod cause;
pub mod copies;
pub mod episodes;
pub mod file;
pub mod machine;
pub mod once;
pub mod replay;
pub mod runnable;
