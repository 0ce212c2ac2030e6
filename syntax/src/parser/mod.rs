//! The recovering parser. SML is line oriented: a line whose first word opens a *unit* (a declaration, clause or
//! instruction) ends the unit before it. A unit gets at most one error, and parsing goes on at the next.

mod conditions;
mod cursor;
mod declarations;
mod instructions;
mod requirements;

use crate::{Kind, Node, TextRange};
use cursor::Parser;
use rowan::GreenNode;

pub(crate) const TEST_WORDS: &[&str] = &["in_state", "not_in_state", "empty", "is_empty", "not_empty"];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SyntaxError {
    pub range: TextRange,
    pub message: String,
}

#[derive(Debug, Clone)]
pub struct Parse {
    green: GreenNode,
    pub errors: Vec<SyntaxError>,
}

impl Parse {
    pub fn root(&self) -> Node {
        Node::new_root(self.green.clone())
    }
}

/// Parses a whole file, or one piece of it from [`split`](crate::split).
pub fn parse(text: &str) -> Parse {
    let mut parser = Parser::new(text);
    while !parser.at(Kind::End) {
        parser.declaration();
    }
    parser.finish()
}

pub fn parse_requirements(text: &str) -> Parse {
    let mut parser = Parser::new(text);
    parser.further_units = requirements::UNITS;
    while !parser.at(Kind::End) {
        parser.requirements_item();
    }
    parser.finish()
}
