//! Names, nodes, and each machine's contexts.

pub mod binding;
pub mod catalog;
pub mod context;
mod csv;
pub mod domain;
pub mod dpl;
pub mod generated;
pub mod hierarchy;
pub mod network;
mod plain_context;
pub mod scope;
mod template_context;
