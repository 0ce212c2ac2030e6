//! Conditions, and the names and values in them. `not` binds tighter than `and`, and `and` tighter than `or`.

use super::cursor::Parser;
use crate::keywords::{EMPTY_TESTS, STATE_TESTS, TESTS};
use crate::kind::Kind;

impl Parser<'_> {
    pub fn condition(&mut self) {
        self.chain(Kind::Or, "or", |p| p.chain(Kind::And, "and", Self::negation));
    }

    /// One flat node for a run of the same operator, so that a long condition is not a deep tree.
    fn chain(&mut self, kind: Kind, operator: &str, term: fn(&mut Self)) {
        if self.failed || (self.at_unit() && !self.at_name()) {
            return self.expected("a condition");
        }
        let start = self.checkpoint();
        term(self);
        if !self.failed && self.at_word(operator) {
            self.node_at(start, kind, |p| {
                while p.eat_word(operator) {
                    term(p);
                }
            });
        }
    }

    fn negation(&mut self) {
        if self.at_word("not") && !self.peek(1).is_any(STATE_TESTS) {
            self.node(Kind::Not, |p| {
                p.bump_keyword();
                p.nested(Self::negation);
            });
        } else if self.at(Kind::OpenParen) && !self.at_cast() {
            self.node(Kind::Paren, |p| {
                p.bump();
                p.nested(Self::condition);
                if !p.eat(Kind::CloseParen) {
                    p.expected_word("`)`, `and` or `or`", &["and", "or"]);
                }
            });
        } else if self.at_comparison() {
            self.node(Kind::Comparison, |p| {
                p.operand();
                p.expect(Kind::Relation, "`==`, `<>`, `<`, `>`, `<=` or `>=`");
                p.operand();
            });
        } else if self.at_name() || self.at(Kind::Prefix) {
            self.test();
        } else {
            self.expected("a condition");
        }
    }

    fn at_variable(&self) -> bool {
        self.peek(0).text == "$" && self.peek(1).kind == Kind::OpenParen
    }

    fn at_comparison(&self) -> bool {
        let is_of_type = self.at(Kind::Prefix) && self.peek(2).kind == Kind::Dot;
        let after_name = self.peek(if self.at_variable() { 4 } else { 1 + usize::from(is_of_type) }).kind;
        match self.peek(0).kind {
            Kind::Number | Kind::String | Kind::Operator | Kind::OpenParen => true,
            Kind::Name | Kind::Prefix => matches!(after_name, Kind::Relation | Kind::Dot | Kind::Equals),
            _ => false,
        }
    }

    fn test(&mut self) {
        let start = self.checkpoint();
        self.target("an object, set or type");
        if !self.failed && self.peek(0).is_any(EMPTY_TESTS) {
            return self.node_at(start, Kind::EmptyTest, Self::bump_keyword);
        }
        self.node_at(start, Kind::StateTest, |p| {
            if !p.eat_word("in_state") && !p.eat_word("not_in_state") {
                p.expected_word("`in_state` or `not_in_state`", TESTS);
            } else if p.at(Kind::OpenBrace) {
                p.name_list("a state name", Self::expect_name, false);
            } else {
                p.expect_name("a state name or a `{...}` list of states");
            }
        });
    }

    pub fn target(&mut self, what: &str) {
        if self.failed || !(self.at_name() || self.at(Kind::Prefix)) {
            return self.expected(what);
        }
        self.node(Kind::Target, |p| {
            let of_set = p.eat_word("any_in") || p.eat_word("all_in");
            p.element(if of_set { "a set name" } else { what });
        });
    }

    /// A name, or `$(p)`.
    pub fn element(&mut self, what: &str) {
        if self.failed || !self.at_variable() {
            return self.ident(what);
        }
        self.node(Kind::Variable, |p| {
            p.bump();
            p.bump();
            p.expect_name("a parameter name");
            p.expect(Kind::CloseParen, "`)`");
        });
    }

    pub fn ident(&mut self, what: &str) {
        if self.failed || !(self.at_name() || self.at(Kind::Prefix)) {
            return self.expected(what);
        }
        self.node(Kind::Ident, |p| {
            while p.at(Kind::Prefix) {
                let prefix = p.peek(0);
                p.bump();
                if p.peek(0).start != prefix.end() {
                    return p.error_at(prefix, format!("expected a type name right after `{}`", prefix.text));
                }
            }
            p.expect_name(what);
        });
    }

    pub fn at_cast(&self) -> bool {
        self.at(Kind::OpenParen)
            && self.peek(1).is_any(&["int", "float", "string", "i", "f", "s"])
            && self.peek(2).kind == Kind::CloseParen
    }

    pub fn cast(&mut self) {
        self.node(Kind::Cast, |p| {
            p.bump();
            p.bump_keyword();
            p.bump();
        });
    }

    pub fn operand(&mut self) {
        if self.failed || (self.at_unit() && !self.at_name()) {
            return self.expected("a value");
        }
        self.node(Kind::Operand, |p| {
            if p.at_cast() {
                p.cast();
            }
            if matches!(p.peek(0).text, "-" | "+") {
                p.bump();
                p.expect(Kind::Number, "a number");
            } else if !(p.eat(Kind::Number) || p.eat(Kind::String) || p.eat(Kind::Datapoint)) {
                p.element("a value");
                p.parameter_of_owner();
            }
        });
    }

    /// `.PAR`, or the older `<PAR>`, which has no blanks and so differs from a comparison.
    fn parameter_of_owner(&mut self) {
        let [open, name, close] = [0, 1, 2].map(|ahead| self.peek(ahead));
        if self.eat(Kind::Dot) {
            self.expect_name("a parameter name");
        } else if !self.failed
            && (open.text, name.kind, close.text) == ("<", Kind::Name, ">")
            && (open.end(), name.end()) == (name.start, close.start)
        {
            (0..3).for_each(|_| self.bump());
        }
    }
}
