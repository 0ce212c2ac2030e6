//! Cuts a typed template into the strings that an export keeps. It goes by lines, as fwFSM does, so that a slip inside
//! a clause or a body does not keep it from being saved.

use super::render::{ACTION_MARGIN, CLAUSE_MARGIN, FUNCTION_MARGIN, USUAL_VISIBILITY, is_separator};
use super::type_text::{ClauseText, RoutineText, StateText, Text, TypeText};
use super::unstorable::{Obstacle, Unstorable};
use crate::model::strip_prefix;
use smi_syntax::{Kind, Lexeme, lex};

#[derive(Clone, Copy)]
struct Line<'a> {
    number: usize,
    text: &'a str,
}

/// A head such as `state:`, and the lines up to the next.
struct Section<'a> {
    keyword: String,
    /// What follows the colon.
    head: Line<'a>,
    below: &'a [Line<'a>],
}

pub fn cut(template: &str) -> Result<TypeText, Unstorable> {
    let template = template.trim_start_matches('\u{feff}');
    let template = ["\r\n", "\n", "\r"].iter().find_map(|end| template.strip_suffix(end)).unwrap_or(template);
    let lines = smi_syntax::lines(template).zip(1..).map(|((_, text), number)| Line { number, text });
    let lines: Vec<Line> = lines.skip_while(Line::is_blank).collect();
    let mut sections = lines.chunk_by(|_, next| head_of(next.text).is_none()).map(|lines| {
        let (keyword, text) = head_of(lines[0].text).unwrap_or_default();
        Section { keyword, head: Line { text, ..lines[0] }, below: &lines[1..] }
    });
    let mut typed = sections.next().ok_or(Obstacle::OtherClass.at(1))?.class()?;
    for mut section in sections {
        let (line, is_device) = (section.head.number, typed.is_device);
        match (section.keyword.as_str(), typed.states.last_mut()) {
            ("parameters", None) if typed.parameters.text.is_empty() && typed.functions.is_empty() => {
                typed.parameters = section.parameters()?
            }
            ("function" | "!function", None) if is_device => return Err(Obstacle::InDevice.at(line)),
            ("function" | "!function", None) => typed.functions.push(section.routine(is_device)?),
            ("state", _) => typed.states.push(section.state(is_device)?),
            ("action" | "!action", Some(state)) => state.actions.push(section.routine(is_device)?),
            ("class" | "object" | "objectset" | "subobject", _) => return Err(Obstacle::OtherClass.at(line)),
            _ => return Err(Obstacle::OutOfOrder.at(line)),
        }
    }
    Ok(typed)
}

/// The keyword in lower case, and what follows its colon.
fn head_of(line: &str) -> Option<(String, &str)> {
    let (before, after) = line.split_once(':')?;
    let is_head = match before.trim_start() {
        "!action" | "!function" => is_separator(after.trim()),
        _ => first_token(line).is_some_and(|it| it.kind == Kind::Keyword),
    };
    is_head.then(|| (before.trim().to_ascii_lowercase(), after))
}

fn first_token(line: &str) -> Option<Lexeme<'_>> {
    lex(line).find(|it| !it.kind.is_trivia())
}

impl<'a> Line<'a> {
    fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }

    fn has_code(&self) -> bool {
        first_token(self.text).is_some()
    }

    fn indentation(&self) -> usize {
        self.text.len() - self.text.trim_start_matches(' ').len()
    }

    fn without_margin(&self, margin: usize) -> &'a str {
        &self.text[self.indentation().min(margin)..]
    }

    fn code_and_comment(&self) -> (&'a str, &'a str) {
        let comment = lex(self.text).find(|it| it.kind == Kind::Comment);
        let (code, comment) = self.text.split_at(comment.map_or(self.text.len(), |it| it.start));
        (code.trim(), comment.trim())
    }

    fn holding(&self, text: &str) -> Text {
        Text { text: text.into(), line: self.number }
    }
}

impl<'a> Section<'a> {
    fn class(mut self) -> Result<TypeText, Unstorable> {
        let code = self.head.code_and_comment().0;
        let (class, attribute) = code.rsplit_once("_CLASS").unwrap_or((code, ""));
        let is_device = attribute.replace(' ', "").eq_ignore_ascii_case("/associated");
        let name = strip_prefix(class, "$FWPART_$TOP$").filter(|_| self.keyword == "class");
        let name =
            name.filter(|_| is_device || attribute.is_empty()).ok_or(Obstacle::OtherClass.at(self.head.number))?;
        let panel = self.marked("!panel:", self.head)?;
        self.expect_nothing_below(Obstacle::AboveStates)?;
        Ok(TypeText { name: self.head.holding(name), is_device, panel, ..TypeText::default() })
    }

    /// The value of one of fwFSM's own comments, which ends the head or stands on the next line.
    fn marked(&mut self, mark: &str, last_of_head: Line) -> Result<Text, Unstorable> {
        let comment = last_of_head.code_and_comment().1;
        if !comment.is_empty() {
            let value = comment.strip_prefix(mark).filter(|_| !mark.is_empty());
            return Ok(last_of_head.holding(value.ok_or(Obstacle::CommentOnHead.at(last_of_head.number))?.trim()));
        }
        let next = self.below.first().filter(|_| !mark.is_empty());
        let value = next.and_then(|next| Some(next.holding(next.text.trim().strip_prefix(mark)?.trim())));
        self.below = &self.below[usize::from(value.is_some())..];
        Ok(value.unwrap_or(last_of_head.holding("")))
    }

