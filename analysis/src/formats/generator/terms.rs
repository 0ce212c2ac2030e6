//! What the generator needs of each `$` term.

use smi_syntax::keywords::TESTS;
use smi_syntax::{Kind, Lexeme};
use std::ops::Range;

/// A way in which a line is lost or changed, whatever children a node has.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Slip {
    /// A keyword or prefix in the wrong case, or with no blank after it.
    Spelling {
        word: Range<usize>,
        correct: String,
    },
    ElseIf,
    /// The line has a `$`, and does not begin its statement. With where that begins.
    Continuation(usize),
    /// A `$` that begins no term: in a comment or a string.
    Dollar(usize),
    /// `$(p)`.
    Variable(Range<usize>),
    /// In a comment or string after the type of an instruction.
    Dot(usize),
    /// No blank follows a type's name, which ends here.
    Glued(usize),
    Subtype(Range<usize>),
    /// Tests that have no parentheses of their own.
    Unbracketed(Vec<Range<usize>>),
    /// The generator does not know the word that ends this condition, and reads on.
    Unended(Range<usize>),
    /// A `$` in a comment, and the first word of the code that is lost with it.
    Swallowed {
        dollar: usize,
        word: Range<usize>,
        is_only_in_v34: bool,
    },
    /// No blank stands between a cast and the `$` here.
    GluedToCast(usize),
}

/// `$ANY$T` among the tokens of a statement.
pub struct TypeTerm<'a> {
    pub first: usize,
    pub name: Lexeme<'a>,
}

pub fn span(lexeme: &Lexeme) -> Range<usize> {
    lexeme.start..lexeme.end()
}

pub fn type_terms<'a>(tokens: &[Lexeme<'a>]) -> Vec<TypeTerm<'a>> {
    let term = |(first, pair): (usize, &[Lexeme<'a>])| {
        (pair[0].kind == Kind::Prefix && pair[1].kind == Kind::Name).then(|| TypeTerm { first, name: pair[1] })
    };
    tokens.windows(2).enumerate().filter_map(term).collect()
}

/// A `$` of the line that is no term's.
pub fn stray_dollar(tokens: &[Lexeme], at: usize) -> Slip {
    match tokens.windows(4).find(|it| it[0].start == at && it[1].kind == Kind::OpenParen) {
        Some(variable) => Slip::Variable(at..variable[3].end()),
        None => Slip::Dollar(at),
    }
}

fn spelling(word: &Lexeme, in_case: fn(&char) -> char) -> Option<Slip> {
    let correct = || word.text.chars().map(|it| in_case(&it));
    correct().ne(word.text.chars()).then(|| Slip::Spelling { word: span(word), correct: correct().collect() })
}

fn of_term(tokens: &[Lexeme], term: &TypeTerm) -> Option<Slip> {
    let prefix = &tokens[term.first];
    let subtype = || term.name.text.contains("_&").then(|| Slip::Subtype(span(&term.name)));
    spelling(prefix, char::to_ascii_uppercase).or_else(subtype)
}

/// For a `do`, `set` or `wait` whose line is `line`. The type's name is taken to run from the first `$` to a dot, or
/// else to a blank, a comma, a parenthesis or the end of the line.
pub fn of_instruction(text: &str, line: Range<usize>, tokens: &[Lexeme]) -> Option<Slip> {
    let (dollar, terms) = (line.start + text[line.clone()].find('$')?, type_terms(tokens));
    if terms.first().is_none_or(|term| tokens[term.first].start != dollar) {
        return Some(stray_dollar(tokens, dollar));
    }
    terms.iter().find_map(|term| {
        let end = term.name.end();
        of_term(tokens, term).or_else(|| match text[end..line.end].find('.') {
            Some(0) => None,
            Some(dot) => Some(Slip::Dot(end + dot)),
            None => (!text[end..].starts_with([' ', ',', ')', '\r', '\n'])).then_some(Slip::Glued(end)),
        })
    })
}

/// The generator cuts a condition at its parentheses, and replaces each piece that has a `$` with one test. Only the
/// `$T` of a `$T.P` is replaced where it stands.
pub fn of_condition(text: &str, tokens: &[Lexeme]) -> Option<Slip> {
    let mut unbracketed = Vec::new();
    for term in type_terms(tokens) {
        let rest = &tokens[term.first + 2..];
        if rest.first().is_some_and(|it| it.kind == Kind::Dot) {
            let (before, prefix) = (&tokens[term.first - 1], &tokens[term.first]);
            let is_glued = before.kind == Kind::CloseParen && before.end() == prefix.start;
            match of_term(tokens, &term).or(is_glued.then_some(Slip::GluedToCast(prefix.start))) {
                None => continue,
                slip => return slip,
            }
        }
        let word = rest.first().filter(|word| word.is_any(TESTS))?;
        let glued = || (!text[term.name.end()..].starts_with(' ')).then_some(Slip::Glued(term.name.end()));
        if let Some(slip) = of_term(tokens, &term).or_else(glued).or_else(|| spelling(word, char::to_ascii_lowercase)) {
            return Some(slip);
        }
        let next =
            rest.iter().find(|it| matches!(it.kind, Kind::OpenParen | Kind::CloseParen | Kind::Prefix | Kind::Dot));
        if tokens[term.first - 1].kind != Kind::OpenParen || next.is_none_or(|it| it.kind != Kind::CloseParen) {
            let last = match rest.get(1) {
                _ if word.text.ends_with("empty") => word,
                Some(open) if open.kind == Kind::OpenBrace => rest.iter().find(|it| it.kind == Kind::CloseBrace)?,
                state => state?,
            };
            unbracketed.push(tokens[term.first].start..last.end());
        }
    }
    (!unbracketed.is_empty()).then_some(Slip::Unbracketed(unbracketed))
}
