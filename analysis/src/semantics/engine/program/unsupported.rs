//! What keeps a system from being built, or a transition from firing.

use super::transition::Construct;
use crate::model::Name;

/// Something that the rules do not cover.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Unsupported {
    SyntaxError { machine: Name },
    TooManyInstructions { machine: Name },
    TooManyCommands,
    TooManyValues,
    TooManyQueues,
    Construct { node: Name, construct: Construct },
    MissingState { node: Name, state: Name },
    MissingSet { node: Name, set: Name },
}
