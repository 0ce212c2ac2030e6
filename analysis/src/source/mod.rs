//! The files, as salsa inputs, and their declarations.

pub mod codes;
pub mod db;
pub mod declarations;
pub mod digest;
pub mod edit;
pub mod inputs;
pub mod limits;
pub mod outline;
pub mod parsed;
pub mod pool;
pub mod readers;
pub mod span;
pub mod visibility;
