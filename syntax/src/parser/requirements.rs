//! Requirements files. Their conditions are SML's own; docs/requirements.md describes the rest.

use super::cursor::Parser;
use crate::keywords::{CLAIMS, DEVICE_LINES, PROPERTIES, REQUIREMENT_HEADS};
use crate::kind::Kind;

pub(super) const UNITS: &[&str] = &[
    "system",
    "operator",
    "device",
    "require",
    "on",
    "from",
    "may",
    "when",
    "never",
    "once_settled",
    "after",
    "reachable_again",
];

impl Parser<'_> {
    pub fn requirements_item(&mut self) {
        match REQUIREMENT_HEADS.iter().copied().find(|head| self.at_word(head)) {
            Some("system") => self.node(Kind::SystemLine, |p| {
                p.bump_keyword();
                p.target("the name of the top node");
                p.end_unit();
            }),
            Some("operator") => self.node(Kind::OperatorLine, Self::operator),
            Some("device") => self.node(Kind::Device, Self::device),
            Some(_) => self.node(Kind::Requirement, Self::requirement),
            None => {
                self.unexpected("`system`, `operator`, `device` or `require`", UNITS);
                self.skip(|p| p.starts_line(0) && p.peek(0).is_any(REQUIREMENT_HEADS));
                self.failed = false;
            }
        }
    }

    fn operator(&mut self) {
        self.bump_keyword();
        self.expect_word("sends");
        self.expect_name("a command");
        while self.eat(Kind::Comma) {
            self.expect_name("a command");
        }
        self.expect_word("to");
        self.target("the node that gets the commands");
        if !self.starts_line(0) {
            self.eat_word("once_settled");
        }
        self.end_unit();
    }

    fn device(&mut self) {
        self.bump_keyword();
        self.target("a device or its type");
        let obeys = self.eat_word("obeys");
        if !obeys && !self.eat_word("takes_any_state") {
            self.expected_word("`obeys` or `takes_any_state`", &["obeys", "takes_any_state"]);
        }
        let has_lines = obeys || self.failed;
        self.end_unit();
        while has_lines && self.peek(0).is_any(DEVICE_LINES) {
            self.node(Kind::DeviceMove, |p| {
                if p.eat_word("on") {
                    p.expect_name("a command");
                } else {
                    if p.eat_word("from") {
                        p.expect_name("a state name");
                    } else if p.eat_word("when") {
                        p.condition();
                    }
                    p.eat_word("may");
                }
                p.expect_word("move_to");
                p.ident("a state name");
                p.end_unit();
            });
        }
    }

    fn requirement(&mut self) {
        self.bump_keyword();
        let is_property = self.peek(0).is_any(PROPERTIES) && !self.peek(1).is_any(CLAIMS);
        self.expect_name("a name for the requirement");
        if is_property {
            return self.end_unit();
        }
        if self.failed {
            self.end_unit();
        }
        if self.eat_word("after") {
            if self.at_word("do") {
                self.node(Kind::Do, |p| {
                    p.bump_keyword();
                    p.expect_name("a command");
                    p.target("the node that gets the command");
                });
            } else {
                self.condition();
            }
            self.expect_word("eventually");
        } else if !CLAIMS.iter().any(|claim| self.eat_word(claim)) {
            self.expected_word("`never`, `once_settled`, `after` or `reachable_again`", CLAIMS);
        }
        self.condition();
        self.end_unit();
    }
}
