//! A running system for people: which one, stepping through it, and what its searches found.

mod advice;
mod assumptions;
mod by_hand;
mod cause;
pub mod caveats;
pub mod clauses;
pub mod event;
mod folding;
pub mod inspection;
pub mod log;
pub mod narration;
mod outlook;
pub mod reply;
pub mod scenario;
pub mod session;
pub mod sources;
pub mod stepping;
pub mod trace;
pub mod verdicts;
pub mod watch;
