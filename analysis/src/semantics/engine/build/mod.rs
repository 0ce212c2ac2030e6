//! Puts a transition system and its environment together.

pub mod assembly;
pub mod dynamics;
pub mod environment;
pub mod inputs;
pub mod onlookers;
pub mod participants;
pub mod symmetry;
pub mod tallies;
mod ties;
pub mod valuation;
