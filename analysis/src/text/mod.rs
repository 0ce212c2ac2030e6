//! Lines, edits and wording: what knows text and nothing else.

pub mod edits;
pub mod hash;
pub mod indentation;
pub mod lines;
pub mod markdown;
pub mod markup;
pub mod wording;
