//! Where salsa meets the searches.

pub mod database;
