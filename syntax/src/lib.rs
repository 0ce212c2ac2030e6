//! Text to tree, for plain SML and fwFSM templates alike. The tree's text always equals the input.
//!
//! A file is a run of declarations that parse independently ([`split`]), so an edit reparses only one of them.

mod format;
mod kind;
mod lexer;
mod parser;
mod screen;
mod split;
mod suggest;
mod tree;

pub use format::format;
pub use kind::Kind;
pub use lexer::{Lexeme, is_name, lex};
pub use parser::{Parse, SyntaxError, parse, parse_requirements};
pub use rowan::{TextRange, TextSize};
pub use screen::{is_standard_ml, screen};
pub use split::{line_ending, lines, split};
pub use suggest::nearest;
pub use tree::{Node, NodeView, Token};

/// The range of bytes `start..end`. Callers bound texts far below 4 GiB.
pub fn range(start: usize, end: usize) -> TextRange {
    TextRange::new(TextSize::new(start as u32), TextSize::new(end as u32))
}
