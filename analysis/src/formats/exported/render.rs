//! Writes an exported type as the template that fwFSM would write and can import, remembering where each part came from.

use super::quoting::Quoting;
use super::source_map::{BODY_INDENT, Copied, Field, FieldKind, SourceMap};
use super::{ExportedAction, ExportedType, Quoted};

pub fn render(export: &str, quoting: Quoting, types: &[ExportedType]) -> (String, SourceMap) {
    let mut renderer = Renderer { export, quoting, sml: String::new(), map: SourceMap::default() };
    types.iter().for_each(|exported| renderer.template(exported));
    (renderer.sml, renderer.map)
}

/// The parts between separators that are not blank, trimmed.
pub fn parts(export: &str, string: &Quoted, separators: &[char]) -> Vec<Quoted> {
    let mut start = string.start;
    let trimmed = |part: &str| {
        let content = start + part.len() - part.trim_start().len();
        start += part.len() + 1;
        content..content + part.trim().len()
    };
    export[string.clone()].split(separators).map(trimmed).filter(|part| !part.is_empty()).collect()
}

struct Renderer<'a> {
    export: &'a str,
    quoting: Quoting,
    sml: String,
    map: SourceMap,
}

impl Renderer<'_> {
    fn template(&mut self, exported: &ExportedType) {
        self.word("class: $FWPART_$TOP$", &exported.name, "");
        self.sml.push_str(if exported.is_device { "_CLASS/associated\n" } else { "_CLASS\n" });
        self.word("!panel: ", &exported.panel, "");
        self.sml.push('\n');
        self.parameters("    parameters: ", &exported.parameters, "\n");
        for state in &exported.states {
            self.word("    state: ", &state.name, "");
            self.word("\t!color: ", &state.colour, "");
            self.sml.push('\n');
            for clause in state.clauses.iter().filter(|_| !exported.is_device) {
                self.lines("        ", clause, FieldKind::Clause);
            }
            state.actions.iter().for_each(|action| self.action(action, exported.is_device));
        }
    }

    fn action(&mut self, action: &ExportedAction, is_of_device: bool) {
        let is_separator = self.export[action.name.clone()].chars().all(|it| it == '-' || it == ' ');
        if is_separator {
            self.word("        !action: ", &action.name, "");
            return self.sml.push('\n');
        }
        self.word("        action: ", &action.name, "");
        self.parameters("(", std::slice::from_ref(&action.parameters), ")");
        let is_unstated = self.export[action.visibility.clone()].trim().is_empty();
        self.word("\t!visible: ", &action.visibility, if is_unstated { "1\n" } else { "\n" });
        // A device's actions are scripts.
        if !is_of_device {
            self.lines(BODY_INDENT, &action.body, FieldKind::Body);
        }
    }

    fn parameters(&mut self, before: &str, strings: &[Quoted], after: &str) {
        let lines: Vec<Quoted> = strings.iter().flat_map(|string| self.lines_of(string)).collect();
        for (index, line) in lines.iter().enumerate() {
            self.word(if index == 0 { before } else { ", " }, line, if index + 1 == lines.len() { after } else { "" });
        }
    }

    /// A line may end in an escape, such as `&#10;`.
    fn lines_of(&self, string: &Quoted) -> Vec<Quoted> {
        let ends = self.quoting.runs(self.export, string.clone()).filter(|run| run.text == "\n").map(|run| run.source);
        let mut start = string.start;
        let line_before = |end: Quoted| parts(self.export, &(std::mem::replace(&mut start, end.end)..end.start), &[]);
        ends.chain(std::iter::once(string.end..string.end)).flat_map(line_before).collect()
    }

    /// The first line of a string.
    fn word(&mut self, before: &str, string: &Quoted, after: &str) {
        self.sml.push_str(before);
        if let Some(line) = self.lines_of(string).into_iter().next() {
            self.copy(line, FieldKind::Word);
        }
        self.sml.push_str(after);
    }

    fn lines(&mut self, indent: &str, string: &Quoted, kind: FieldKind) {
        for filled in parts(self.export, string, &[]) {
            self.sml.push_str(indent);
            self.copy(filled, kind);
            self.sml.push('\n');
        }
    }

    fn copy(&mut self, source: Quoted, kind: FieldKind) {
        let first = self.map.copies.len();
        for run in self.quoting.runs(self.export, source).filter(|run| !run.text.is_empty()) {
            let rendered = self.sml.len()..self.sml.len() + run.text.len();
            self.map.copies.push(Copied { rendered, source: run.source, quoting: run.quoting });
            self.sml.push_str(&run.text);
            if kind == FieldKind::Body && run.text == "\n" {
                self.sml.push_str(BODY_INDENT);
            }
        }
        let copies = first..self.map.copies.len();
        self.map.fields.extend((!copies.is_empty()).then_some(Field { copies, kind }));
    }
}
