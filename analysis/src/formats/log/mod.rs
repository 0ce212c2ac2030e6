//! The state manager's logs.

pub mod line;
pub mod message;
pub mod time;
pub mod values;
