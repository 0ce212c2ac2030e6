//! Text to tree, for plain SML and fwFSM templates alike. The tree's text always equals the input.
//!
//! A file is a run of declarations that parse independently ([`split`]), so an edit reparses only one of them.
//! `ast`, `keywords` and `first_piece` are for smi-analysis alone, and change with the language.

#[doc(hidden)]
pub mod ast;
mod error;
mod format;
#[doc(hidden)]
pub mod keywords;
mod kind;
mod lexer;
mod parser;
mod screen;
mod split;
mod suggest;
mod tree;
mod view;

pub use error::SyntaxError;
pub use format::{LONGEST_LINE, format};
pub use kind::Kind;
pub use lexer::{Lexeme, is_name, lex};
pub use parser::{parse, parse_requirements};
pub use rowan::{TextRange, TextSize};
pub use screen::{has_sml_line, is_standard_ml, screen};
pub use split::{first_piece, line_ending, lines, split};
pub use suggest::{nearest, slip_for};
pub use tree::{Node, NodeView, Parse, Token, range};
