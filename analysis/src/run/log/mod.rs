//! What a log of the state manager says, and why each thing in it happened.

pub mod causes;
mod chains;
mod ending;
pub mod episode;
mod follower;
mod hangs;
mod hindsight;
mod motive;
mod outcomes;
pub mod owner;
pub mod question;
pub mod reader;
mod recording;
mod remarks;
mod replay;
mod rosters;
mod shortlist;
pub mod step;
pub mod summary;
mod watch;
