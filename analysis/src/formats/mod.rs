//! Files that are not SML: text in, plain data out.

pub mod csv;
pub mod dpl;
pub mod listing;
pub mod script;
