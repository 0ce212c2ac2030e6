//! The parser's place in the tokens, tree building, and errors.

use crate::error::SyntaxError;
use crate::keywords::{HEADS, STATE_TESTS, TESTS};
use crate::kind::Kind;
use crate::lexer::{Lexeme, lex};
use crate::suggest::nearest;
use crate::tree::{Parse, range};
use rowan::{Checkpoint, GreenNodeBuilder, NodeCache};

/// Bounds the recursion here and in everything that walks a tree.
const MAX_NESTING: usize = 200;

#[derive(Clone, Copy)]
struct Word {
    lexeme: usize,
    first_on_line: bool,
}

pub(super) struct Parser<'a> {
    lexemes: Vec<Lexeme<'a>>,
    /// The lexemes that are not trivia.
    words: Vec<Word>,
    next_word: usize,
    next_lexeme: usize,
    builder: GreenNodeBuilder<'a>,
    errors: Vec<SyntaxError>,
    nesting: usize,
    /// Whether the current unit has had its error.
    pub failed: bool,
    /// The rest of an action was passed over, so nobody knows whether its blocks are closed.
    pub skipped_rest: bool,
    /// Words that open a unit only here, such as instructions inside an action.
    pub further_units: &'static [&'static str],
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, cache: &'a mut NodeCache) -> Self {
        // Usual text has a lexeme to every four or five bytes, and growing the list would copy it many times.
        let mut lexemes = Vec::with_capacity(text.len() / 4);
        lexemes.extend(lex(text));
        let mut words = Vec::with_capacity(lexemes.len() / 2 + 1);
        let mut first_on_line = true;
        for (lexeme, token) in lexemes.iter().enumerate() {
            if !token.kind.is_trivia() {
                words.push(Word { lexeme, first_on_line });
                first_on_line = false;
            }
            first_on_line |= token.kind == Kind::Newline;
        }
        let mut builder = GreenNodeBuilder::with_cache(cache);
        builder.start_node(raw(Kind::File));
        let errors = Vec::new();
        Parser {
            lexemes,
            words,
            next_word: 0,
            next_lexeme: 0,
            builder,
            errors,
            nesting: 0,
            failed: false,
            skipped_rest: false,
            further_units: &[],
        }
    }

    pub fn finish(mut self) -> Parse {
        self.flush_trivia();
        self.builder.finish_node();
        self.errors.sort_by_key(|error| error.range.start());
        Parse { green: self.builder.finish(), errors: self.errors }
    }

    pub fn peek(&self, ahead: usize) -> Lexeme<'a> {
        match self.words.get(self.next_word + ahead) {
            Some(word) => self.lexemes[word.lexeme],
            None => Lexeme { kind: Kind::End, text: "", start: self.lexemes.last().map_or(0, Lexeme::end) },
        }
    }

    pub fn at(&self, kind: Kind) -> bool {
        self.peek(0).kind == kind
    }

    pub fn at_word(&self, word: &str) -> bool {
        self.peek(0).is(word)
    }

    pub fn starts_line(&self, ahead: usize) -> bool {
        self.words.get(self.next_word + ahead).is_none_or(|word| word.first_on_line)
    }

    /// At `state:` or the like, even with the colon forgotten.
    pub fn at_head(&self, heads: &[&str]) -> bool {
        let (head, next) = (self.peek(0), self.peek(1));
        let names_something = || matches!(next.kind, Kind::Name | Kind::Prefix) && !next.is_any(TESTS);
        self.starts_line(0)
            && head.is_any(heads)
            && (head.kind == Kind::Keyword || (!self.starts_line(1) && names_something()))
    }

    pub fn at_unit(&self) -> bool {
        self.starts_line(0)
            && (self.at(Kind::End)
                || self.at_word("when")
                || self.at_head(HEADS)
                || self.peek(0).is_any(self.further_units))
    }

    /// At a name that belongs to the current unit. A state may be called `WAIT`, and may begin a line of a list.
    pub fn at_name(&self) -> bool {
        let next = self.peek(1);
        let used_as_name = || {
            matches!(next.kind, Kind::Comma | Kind::CloseBrace | Kind::CloseParen | Kind::Relation | Kind::Dot)
                || next.is_any(STATE_TESTS)
        };
        self.at(Kind::Name) && (!self.at_unit() || used_as_name())
    }

    fn flush_trivia(&mut self) {
        let until = self.words.get(self.next_word).map_or(self.lexemes.len(), |word| word.lexeme);
        for trivia in &self.lexemes[self.next_lexeme..until] {
            self.builder.token(raw(trivia.kind), trivia.text);
        }
        self.next_lexeme = until;
    }

    fn bump_as(&mut self, kind: Kind) {
        if !self.at(Kind::End) {
            self.flush_trivia();
            self.builder.token(raw(kind), self.peek(0).text);
            self.next_word += 1;
            self.next_lexeme += 1;
        }
    }

    pub fn bump(&mut self) {
        self.bump_as(self.peek(0).kind);
    }

    pub fn bump_keyword(&mut self) {
        self.bump_as(Kind::Keyword);
    }

    pub fn eat(&mut self, kind: Kind) -> bool {
        let found = !self.failed && self.at(kind);
        if found {
            self.bump();
        }
        found
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        let found = !self.failed && self.at(Kind::Name) && self.at_word(word);
        if found {
            self.bump_keyword();
        }
        found
    }

    pub fn expect(&mut self, kind: Kind, what: &str) {
        if !self.eat(kind) {
            self.expected(what);
        }
    }

    pub fn expect_word(&mut self, word: &str) {
        if !self.eat_word(word) {
            self.expected_word(&format!("`{word}`"), &[word]);
        }
    }

    pub fn expect_name(&mut self, what: &str) {
        if !self.failed && self.at_name() { self.bump() } else { self.expected(what) }
    }

    pub fn checkpoint(&mut self) -> Checkpoint {
        self.flush_trivia();
        self.builder.checkpoint()
    }

    pub fn node(&mut self, kind: Kind, parts: impl FnOnce(&mut Self)) {
        let start = self.checkpoint();
        self.node_at(start, kind, parts);
    }

    pub fn node_at(&mut self, start: Checkpoint, kind: Kind, parts: impl FnOnce(&mut Self)) {
        self.builder.start_node_at(start, raw(kind));
        parts(self);
        self.builder.finish_node();
    }

    /// Runs `parts` one level deeper, or reports that the text nests too deeply and returns false.
    pub fn nested(&mut self, parts: impl FnOnce(&mut Self)) -> bool {
        if self.nesting == MAX_NESTING {
            self.error(format!("this is nested more than {MAX_NESTING} levels deep"));
            return false;
        }
        self.nesting += 1;
        parts(self);
        self.nesting -= 1;
        true
    }

    pub fn error(&mut self, message: String) {
        self.error_at(self.peek(0), message);
    }

    pub fn error_at(&mut self, place: Lexeme, message: String) {
        if !std::mem::replace(&mut self.failed, true) && !self.skipped_rest {
            self.errors.push(SyntaxError { range: range(place.start, place.end()), message });
        }
    }

    pub fn expected(&mut self, what: &str) {
        self.expected_word(what, &[]);
    }

    /// Says what was expected, and which of `words` the text looks like.
    pub fn expected_word(&mut self, what: &str, words: &[&str]) {
        if self.failed {
            return;
        }
        let previous = self.next_word.checked_sub(1).map(|word| self.words[word].lexeme);
        match previous {
            Some(previous) if self.at_unit() => {
                let hidden = self.lexemes[previous + 1..].iter().find(|lexeme| lexeme.kind != Kind::Whitespace);
                let previous = self.lexemes[previous];
                let hint = if hidden.is_some_and(|next| next.text.starts_with("!=")) { NOT_EQUAL_HINT } else { "" };
                self.error_at(previous, format!("expected {what} after {}{hint}", quote(previous.text)));
            }
            _ => self.unexpected(what, words),
        }
    }

    /// Blames the next token, even where it opens a unit.
    pub fn unexpected(&mut self, what: &str, words: &[&str]) {
        let found = self.peek(0);
        let typed = found.text.split(':').next().filter(|_| found.kind == Kind::Name);
        let near = typed.and_then(|typed| nearest(typed, words.iter().copied())).filter(|near| !found.is(near));
        let hint = near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
        self.error(format!("expected {what}, found {}{hint}", describe(found)));
    }

    /// Puts the next token, and all up to where `stop` holds, in an error node.
    pub fn skip(&mut self, stop: impl Fn(&Self) -> bool) {
        self.node(Kind::Error, |p| {
            p.bump();
            while !p.at(Kind::End) && !stop(p) {
                p.bump();
            }
        });
    }

    /// Ends a unit. The real translator silently drops most text that is left on its line.
    pub fn end_unit(&mut self) {
        if !self.starts_line(0) && !self.failed {
            self.unexpected("the end of the line", &[]);
        }
        if self.failed && !self.at_unit() {
            self.skip(Self::at_unit);
        }
        self.failed = false;
    }
}

