//! Writes an exported type as the template that fwFSM would generate, remembering where each part came from.

use rustc_hash::FxHashMap;
use smi_syntax::{TextRange, range};
use std::ops::Range;

/// Strings per state, and per action.
const GROUP: usize = 5;

#[derive(Default)]
pub struct TypeValues<'a> {
    pub name: &'a str,
    pub name_offset: usize,
    pub is_device: bool,
    pub parameters: Vec<Range<usize>>,
    pub states: Vec<Range<usize>>,
    pub actions: Vec<Range<usize>>,
}

/// The copied runs, in order: where each starts in the rendering, and its range in the export.
#[derive(Debug, Default)]
pub struct SourceMap(Vec<(usize, Range<usize>)>);

impl SourceMap {
    pub fn source_range(&self, rendered: TextRange) -> TextRange {
        let (from, to) = (usize::from(rendered.start()), usize::from(rendered.end()));
        let first = self.0.partition_point(|(start, source)| start + source.len() <= from);
        let last = self.0.partition_point(|(start, _)| *start < to).saturating_sub(1);
        let place = |run: usize, offset: usize| {
            let run = self.0.get(run).or(self.0.last());
            run.map_or(0, |(start, source)| source.start + offset.saturating_sub(*start).min(source.len()))
        };
        let start = place(first, from);
        range(start, place(last, to).max(start))
    }
}

pub struct Renderer<'a> {
    export: &'a str,
    pub sml: String,
    pub map: SourceMap,
    pub errors: Vec<(TextRange, String)>,
}

impl<'a> Renderer<'a> {
    pub fn new(export: &'a str) -> Self {
        Renderer { export, sml: String::new(), map: SourceMap::default(), errors: Vec::new() }
    }

    pub fn render(&mut self, values: &TypeValues) {
        let name = values.name_offset..values.name_offset + values.name.len();
        for (element, strings) in [("states", &values.states), ("actions", &values.actions)] {
            if strings.len() % GROUP != 0 && strings.iter().any(|string| !string.is_empty()) {
                let (name, count) = (values.name, strings.len());
                let message =
                    format!("`.{element}` of type `{name}` holds {count} strings, and not five for each entry");
                self.errors.push((range(values.name_offset, values.name_offset + name.len()), message));
                return;
            }
        }
        self.sml.push_str("class: $FWPART_$TOP$");
        self.copy(name);
        self.sml.push_str(if values.is_device { "_CLASS/associated\n" } else { "_CLASS\n" });
        self.parameters("    parameters: ", &values.parameters, "\n");

        let mut actions: FxHashMap<String, Vec<_>> = FxHashMap::default();
        for action in values.actions.chunks_exact(GROUP) {
            let Some((state, name)) = self.export[action[0].clone()].split_once('/') else { continue };
            let is_separator = name.chars().all(|it| it == '-' || it == ' ');
            if !is_separator {
                let name = action[0].end - name.len()..action[0].end;
                actions.entry(state.trim().to_ascii_uppercase()).or_default().push((name, action));
            }
        }
        for state in values.states.chunks_exact(GROUP).filter(|state| !state[0].is_empty()) {
            self.line("    state: ", state[0].clone(), "");
            self.line("\t!color: ", self.first_line(&state[1]), "");
            self.sml.push('\n');
            for clause in self.parts(&state[2], &['|']).into_iter().filter(|_| !values.is_device) {
                self.line("        ", clause, "\n");
            }
            let key = self.export[state[0].clone()].trim().to_ascii_uppercase();
            for (name, action) in actions.remove(&key).unwrap_or_default() {
                self.line("        action: ", name, "");
                self.parameters("(", &action[1..2], ")");
                self.sml.push('\n');
                for line in self.parts(&action[3], &['\r', '\n']).into_iter().filter(|_| !values.is_device) {
                    self.line("            ", line, "\n");
                }
            }
        }
    }

    fn first_line(&self, string: &Range<usize>) -> Range<usize> {
        self.parts(string, &['\r', '\n']).into_iter().next().unwrap_or_default()
    }

    /// The parts between separators that are not blank, trimmed.
    fn parts(&self, string: &Range<usize>, separators: &[char]) -> Vec<Range<usize>> {
        let mut start = string.start;
        let trimmed = |part: &str| {
            let content = start + part.len() - part.trim_start().len();
            start += part.len() + 1;
            content..content + part.trim().len()
        };
        self.export[string.clone()].split(separators).map(trimmed).filter(|part| !part.is_empty()).collect()
    }

    fn parameters(&mut self, before: &str, strings: &[Range<usize>], after: &str) {
        let lines: Vec<_> = strings.iter().flat_map(|string| self.parts(string, &['\r', '\n'])).collect();
        for (index, line) in lines.iter().enumerate() {
            self.line(
                if index == 0 { before } else { ", " },
                line.clone(),
                if index + 1 == lines.len() { after } else { "" },
            );
        }
    }

    fn line(&mut self, before: &str, source: Range<usize>, after: &str) {
        if !source.is_empty() {
            self.sml.push_str(before);
            self.copy(source);
            self.sml.push_str(after);
        }
    }

    /// Copies a string's contents without the backslashes of `\"` and `\\`.
    fn copy(&mut self, source: Range<usize>) {
        let bytes = &self.export.as_bytes()[..source.end];
        let (mut start, mut at) = (source.start, source.start);
        while at < source.end {
            if bytes[at] == b'\\' && matches!(bytes.get(at + 1), Some(b'"' | b'\\')) {
                self.copy_run(start..at);
                at += 1;
                start = at;
            }
            at += 1;
        }
        self.copy_run(start..source.end);
    }

    fn copy_run(&mut self, run: Range<usize>) {
        self.map.0.push((self.sml.len(), run.clone()));
        self.sml.push_str(&self.export[run]);
    }
}
