//! Lines for the user that are no part of a result.

use std::io::Write;

pub fn tell(message: &str) {
    writeln!(std::io::stderr(), "{}", printable(message)).ok();
}

/// Names from files must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|it: char| it.is_control() && it != '\n' && it != '\t', "\u{fffd}")
}
