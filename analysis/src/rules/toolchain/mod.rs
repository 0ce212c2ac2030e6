//! Text that fwFSM's generator, the translator or the state manager refuses, loses or misreads.

pub mod crashes;
pub mod generation;
pub mod mistranslated;
pub mod style;
pub mod syntax;
pub mod value_types;
