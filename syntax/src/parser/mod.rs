//! The recovering parser. SML is line oriented: a line whose first word opens a *unit* (a declaration, clause or
//! instruction) ends the unit before it. A unit gets at most one error, and parsing goes on at the next.

mod conditions;
mod cursor;
mod declarations;
mod instructions;
mod requirements;

use crate::kind::Kind;
use crate::tree::Parse;
use cursor::Parser;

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
