//! Classes, objects, sets, and what they hold down to when clauses and action heads.

use super::cursor::Parser;
use crate::keywords::{HEADS, INSTRUCTIONS};
use crate::kind::Kind;

const TOP_LEVEL: &[&str] = &["class", "object", "objectset"];
const OUTSIDE_STATE: &[&str] = &["class", "object", "objectset", "state", "subobject", "parameters", "function"];

impl Parser<'_> {
    pub fn declaration(&mut self) {
        if self.at_head(&["class"]) {
            self.node(Kind::Class, |p| {
                p.head("a class name", true);
                p.attributes();
                p.end_unit();
                p.machine_body();
            });
        } else if self.at_head(&["object"]) {
            self.node(Kind::Object, Self::object);
        } else if self.at_head(&["objectset"]) {
            self.node(Kind::ObjectSet, Self::object_set);
        } else {
            self.unexpected("`class:`, `object:` or `objectset:`", TOP_LEVEL);
            self.skip(|p| p.at_head(TOP_LEVEL));
            self.failed = false;
        }
    }

    /// `keyword: NAME`, all on one line.
    fn head(&mut self, what: &str, prefixes_allowed: bool) {
        let keyword = self.peek(0);
        self.bump_keyword();
        let has_colon = self.eat(Kind::Colon);
        if self.starts_line(0) {
            self.error_at(keyword, format!("expected {what} after `{}:`", keyword.text));
        } else if prefixes_allowed {
            self.ident(what);
        } else {
            self.expect_name(what);
        }
        if !has_colon {
            self.error_at(keyword, format!("expected `:` after `{}`", keyword.text));
        }
    }

    fn attributes(&mut self) {
        while !self.failed && self.at(Kind::Slash) {
            self.node(Kind::Attribute, |p| {
                p.bump();
                p.expect_name("an attribute such as `associated` or `initial_state`");
            });
        }
    }

    fn class_ref(&mut self) -> bool {
        let found = !self.failed && self.at_word("is_of_class");
        if found {
            self.node(Kind::ClassRef, |p| {
                p.bump_keyword();
                p.ident("a class name");
            });
        }
        found
    }

    fn object(&mut self) {
        self.head("an object name", true);
        self.attributes();
        let has_class = self.class_ref();
        if !has_class && !self.starts_line(0) {
            self.expected_word("`is_of_class` or the end of the line", &["is_of_class"]);
        }
        self.attributes();
        self.end_unit();
        if !has_class {
            self.machine_body();
        } else if self.at_unit() && !self.at(Kind::End) && !self.at_head(TOP_LEVEL) {
            self.error("an object with `is_of_class` takes its states from its class, and cannot add any".into());
            self.skip(|p| p.at_head(TOP_LEVEL));
            self.failed = false;
        }
    }

    fn object_set(&mut self) {
        self.head("a set name", true);
        let has_class = self.class_ref();
        let is_union = self.eat_word("union");
        if is_union || self.at(Kind::OpenBrace) {
            self.name_list(if is_union { "a set name" } else { "an object name" }, Self::ident, true);
        }
        if !has_class {
            self.class_ref();
        }
        self.end_unit();
    }

    /// `{A, B}`. Real files end lists with a comma, and the translator takes it.
    pub fn name_list(&mut self, what: &str, item: fn(&mut Self, &str), may_be_empty: bool) {
        if self.failed || !self.at(Kind::OpenBrace) {
            return self.expected("`{`");
        }
        self.node(Kind::NameList, |p| {
            p.bump();
            if !may_be_empty || !p.at(Kind::CloseBrace) {
                item(p, what);
            }
            while p.eat(Kind::Comma) && !p.at(Kind::CloseBrace) {
                item(p, what);
            }
            p.expect(Kind::CloseBrace, "`,` or `}`");
        });
    }

    fn machine_body(&mut self) {
        let (mut has_state, mut has_parameters) = (false, false);
        while !self.at(Kind::End) && !self.at_head(TOP_LEVEL) {
            if self.at_head(&["state"]) {
                has_state = true;
                self.node(Kind::State, Self::state);
            } else if self.at_head(&["parameters"]) {
                if std::mem::replace(&mut has_parameters, true) || has_state {
                    self.complain("`parameters:` must stand once, before the first state");
                }
                self.node(Kind::Parameters, |p| {
                    p.bump_keyword();
                    p.expect(Kind::Colon, "`:`");
                    let in_parentheses = p.eat(Kind::OpenParen);
                    p.parameters();
                    if in_parentheses {
                        p.expect(Kind::CloseParen, "`,` or `)`");
                    }
                    p.end_unit();
                });
            } else if self.at_head(&["function"]) {
                self.node(Kind::Function, |p| p.routine("a function name"));
            } else if self.at_head(&["subobject"]) {
                self.node(Kind::Subobject, |p| {
                    p.head("a name", false);
                    p.end_unit();
                });
            } else {
                self.unexpected("`state:`", HEADS);
                self.skip(|p| p.at_head(OUTSIDE_STATE));
                self.failed = false;
            }
        }
    }

    /// An error about where a unit stands. The unit itself is still parsed.
    fn complain(&mut self, message: &str) {
        self.error(message.into());
        self.failed = false;
    }

    fn state(&mut self) {
        self.head("a state name", false);
        self.attributes();
        self.end_unit();
        let mut has_action = false;
        while !self.at(Kind::End) && !self.at_head(OUTSIDE_STATE) {
            if self.at_word("when") {
                if std::mem::take(&mut has_action) {
                    self.complain("a when clause must stand before the actions of its state");
                }
                self.when(false);
            } else if self.at_head(&["action"]) {
                has_action = true;
                self.node(Kind::Action, |p| p.routine("an action name"));
            } else {
                self.unexpected("`when`, `action:` or `state:`", &["when", "action", "state", "object", "class"]);
                self.skip(Self::at_unit);
                self.failed = false;
            }
        }
    }

    pub fn when(&mut self, in_wait_for: bool) {
        self.node(Kind::When, |p| {
            p.bump_keyword();
            p.condition();
            p.response(in_wait_for);
            p.end_unit();
        });
    }

    fn response(&mut self, in_wait_for: bool) {
        if self.failed {
            return;
        }
        if self.peek(0).is_any(&["move_to", "endinstate", "terminate_action"]) {
            self.node(Kind::MoveTo, Self::move_to);
        } else if in_wait_for && self.at_word("continue") {
            self.node(Kind::Continue, Self::bump_keyword);
        } else if in_wait_for {
            self.expected_word("`move_to` or `continue`", &["move_to", "continue"]);
        } else if self.at_word("do") {
            self.node(Kind::Do, |p| {
                p.bump_keyword();
                p.expect_name("an action name");
                p.arguments();
            });
        } else if self.at_word("stay_in_state") {
            self.node(Kind::Stay, |p| {
                p.bump_keyword();
                if !p.starts_line(0) {
                    p.eat(Kind::Name);
                }
            });
        } else {
            self.expected_word("`move_to`, `do` or `stay_in_state`", &["move_to", "do", "stay_in_state", "and", "or"]);
        }
    }

    /// An action or a function.
    fn routine(&mut self, what: &str) {
        self.further_units = INSTRUCTIONS;
        self.head(what, false);
        if !self.failed && self.at(Kind::OpenParen) {
            self.node(Kind::Parameters, |p| {
                p.bump();
                if !p.at(Kind::CloseParen) {
                    p.parameters();
                }
                p.expect(Kind::CloseParen, "`,` or `)`");
            });
        }
        self.end_unit();
        self.block(&[]);
        self.further_units = &[];
        self.skipped_rest = false;
    }

    /// The type before a parameter's name, if there is one.
    pub fn value_type(&mut self) {
        if self.peek(0).is_any(&["int", "float", "string"]) && self.peek(1).kind == Kind::Name && !self.starts_line(1) {
            self.bump_keyword();
        }
    }

    fn parameters(&mut self) {
        loop {
            if self.failed || !self.at_name() {
                return self.expected("a parameter name");
            }
            self.node(Kind::Parameter, |p| {
                p.value_type();
                p.bump();
                if p.eat(Kind::Equals) {
                    p.operand();
                }
            });
            if !self.eat(Kind::Comma) {
                return;
            }
        }
    }
}