const NOT_EQUAL_HINT: &str = "; `!` starts a comment, so write `<>` for \"not equal\"";

fn raw(kind: Kind) -> rowan::SyntaxKind {
    rowan::SyntaxKind(kind as u16)
}

fn describe(found: Lexeme) -> String {
    let first = found.text.chars().next().unwrap_or(' ');
    match found.kind {
        Kind::End => "the end of the file".into(),
        Kind::UnclosedString => "a string with no closing quote".into(),
        Kind::Unknown if first.is_ascii_digit() => format!("{} (a name cannot start with a digit)", quote(found.text)),
        Kind::Unknown if matches!(first, '\u{2018}'..='\u{201f}' | '«' | '»') => {
            format!(
                "the curly quote {first} (U+{:04X}), as word processors write it; SML needs a straight `\"`",
                u32::from(first)
            )
        }
        Kind::Unknown if first.is_whitespace() => {
            format!(
                "the character U+{:04X}, a special blank that SML does not take; type a plain one",
                u32::from(first)
            )
        }
        Kind::Unknown if !first.is_ascii_graphic() => {
            format!("the character U+{:04X}, which SML allows only in comments and strings", u32::from(first))
        }
        _ => quote(found.text),
    }
}

fn quote(text: &str) -> String {
    const LONGEST: usize = 60;
    match text.char_indices().nth(LONGEST) {
        Some((cut, _)) => format!("`{}...`", &text[..cut]),
        None => format!("`{text}`"),
    }
}
