//! The formatter: fwFSM's own layout. It changes blanks only, and never moves a token or comment to another line,
//! since both the translator and fwFSM's `!color:` and `!visible:` comments depend on lines.

use crate::kind::Kind;
use crate::parser::parse;
use crate::screen::screen;
use crate::split::line_ending;
use crate::tree::{Node, Token};

const STEP: usize = 4;
/// In bytes, with its ending. At a longer line the real translator stops without a word.
pub const LONGEST_LINE: usize = 1_022;

/// The formatted text, or `None` if the text has a syntax error.
pub fn format(text: &str) -> Option<String> {
    let parsed = parse(text);
    if screen(text).is_some() || !parsed.errors.is_empty() {
        return None;
    }
    let mut lines: Vec<Vec<Token>> = vec![Vec::new()];
    for token in parsed.root().descendants_with_tokens().filter_map(|part| part.into_token()) {
        match (token.kind(), lines.last_mut()) {
            (Kind::Newline, _) | (_, None) => lines.push(Vec::new()),
            (Kind::Whitespace, _) => {}
            (_, Some(line)) => line.push(token),
        }
    }
    lines.dedup_by(|line, before| line.is_empty() && before.is_empty());
    let first = lines.iter().position(|line| !line.is_empty()).unwrap_or(0);
    let end = lines.iter().rposition(|line| !line.is_empty()).map_or(0, |last| last + 1);
    let lines = &lines[first..end];

    let mut out = String::from(if text.starts_with('\u{feff}') { "\u{feff}" } else { "" });
    let ending = line_ending(text);
    for (line, indent) in lines.iter().zip(indents(lines)) {
        let mut formatted = if line.is_empty() { String::new() } else { indent };
        for (index, token) in line.iter().enumerate() {
            if let Some(before) = index.checked_sub(1) {
                formatted.push_str(gap(&line[before], token));
            }
            // Only plain blanks: in a comment of unknown encoding, what looks like another blank may be half a letter.
            formatted.push_str(if token.kind() == Kind::Comment {
                token.text().trim_end_matches([' ', '\t'])
            } else {
                token.text()
            });
        }
        let written = as_written(text, line);
        let is_too_long = formatted.len() + ending.len() > LONGEST_LINE && written.len() < formatted.len();
        out.push_str(if is_too_long { written } else { &formatted });
        out.push_str(ending);
    }
    Some(out)
}

/// Without its indentation.
fn as_written<'a>(text: &'a str, line: &[Token]) -> &'a str {
    line.first().zip(line.last()).map_or("", |(first, last)| &text[first.text_range().cover(last.text_range())])
}

/// A comment line stands with the code below it, except fwFSM's, which belong to the line above.
fn indents(lines: &[Vec<Token>]) -> Vec<String> {
    let of_code = |line: &Vec<Token>| line.first().filter(|first| first.kind() != Kind::Comment).map(indent);
    let own: Vec<Option<String>> = lines.iter().map(of_code).collect();
    let mut result = vec![String::new(); lines.len()];
    let mut below = String::new();
    for (index, own) in own.iter().enumerate().rev() {
        below = own.clone().unwrap_or(below);
        result[index].clone_from(&below);
    }
    let mut above = String::new();
    for (index, own) in own.into_iter().enumerate() {
        above = own.unwrap_or(above);
        if lines[index].first().is_some_and(is_metadata) {
            result[index].clone_from(&above);
        }
    }
    result
}

fn is_metadata(token: &Token) -> bool {
    token.kind() == Kind::Comment && ["!color:", "!visible:", "!panel:"].iter().any(|key| token.text().starts_with(key))
}

fn is_unit(node: &Node) -> bool {
    use Kind::*;
    match node.parent().map(|parent| parent.kind()) {
        Some(File | Block | If | WaitFor | State) => !matches!(node.kind(), Attribute | Block),
        Some(Class | Object) => matches!(node.kind(), State | Parameters | Function | Subobject),
        _ => false,
    }
}

fn indent(token: &Token) -> String {
    let Some(unit) = token.parent_ancestors().find(is_unit) else { return String::new() };
    let nests =
        |node: &Node| matches!(node.kind(), Kind::Class | Kind::Object | Kind::State | Kind::Block | Kind::WaitFor);
    let depth = unit.ancestors().skip(1).filter(nests).count();
    let closes = token.kind() == Kind::Keyword && matches!(unit.kind(), Kind::If | Kind::For | Kind::WaitFor);
    let extra = match unit.kind() {
        _ if closes || unit.text_range().start() == token.text_range().start() => 0,
        Kind::ObjectSet => return "\t".into(),
        Kind::When => "when ( ".len(),
        Kind::Branch => "if ( ".len(),
        _ => STEP,
    };
    " ".repeat(depth * STEP + extra)
}

/// What stands between two tokens of one line.
fn gap(left: &Token, right: &Token) -> &'static str {
    use Kind::*;
    let parent = |token: &Token| token.parent().map_or(File, |node| node.kind());
    let owner = |token: &Token| token.parent_ancestors().nth(1).map_or(File, |node| node.kind());
    let tight_parentheses = |token: &Token| matches!(parent(token), Arguments | Parameters | Variable | Cast);
    let in_old_move = |token: &Token| parent(token) == MoveTo && matches!(token.kind(), Slash | Equals);
    let joined = match (left.kind(), right.kind()) {
        (_, Comment) => return if is_metadata(right) { "\t" } else { "  " },
        _ if parent(left) == For || parent(right) == For => left.text_range().end() == right.text_range().start(),
        (Prefix | Dot | OpenBrace, _) | (_, Colon | Comma | Dot | CloseBrace) => true,
        (Comma, _) => matches!(parent(left), Arguments | Parameters) || owner(left) == StateTest,
        (OpenParen, _) => tight_parentheses(left),
        (_, CloseParen) => tight_parentheses(right),
        (CloseParen, _) if parent(left) == Cast => true,
        (before, OpenParen) if matches!(parent(right), Arguments | Parameters) => before != Colon,
        (Slash, _) if parent(left) == Attribute => true,
        (_, Slash) if parent(right) == Attribute => owner(right) == Class,
        (Equals, _) if parent(left) == Argument => true,
        (_, Equals) if parent(right) == Argument => true,
        // A sign, or the brackets of `OBJ<PAR>`.
        (Operator | Relation, _) if parent(left) == Operand => left.text() != ">",
        (_, Relation) => parent(right) == Operand,
        _ => in_old_move(left) || in_old_move(right),
    };
    if joined { "" } else { " " }
}
