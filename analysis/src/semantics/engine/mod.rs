//! A running system: a node and everything below it. docs/semantics.md states the rules in words.
//!
//! All that changes is one row of small numbers, a *configuration*. All that can happen is one list of guarded
//! transitions: `compile` makes those of a machine, `intake` those of a queue, and `environment` those of devices and
//! operators. The simulator and the searches fire them (`step`), and the exports print them.

pub mod assembly;
pub mod compile;
pub mod dynamics;
pub mod environment;
pub mod events;
pub mod guards;
pub mod inputs;
pub mod intake;
pub mod lists;
pub mod locks;
pub mod moves;
pub mod parameters;
pub mod program;
pub mod running;
pub mod scheduler;
pub mod selections;
pub mod step;
pub mod transition;
pub mod twins;
pub mod values;
pub mod viewpoint;
pub mod waking;
