//! The bodies of actions and functions.

use super::cursor::Parser;
use crate::keywords::{HEADS, INSTRUCTIONS};
use crate::kind::Kind;
use crate::lexer::Lexeme;

const IF_CLOSERS: &[&str] = &["else", "elseif", "endif", "end"];

impl Parser<'_> {
    fn at_body_end(&self) -> bool {
        self.at(Kind::End) || self.at_head(HEADS) || (self.starts_line(0) && self.at_word("when"))
    }

    pub fn block(&mut self, closers: &[&str]) {
        let at_end = |p: &Self| p.at_body_end() || p.peek(0).is_any(closers);
        if at_end(self) {
            return;
        }
        self.node(Kind::Block, |p| {
            while !at_end(p) {
                p.instruction();
            }
        });
    }

    fn instruction(&mut self) {
        let word = INSTRUCTIONS.iter().copied().find(|word| self.at_word(word)).unwrap_or_default();
        let (kind, parts): (Kind, fn(&mut Self)) = match word {
            "if" => return self.compound(Kind::If, Self::if_chain),
            "for" => return self.compound(Kind::For, Self::for_block),
            "wait_for" => return self.compound(Kind::WaitFor, Self::wait_for),
            "move_to" | "endinstate" | "terminate_action" => {
                return self.node(Kind::MoveTo, |p| {
                    p.move_to();
                    p.end_unit();
                });
            }
            "do" => (Kind::Do, |p| {
                p.expect_name("a command name");
                p.arguments();
                p.target("the object, `all_in SET` or `$ALL$Type` that gets the command");
            }),
            "call" => (Kind::Call, |p| {
                p.expect_name("a function name");
                p.arguments();
            }),
            "wait" => (Kind::Wait, Self::wait_list),
            "insert" => (Kind::Insert, |p| p.membership("in")),
            "remove" => (Kind::Remove, |p| p.membership("from")),
            "remove_all" | "removeall" => (Kind::RemoveAll, |p| {
                p.expect_word("from");
                p.element("a set name");
            }),
            "create_object" => (Kind::Create, |p| {
                p.element("an object name");
                p.expect_word("of_class");
                p.ident("a class name");
            }),
            "destroy_object" => (Kind::Destroy, |p| p.element("an object name")),
            "set" => (Kind::Set, Self::assignment),
            "sleep" => (Kind::Sleep, Self::operand),
            "report" => (Kind::Report, Self::report),
            _ => return self.stray(word),
        };
        self.node(kind, |p| {
            p.bump_keyword();
            parts(p);
            p.end_unit();
        });
    }

    fn stray(&mut self, word: &str) {
        match word {
            "" => self.unexpected("an instruction such as `do`, `if` or `move_to`", &[INSTRUCTIONS, HEADS].concat()),
            "end_for" => self.error("this `end_for` has no `for`".into()),
            "end_wait_for" => self.error("this `end_wait_for` has no `wait_for`".into()),
            _ => self.error(format!("this `{word}` has no `if`")),
        }
        self.skip(Self::at_unit);
        self.failed = false;
    }

    fn compound(&mut self, kind: Kind, parts: fn(&mut Self)) {
        if !self.nested(|p| p.node(kind, parts)) {
            self.skip(Self::at_body_end);
            self.skipped_rest = true;
            self.failed = false;
        }
    }

    fn close(&mut self, opener: Lexeme, closer: &str) {
        if self.eat_word(closer) {
            self.end_unit();
        } else {
            self.error_at(opener, format!("this `{}` has no `{closer}`", opener.text));
            self.failed = false;
        }
    }

    fn if_chain(&mut self) {
        let opener = self.peek(0);
        let at_else_if = |p: &Self| p.at_word("else") && p.peek(1).is("if") && !p.starts_line(1);
        loop {
            self.node(Kind::Branch, |p| {
                if at_else_if(p) {
                    p.bump_keyword();
                }
                p.bump_keyword();
                p.condition();
                p.expect_word("then");
                p.end_unit();
                p.block(IF_CLOSERS);
            });
            if !at_else_if(self) && !self.at_word("elseif") {
                break;
            }
        }
        if self.at_word("else") {
            self.node(Kind::Else, |p| {
                p.bump_keyword();
                p.end_unit();
                p.block(&["endif", "end"]);
            });
        }
        if self.eat_word("end") {
            if self.starts_line(0) {
                self.expected("`if`")
            } else {
                self.expect_word("if")
            }
            self.end_unit();
        } else {
            self.close(opener, "endif");
        }
    }

    /// The syntax of the head is not published, so it is kept and not read.
    fn for_block(&mut self) {
        let opener = self.peek(0);
        self.bump_keyword();
        while !self.at_unit() {
            self.bump();
        }
        self.block(&["end_for"]);
        self.close(opener, "end_for");
    }

    fn wait_for(&mut self) {
        let opener = self.peek(0);
        self.bump_keyword();
        self.end_unit();
        while self.at_word("when") {
            self.when(true);
        }
        self.close(opener, "end_wait_for");
    }

    pub fn move_to(&mut self) {
        let is_old_form = self.at_word("terminate_action");
        self.bump_keyword();
        if is_old_form {
            self.expect(Kind::Slash, "`/state=`");
            self.expect_word("state");
            self.expect(Kind::Equals, "`=`");
        }
        self.element("a state name");
    }

    pub fn arguments(&mut self) {
        if self.failed || !self.at(Kind::OpenParen) {
            return;
        }
        self.node(Kind::Arguments, |p| {
            p.bump();
            while !p.failed && p.at_name() {
                p.node(Kind::Argument, |p| {
                    p.value_type();
                    p.bump();
                    p.expect(Kind::Equals, "`=` and a value");
                    p.operand();
                });
                if !p.eat(Kind::Comma) {
                    break;
                }
            }
            p.expect(Kind::CloseParen, "`NAME=value`, `,` or `)`");
        });
    }

    fn wait_list(&mut self) {
        self.expect(Kind::OpenParen, "`(`");
        loop {
            self.target("an object or `all_in SET`");
            if !self.eat(Kind::Comma) {
                break;
            }
        }
        self.expect(Kind::CloseParen, "`,` or `)`");
    }

    fn membership(&mut self, preposition: &str) {
        self.element("an object name");
        self.expect_word(preposition);
        self.element("a set name");
    }

    fn assignment(&mut self) {
        self.operand();
        self.expect(Kind::Equals, "`=`");
        let casts_whole_side = !self.failed && self.at_cast() && self.peek(3).kind == Kind::OpenParen;
        if casts_whole_side {
            self.cast();
        }
        let in_parentheses = !self.at_cast() && self.eat(Kind::OpenParen);
        self.operand();
        if self.eat(Kind::Operator) || self.eat(Kind::Slash) {
            self.operand();
        }
        if in_parentheses {
            self.expect(Kind::CloseParen, "`)`");
        }
    }

    fn report(&mut self) {
        const SEVERITIES: &[&str] = &["INFO", "WARNING", "ERROR", "FATAL"];
        self.expect(Kind::OpenParen, "`(`");
        if !SEVERITIES.iter().any(|severity| self.eat_word(severity)) {
            self.expected_word("`INFO`, `WARNING`, `ERROR` or `FATAL`", SEVERITIES);
        }
        self.expect(Kind::Comma, "`,`");
        self.operand();
        while self.eat(Kind::Operator) {
            self.operand();
        }
        self.expect(Kind::CloseParen, "`+` or `)`");
    }
}
