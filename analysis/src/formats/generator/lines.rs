//! Follows the generator through the lines of a template that has no syntax error.

use super::comments::swallowing;
use super::terms::{self, Slip, span, stray_dollar, type_terms};
use rustc_hash::FxHashMap;
use smi_syntax::keywords::{INSTRUCTIONS, RESPONSES};
use smi_syntax::{Kind, Lexeme};
use std::ops::Range;

/// The first words of the lines in which `$` terms are written out.
const OPENERS: &[&str] = &["when", "if", "do", "set", "wait"];
/// A condition is read up to a line that has one of these anywhere.
const ENDINGS: [&str; 5] = ["then", "do ", "move_to", "stay_in_state", "continue"];
/// Lines with these have no terms, and are kept.
const KEPT: [&str; 4] = ["$FWPART_", "$TOP$", "$ASS_", "$dp="];

pub struct Line<'a> {
    pub range: Range<usize>,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    pub fn tokens(&self) -> impl Iterator<Item = Lexeme<'a>> + use<'a> {
        let start = self.range.start;
        smi_syntax::lex(self.text)
            .filter(|it| !it.kind.is_trivia())
            .map(move |it| Lexeme { start: start + it.start, ..it })
    }

    pub fn starts_with(&self, words: &[&str]) -> bool {
        self.tokens().next().is_some_and(|first| first.is_any(words))
    }

    fn starts_statement(&self) -> bool {
        self.starts_with(INSTRUCTIONS)
            || self.tokens().next().is_some_and(|it| it.is("when") || it.kind == Kind::Keyword)
    }

    /// From its first token to its last.
    pub fn code(&self) -> Range<usize> {
        self.tokens().map(|it| span(&it)).reduce(|first, last| first.start..last.end).unwrap_or(self.range.clone())
    }
}

/// A `when` or `if` that the generator reads rightly.
pub struct Conditional {
    first_line: usize,
    pub last_line: usize,
    /// The tokens of its keyword and its condition.
    length: usize,
}

pub struct Template<'a> {
    pub lines: Vec<Line<'a>>,
    /// At most one for each statement, with its line.
    pub slips: Vec<(usize, Slip)>,
    pub conditionals: Vec<Conditional>,
}

impl<'a> Template<'a> {
    pub fn read(text: &'a str) -> Template<'a> {
        let lines = smi_syntax::lines(text).map(|(start, text)| Line { range: start..start + text.len(), text });
        let mut template = Template { lines: lines.collect(), slips: Vec::new(), conditionals: Vec::new() };
        let (mut next, mut last_faulty) = (0, None);
        // Most lines stand in every state. These are whole statements with no slip, and maybe with a condition.
        let mut sound: FxHashMap<&str, Option<usize>> = FxHashMap::default();
        while let Some(index) = (next..template.lines.len()).find(|&it| template.lines[it].text.contains('$')) {
            // The end of a name at the end of the text is not found.
            let line = Some(template.lines[index].text).filter(|_| index + 1 < template.lines.len());
            if let Some(length) = line.and_then(|line| sound.get(line)) {
                template.conditionals.extend(length.map(|length| Conditional {
                    first_line: index,
                    last_line: index,
                    length,
                }));
                next = index + 1;
                continue;
            }
            let slip;
            (slip, next) = template.statement(text, index);
            sound.extend(line.zip(template.sound_alone(index).filter(|_| slip.is_none())));
            let statement = slip.as_ref().map(|_| template.start_of(index));
            if statement.is_some() && std::mem::replace(&mut last_faulty, statement) != statement {
                template.slips.extend(slip.map(|slip| (index, slip)));
            }
        }
        template
    }

    /// For the line that was just read with no slip: `None` if other lines had a part in that.
    fn sound_alone(&self, index: usize) -> Option<Option<usize>> {
        let line = &self.lines[index];
        match self.conditionals.last().filter(|it| it.last_line == index) {
            Some(own) => ENDINGS.iter().any(|end| line.text.contains(end)).then_some(Some(own.length)),
            None => line.starts_with(&["do"]).then_some(None),
        }
    }

    /// The keyword, then the condition.
    pub fn tokens(&self, of: &Conditional) -> Vec<Lexeme<'a>> {
        self.lines[of.first_line..].iter().flat_map(Line::tokens).take(of.length).collect()
    }

    fn start_of(&self, index: usize) -> usize {
        (0..=index).rfind(|&it| self.lines[it].starts_statement()).unwrap_or(index)
    }

    pub fn line_at(&self, offset: usize) -> usize {
        self.lines.partition_point(|line| line.range.start <= offset).saturating_sub(1)
    }

