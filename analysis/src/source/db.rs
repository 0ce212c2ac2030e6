//! What the queries on files need of the database.

use super::parsed::Parsed;
use super::pool::Pool;

#[salsa::db]
pub trait SourceDb: salsa::Database {
    fn items(&self) -> &Pool<Parsed>;
}
