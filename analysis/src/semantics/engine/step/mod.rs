//! How one configuration leads to the next.

pub mod environment;
pub mod events;
pub mod firing;
pub mod first_rules;
pub mod left_alone;
pub mod locks;
pub mod moves;
pub mod reading;
pub mod scheduler;
pub mod stand_ins;
pub mod taking;
pub mod viewpoint;
pub mod waking;
