//! What a log of the state manager says, and why each thing in it happened.

pub mod causes;
pub mod episode;
mod follower;
mod hangs;
pub mod reader;
mod recording;
mod watch;
pub mod why;
