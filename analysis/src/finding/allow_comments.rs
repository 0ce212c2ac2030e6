//! Reads the `! smi-lsp: allow CODE` comments.

use crate::model::Site;
use crate::query::checks::MachineCheck;
use crate::query::database::Db;
use crate::source::codes::Code;
use crate::source::inputs::SourceFile;
use crate::source::outline::outline;
use crate::text::indentation::{line_end, line_start};
use smi_syntax::{Kind, TextRange, TextSize, range};

pub const MARK: &str = "smi-lsp:";

pub struct Allow {
    /// The code, or why there is none.
    pub code: Result<Code, String>,
    pub word: TextRange,
    /// Its own line and the next that is not blank: fwFSM's import puts an empty one after a comment.
    pub lines: TextRange,
    /// What to delete to be rid of it, if it is a whole comment.
    pub removal: Option<TextRange>,
    /// The user wrote why it is there.
    pub has_reason: bool,
}

impl Allow {
    pub fn is_for(&self, code: Code) -> bool {
        self.code == Ok(code)
    }
}

#[salsa::tracked(returns(deref), no_eq)]
pub fn allows(db: &dyn Db, file: SourceFile) -> Vec<Allow> {
    let outline = outline(db, file);
    outline.items.last().map(|last| allows_in(&outline.text, TextRange::up_to(last.range.end()))).unwrap_or_default()
}

/// Whether a comment silences a code at a part of a machine.
pub fn is_allowed(check: MachineCheck, code: Code, site: Site) -> bool {
    let start = check.item.range_of(site).start();
    allows(check.file.db, check.file.file)
        .iter()
        .any(|allow| allow.is_for(code) && allow.lines.contains_inclusive(start))
}

pub fn allows_in(text: &str, part: TextRange) -> Vec<Allow> {
    let mut allows = Vec::new();
    // Most texts have none, and this search is the faster.
    if !text[part].contains(MARK) {
        return allows;
    }
    for (at, _) in text[part].match_indices(MARK) {
        let at = part.start() + TextSize::new(at as u32);
        let line = TextRange::new(line_start(text, at), line_end(text, at));
        let comment = smi_syntax::lex(&text[line]).find(|lexeme| lexeme.kind == Kind::Comment);
        let Some(comment) = comment.map(|it| range(it.start, it.end()) + line.start()) else { continue };
        let opens_remark =
            at > comment.start() && text[TextRange::new(comment.start(), at)].trim_end().ends_with(['!', '#']);
        if opens_remark && allows.last().is_none_or(|last: &Allow| last.lines.start() != line.start()) {
            allows.extend(read(text, line, comment, at));
        }
    }
    allows
}

fn read(text: &str, line: TextRange, comment: TextRange, mark: TextSize) -> Vec<Allow> {
    let rest = &text[line.end().into()..];
    let next_line = line.end() + TextSize::new(smi_syntax::lines(rest).nth(1).map_or(0, |(start, _)| start as u32));
    let is_alone = text[TextRange::new(line.start(), comment.start())].trim().is_empty();
    let filled = smi_syntax::lines(rest).skip(1).find(|(_, line)| !is_alone || !line.trim().is_empty());
    let lines = TextRange::new(
        line.start(),
        line_end(text, line.end() + TextSize::new(filled.map_or(0, |(start, _)| start as u32))),
    );
    let whole = TextRange::new(mark, line.end());
    let after_mark = text[whole][MARK.len()..].trim_start();
    let Some(mut list) = after_mark.strip_prefix("allow ").filter(|list| !list.trim().is_empty()) else {
        let code = Err(format!("this comment has no effect: write `{MARK} allow CODE`"));
        return vec![Allow { code, word: whole, lines, removal: None, has_reason: false }];
    };
    // Codes are separated by commas; any other text after them is the user's reason.
    let mut allows = Vec::new();
    loop {
        list = list.trim_start();
        let name = &list[..list.find(|it: char| !it.is_alphanumeric() && it != '-' && it != '_').unwrap_or(list.len())];
        let word = TextRange::at(line.end() - TextSize::of(list), TextSize::of(name));
        allows.push(Allow {
            code: Code::named(name).ok_or_else(|| Code::complaint(name)),
            word,
            lines,
            removal: None,
            has_reason: !list[name.len()..].trim().is_empty(),
        });
        match list[name.len()..].trim_start().strip_prefix(',') {
            Some(more) => list = more,
            None => break,
        }
    }
    let is_whole_comment = text[TextRange::new(comment.start(), mark)].trim_end().len() == 1;
    if let ([only], true) = (&mut allows[..], is_whole_comment) {
        let code_before = text[TextRange::new(line.start(), comment.start())].trim_end();
        let end = if code_before.is_empty() { next_line } else { line.end() };
        only.removal = Some(TextRange::new(line.start() + TextSize::of(code_before), end));
    }
    allows
}
