//! Writes an exported type as the template that fwFSM would write, remembering where each part came from.

use super::field::Field;
use super::quoting::Source;
use super::source_map::{Copied, RenderedType, SourceMap};
use super::{ExportedRoutine, ExportedType, Quoted};
use std::ops::Range;

/// How many blanks stand before a clause's first line. fwFSM gives its further lines none.
pub const CLAUSE_MARGIN: usize = 8;
/// How many stand before each line of a body.
pub const ACTION_MARGIN: usize = 12;
pub const FUNCTION_MARGIN: usize = 8;
/// That of an action which states none.
pub const USUAL_VISIBILITY: &str = "1";

pub fn render(source: &Source, types: &[ExportedType]) -> (String, SourceMap) {
    let mut renderer = Renderer { source, sml: String::new(), map: SourceMap::default() };
    types.iter().for_each(|exported| renderer.template(exported));
    (renderer.sml, renderer.map)
}

/// An action of this name is only a line in the operator's menu.
pub fn is_separator(name: &str) -> bool {
    name.chars().all(|it| it == '-' || it == ' ')
}

struct Renderer<'a> {
    source: &'a Source<'a>,
    sml: String,
    map: SourceMap,
}

impl Renderer<'_> {
    fn template(&mut self, exported: &ExportedType) {
        let start = self.sml.len();
        // A device's bodies are scripts, and its clauses are never generated.
        let is_logical = !exported.is_device;
        self.word("class: $FWPART_$TOP$", &exported.name, if is_logical { "_CLASS\n" } else { "_CLASS/associated\n" });
        self.word("!panel: ", &exported.panel, "\n");
        self.parameters("    parameters: ", &exported.parameters, "\n");
        for function in exported.functions.iter().filter(|_| is_logical) {
            if self.head("    ", "function: ", function) {
                self.sml.push('\n');
                self.block(&function.body, FUNCTION_MARGIN, FUNCTION_MARGIN);
            }
        }
        for state in &exported.states {
            self.word("    state: ", &state.name, "");
            self.word("\t!color: ", &state.colour, "\n");
            state.clauses.iter().filter(|_| is_logical).for_each(|clause| self.block(clause, CLAUSE_MARGIN, 0));
            state.actions.iter().for_each(|action| self.action(action, is_logical));
        }
        self.map.types.push(RenderedType {
            rendered: smi_syntax::range(start, self.sml.len()),
            excerpt: exported.excerpt.clone(),
            name_start: exported.name.start,
        });
    }

    fn action(&mut self, action: &ExportedRoutine, has_body: bool) {
        if !self.head("        ", "action: ", action) {
            return;
        }
        let is_unstated = Field::read(self.source, &action.visibility).word().is_empty();
        self.word("\t!visible: ", &action.visibility, if is_unstated { USUAL_VISIBILITY } else { "" });
        self.sml.push('\n');
        if has_body {
            self.block(&action.body, ACTION_MARGIN, ACTION_MARGIN);
        }
    }

    /// Says whether more follows. A separator is one line of comment.
    fn head(&mut self, indent: &str, keyword: &str, routine: &ExportedRoutine) -> bool {
        self.sml.push_str(indent);
        if is_separator(Field::read(self.source, &routine.name).word()) {
            self.sml.push('!');
            self.word(keyword, &routine.name, "\n");
            return false;
        }
        self.word(keyword, &routine.name, "");
        self.parameters("(", std::slice::from_ref(&routine.parameters), ")");
        true
    }

    fn parameters(&mut self, before: &str, strings: &[Quoted], after: &str) {
        let start = self.sml.len();
        for field in strings.iter().map(|string| Field::read(self.source, string)) {
            for line in field.filled_lines() {
                self.sml.push_str(if self.sml.len() == start { before } else { ", " });
                self.copy(&field, line);
            }
        }
        self.sml.push_str(if self.sml.len() == start { "" } else { after });
    }

    fn word(&mut self, before: &str, string: &Quoted, after: &str) {
        let field = Field::read(self.source, string);
        self.sml.push_str(before);
        self.copy(&field, field.word_range());
        self.sml.push_str(after);
    }

    fn block(&mut self, string: &Quoted, first_margin: usize, later_margin: usize) {
        let field = Field::read(self.source, string);
        let block = field.block_range();
        for (offset, line) in smi_syntax::lines(field.block()).filter(|_| !block.is_empty()) {
            let margin = if offset == 0 { first_margin } else { later_margin };
            self.sml.extend(std::iter::repeat_n(' ', if line.is_empty() { 0 } else { margin }));
            self.copy(&field, block.start + offset..block.start + offset + line.len());
            self.sml.push('\n');
        }
    }

    fn copy(&mut self, field: &Field, range: Range<usize>) {
        for (text, source) in field.pieces(range).filter(|(text, _)| !text.is_empty()) {
            self.map.copies.push(Copied { rendered: self.sml.len()..self.sml.len() + text.len(), source });
            self.sml.push_str(text);
        }
    }
}
