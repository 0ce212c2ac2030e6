//! What a log of the state manager says, and why each thing in it happened.

pub mod causes;
pub mod episode;
mod hangs;
pub mod reader;
mod recording;
mod replay;
mod watch;
pub mod why;
