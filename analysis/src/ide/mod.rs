//! What an editor asks for, in terms of offsets. Only hover, lenses and the node tree may wait for the solver.

pub mod completion;
pub mod hover;
pub mod navigation;
pub mod node_search;
pub mod nodes;
pub mod occurrences;
pub mod rename;
mod rename_obstacles;
pub mod requirement_completion;
mod requirement_words;
mod resting;
pub mod structure;
pub mod typing;
