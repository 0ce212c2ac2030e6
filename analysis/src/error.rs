//! Why a request could not be answered, and the sentences for the faults that lower layers report as data.

use crate::system::hierarchy::TreeFlaw;
use crate::system::lookup::Unbound;
use crate::text::wording::{did_you_mean, shortened};
use std::fmt::{self, Display, Formatter};

impl Display for TreeFlaw {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            TreeFlaw::Unreadable(message) => f.write_str(message),
            TreeFlaw::TwoTypes { node, here, first } => {
                write!(f, "node `{node}` has type `{here}` here, but it already has type `{first}`")
            }
            TreeFlaw::ParentWithoutRow { node, parent, near } => {
                write!(f, "`{parent}`, the parent of `{node}`, has no row of its own{}", did_you_mean(near.as_deref()))
            }
            TreeFlaw::Cycle { node, above } => {
                write!(
                    f,
                    "the hierarchy has a cycle: {node} is below {}",
                    shortened(above, 8).join(", which is below ")
                )
            }
        }
    }
}

impl Display for Unbound {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Unbound::NoSystemLine => f.write_str("this file names no system: begin it with `system TOP_NODE`"),
            Unbound::NoNodes(name) => {
                write!(f, "this system has no node `{name}`; templates need a hierarchy to have nodes")
            }
            Unbound::NoSuchNode { name, near } => {
                write!(f, "this system has no node `{name}`{}", did_you_mean(near.as_deref()))
            }
        }
    }
}
