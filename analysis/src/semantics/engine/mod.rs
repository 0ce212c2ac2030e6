//! A running system: a node and everything below it. docs/semantics.md states the rules in words.
//!
//! All that changes is one row of small numbers, a *configuration*. All that can happen is one list of guarded
//! transitions: `compile` makes those of a machine, `intake` those of a queue, and `environment` those of devices and
//! operators. The simulator and the searches fire them (`step/firing.rs`), and the exports print them.

pub mod build;
pub mod program;
pub mod state;
pub mod step;