    /// All the lines of the clause or instruction at an offset.
    pub fn statement_at(&self, offset: usize) -> Range<usize> {
        let own = self.line_at(offset);
        let further = self.lines[own + 1..].iter().take_while(|line| !line.starts_statement()).count();
        self.lines[self.start_of(own)].range.start..self.lines[own + further].range.end
    }

    /// What is wrong with a line that has a `$`, and the next line to look at.
    fn statement(&mut self, text: &str, index: usize) -> (Option<Slip>, usize) {
        let line = &self.lines[index];
        let opener = line.text.split([' ', '\t', '\u{feff}']).find(|word| !word.is_empty()).unwrap_or_default();
        if matches!(opener, "when" | "if") {
            return self.conditional(text, index);
        }
        let tokens: Vec<Lexeme> = line.tokens().collect();
        let (Some(first), dollar) = (tokens.first(), line.range.start + line.text.find('$').unwrap_or(0)) else {
            return (None, index + 1);
        };
        let slip = match opener {
            "do" | "set" | "wait" => terms::of_instruction(text, line.range.clone(), &tokens),
            _ if KEPT.iter().any(|mark| line.text.contains(mark)) => None,
            _ if type_terms(&tokens).is_empty() => Some(stray_dollar(&tokens, dollar)),
            _ if first.is_any(OPENERS) => {
                let gap = if text[first.end()..].starts_with([' ', '\t']) { "" } else { " " };
                Some(Slip::Spelling { word: span(first), correct: first.text.to_ascii_lowercase() + gap })
            }
            _ if first.is_any(&["else", "elseif"]) => Some(Slip::ElseIf),
            _ => Some(Slip::Continuation(self.lines[self.start_of(index)].code().start)),
        };
        (slip, index + 1)
    }

    fn conditional(&mut self, text: &str, first_line: usize) -> (Option<Slip>, usize) {
        let (mut tokens, mut depth) = (Vec::with_capacity(16), 0);
        let mut following =
            (first_line..self.lines.len()).flat_map(|index| self.lines[index].tokens().map(move |it| (index, it)));
        let is_response = |&(_, token): &(usize, Lexeme<'a>)| {
            depth += i32::from(token.kind == Kind::OpenParen) - i32::from(token.kind == Kind::CloseParen);
            let is_response = depth == 0 && (token.is_any(RESPONSES) || token.is_any(&["then", "continue"]));
            tokens.extend((!is_response).then_some(token));
            is_response
        };
        let Some((last_line, response)) = following.find(is_response) else { return (None, first_line + 1) };
        let read_to =
            (first_line..self.lines.len()).find(|&it| ENDINGS.iter().any(|end| self.lines[it].text.contains(end)));
        if let Some(early) = read_to.filter(|&it| it < last_line) {
            return (None, early + 1);
        }
        let swallows = |line: &Line| line.starts_with(&["do", "wait", "set"]) && line.text.contains('$');
        let slip = if type_terms(&tokens).is_empty() {
            let line = &self.lines[first_line];
            Some(stray_dollar(&tokens, line.range.start + line.text.find('$').unwrap_or(0)))
        } else if read_to.is_none_or(|end| self.lines[last_line + 1..=end].iter().any(swallows)) {
            Some(Slip::Unended(span(&response)))
        } else {
            let lines = self.lines[first_line].range.start..self.lines[last_line].range.end;
            terms::of_condition(text, &tokens).or_else(|| swallowing(text, lines))
        };
        if slip.is_none() {
            self.conditionals.push(Conditional { first_line, last_line, length: tokens.len() });
        }
        (slip, last_line + 1)
    }

    /// The lines that close the `if`s from one that is open at a line, up to its own.
    pub fn closers(&self, open_at: usize) -> Vec<usize> {
        let (mut closers, mut depth) = (Vec::new(), 1);
        for (index, line) in self.lines.iter().enumerate().skip(open_at + 1) {
            depth += usize::from(line.starts_with(&["if"]));
            if line.starts_with(&["endif", "end"]) {
                closers.push(index);
                depth -= 1;
            }
            if depth == 0 {
                break;
            }
        }
        closers
    }

    /// The last line that goes with a deleted `if`. The generator counts lines with `then` and `endif`, even comments.
    pub fn skipped_to(&self, deleted: &Conditional) -> Option<usize> {
        let mut depth = 1;
        (deleted.last_line + 1..self.lines.len()).find(|&index| {
            let text = self.lines[index].text;
            depth += if text.contains("endif") { -1 } else { i32::from(text.contains("then")) };
            depth == 0
        })
    }
}
