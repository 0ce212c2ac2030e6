//! Files that are not SML: text in, plain data out.

pub mod csv;
pub mod dpl;
pub mod exported;
pub mod exports;
pub mod generator;
pub mod importer;
pub mod listing;
pub mod log;
pub mod script;
pub mod spreadsheet;
pub mod write_back;
pub mod xml;
