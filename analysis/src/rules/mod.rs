//! The rules: a file for each finding or family of findings, with its wording, its quick fixes and its tests.

pub mod allow;
pub mod child_names;
pub mod command_loop;
pub mod copies;
pub mod depth;
pub mod duplicates;
pub mod evidence;
pub mod file;
pub mod finding;
pub mod hierarchy;
pub mod local_loop;
pub mod machine;
pub mod never;
pub mod oscillation;
pub mod own_names;
pub mod placing;
pub mod repair;
pub mod replay;
pub mod requirements;
pub mod runnable;
pub mod style;
pub mod syntax;
pub mod undeclared;
pub mod witness;