    fn expect_nothing_below(&self, obstacle: Obstacle) -> Result<(), Unstorable> {
        self.below.iter().find(|line| !line.is_blank()).map_or(Ok(()), |line| Err(obstacle.at(line.number)))
    }

    /// The head's code with that of the lines which continue it, and the last of those.
    fn joined_head(&mut self, goes_on: impl Fn(&str) -> bool) -> Result<(String, Line<'a>), Unstorable> {
        let (mut code, mut last) = (self.head.code_and_comment().0.to_owned(), self.head);
        while let Some((next, rest)) = self.below.split_first().filter(|_| goes_on(&code)) {
            if !last.code_and_comment().1.is_empty() {
                return Err(Obstacle::CommentOnHead.at(last.number));
            }
            code.extend([" ", next.code_and_comment().0]);
            (last, self.below) = (*next, rest);
        }
        Ok((code, last))
    }

    fn parameters(&mut self) -> Result<Text, Unstorable> {
        let (code, last) = self.joined_head(|code| code.is_empty() || code.ends_with(','))?;
        self.marked("", last)?;
        self.expect_nothing_below(Obstacle::AboveStates)?;
        Ok(Text::of_list(code, self.head.number))
    }

    fn state(&mut self, is_of_device: bool) -> Result<StateText, Unstorable> {
        let (name, colour) = (self.head.holding(self.head.code_and_comment().0), self.marked("!color:", self.head)?);
        if is_of_device {
            self.expect_nothing_below(Obstacle::InDevice)?;
        }
        Ok(StateText { name, colour, clauses: entries(self.below), ..StateText::default() })
    }

    fn routine(&mut self, is_of_device: bool) -> Result<RoutineText, Unstorable> {
        let head = self.head;
        if self.keyword.starts_with('!') {
            self.expect_nothing_below(Obstacle::BelowSeparator)?;
            return Ok(RoutineText { name: head.holding(head.text.trim()), ..RoutineText::default() });
        }
        let (code, last) = self.joined_head(|code| code.contains('(') && code.ends_with([',', '(']))?;
        let (name, list) = code.split_once('(').unwrap_or((&code, ")"));
        let list = list.strip_suffix(')').filter(|_| !is_separator(name)).ok_or(Obstacle::NoName.at(head.number))?;
        let is_action = self.keyword == "action";
        let mut visibility = self.marked(if is_action { "!visible:" } else { "" }, last)?;
        if is_action && visibility.text.is_empty() {
            visibility.text = USUAL_VISIBILITY.into();
        }
        if is_of_device {
            self.expect_nothing_below(Obstacle::InDevice)?;
        }
        Ok(RoutineText {
            origin: None,
            name: head.holding(name.trim()),
            parameters: Text::of_list(list.into(), head.number),
            visibility,
            body: body(self.below, if is_action { ACTION_MARGIN } else { FUNCTION_MARGIN }),
        })
    }
}

/// One for each clause. The comments right above a clause go with it; those that its margin would move stay with the
/// clause before. In a state with no clause, comments get an entry of their own, since they have no other place.
fn entries(lines: &[Line]) -> Vec<ClauseText> {
    let opens_clause = |index: &usize| first_token(lines[*index].text).is_some_and(|it| it.is("when"));
    let is_preface = |line: &&Line| !line.is_blank() && !line.has_code() && line.indentation() >= CLAUSE_MARGIN;
    let later = (0..lines.len()).filter(opens_clause).skip(1);
    let starts = later.map(|index| index - lines[..index].iter().rev().take_while(is_preface).count());
    let mut start = 0;
    let parts = starts.chain([lines.len()]).map(|end| &lines[std::mem::replace(&mut start, end)..end]);
    let entry = |part: &[Line]| {
        let texts = [part[0].without_margin(CLAUSE_MARGIN)].into_iter().chain(part[1..].iter().map(|it| it.text));
        ClauseText { origin: None, entry: part[0].holding(&texts.collect::<Vec<_>>().join("\n")) }
    };
    parts.filter(|part| !part.iter().all(Line::is_blank)).map(entry).collect()
}

/// A body that is indented less than fwFSM would do it keeps its inner steps: its first and last lines show its margin.
fn body(lines: &[Line], usual_margin: usize) -> Text {
    let Some(first) = lines.first().filter(|_| !lines.iter().all(Line::is_blank)) else { return Text::default() };
    let mut code = lines.iter().filter(|line| line.has_code());
    let ends = [code.clone().next(), code.next_back()].into_iter().flatten();
    let margin = ends.map(Line::indentation).max().map_or(usual_margin, |own| own.min(usual_margin));
    first.holding(&lines.iter().map(|line| line.without_margin(margin)).collect::<Vec<_>>().join("\n"))
}
