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
use rowan::NodeCache;
use std::cell::Cell;

/// Parses a whole file, or one piece of it from [`split`](crate::split).
pub fn parse(text: &str) -> Parse {
    parse_by(text, |parser| parser.declaration())
}

pub fn parse_requirements(text: &str) -> Parse {
    parse_by(text, |parser| {
        parser.further_units = requirements::UNITS;
        parser.requirements_item();
    })
}

fn parse_by(text: &str, item: impl Fn(&mut Parser)) -> Parse {
    /// In bytes of text. After so many the cache starts anew, so that it stays small.
    const CACHE_LIFE: usize = 500_000;
    // Declarations are written in much the same words, so a thread's trees share their tokens.
    thread_local!(static CACHE: Cell<(NodeCache, usize)> = Cell::default());
    let (mut cache, age) = CACHE.take();
    let mut parser = Parser::new(text, &mut cache);
    while !parser.at(Kind::End) {
        item(&mut parser);
    }
    let parse = parser.finish();
    if age + text.len() < CACHE_LIFE {
        CACHE.set((cache, age + text.len()));
    }
    parse
}
