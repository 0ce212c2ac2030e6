//! Circuits, and the solver behind them.

pub mod circuit;
mod solver;
