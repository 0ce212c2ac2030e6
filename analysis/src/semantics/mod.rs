//! What SML means, said once. Conditions and actions have one walk each, and the checks differ only in the logic that
//! they walk with: booleans, the bits of a circuit, or the expressions of an export.

pub mod action;
pub mod changes;
pub mod comparison;
pub mod condition;
pub mod engine;
pub mod logic;
pub mod outcome;
pub mod scene;
pub mod settling;
pub mod situation;
