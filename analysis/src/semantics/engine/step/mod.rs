//! How one configuration leads to the next.

pub mod environment;
pub mod events;
pub mod firing;
pub mod locks;
pub mod moves;
pub mod parameters;
pub mod scheduler;
pub mod viewpoint;
pub mod waking;
