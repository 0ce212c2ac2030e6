//! Names, nodes, and each machine's contexts.

pub mod binding;
pub mod catalog;
pub mod context;
pub mod domain;
pub mod drafts;
pub mod exported;
pub mod generated;
pub mod hierarchy;
pub mod lookup;
pub mod network;
pub mod numbering;
pub mod scope;
pub mod shapes;
pub mod sight;
pub mod type_uses;
