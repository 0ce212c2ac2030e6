//! Tests through the crate's public face. One binary, so that they link once.

mod brute_force;
mod busy_loops;
mod command_loops;
mod editing;
mod exports;
mod extraction;
mod fixes;
mod fixture;
mod generated;
mod hierarchy;
mod ide;
mod incremental;
mod loops;
mod model_checkers;
mod oscillations;
mod pages;
mod plain_engine;
mod plain_judge;
mod random;
mod reader;
mod reductions;
mod requirements;
mod resting;
mod simulator;
mod surroundings;
mod xml;
