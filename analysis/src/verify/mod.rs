//! Questions about behaviour, answered in terms of the model alone: no positions, no wording, no database.

pub mod budget;
pub mod command_loops;
pub mod decision_list;
pub mod explicit;
pub mod hunt;
pub mod machine;
pub mod modular;
pub mod proofs;
pub mod reduce;
pub mod sat;
pub mod system;
