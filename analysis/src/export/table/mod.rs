//! A machine's table: where it rests for each choice of its children's states, and what each command does.

pub mod build;
mod commands;
pub mod conditions;
pub mod data;
mod html;
mod text;
pub mod version;
mod words;
