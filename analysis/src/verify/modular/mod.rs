//! Thread-modular proofs: each kind of node is followed on its own, against all that its parent may send and its
//! children may show. The cost follows the number of distinct places in the tree, and not of nodes.
//!
//! Time is cut into *epochs*. One begins at the start, or when the settled system gets a command. All is an
//! over-approximation of the real runs. docs/proofs.md has the arguments.

pub mod courses;
pub mod dead_end;
pub mod epoch;
pub mod flow;
mod local;
pub mod reach;
pub mod recipe;
pub mod settling;
pub mod skeleton;
pub mod state_set;
pub mod steps;
mod ties;
