//! A type as the strings that its template shows, free of any export's quoting.

use super::field::Field;
use super::quoting::Source;
use super::render::{USUAL_VISIBILITY, is_separator};
use super::{ExportedRoutine, ExportedType, Quoted};
use smi_syntax::Kind;

#[derive(Default)]
pub struct TypeText {
    pub name: Text,
    pub is_device: bool,
    pub panel: Text,
    pub parameters: Text,
    pub functions: Vec<RoutineText>,
    pub states: Vec<StateText>,
}

#[derive(Clone, Default)]
pub struct Text {
    pub text: String,
    /// Where it was typed, from 1.
    pub line: usize,
}

/// Each `origin` is the index of what it was in the export, if it is not new.
#[derive(Default)]
pub struct StateText {
    pub origin: Option<usize>,
    pub name: Text,
    pub colour: Text,
    pub clauses: Vec<ClauseText>,
    /// They read as those of its origin do, so their entries are left alone.
    pub keeps_clauses: bool,
    pub actions: Vec<RoutineText>,
}

/// With the comments that go with it.
#[derive(Clone, Default)]
pub struct ClauseText {
    pub origin: Option<usize>,
    pub entry: Text,
}

#[derive(Default)]
pub struct RoutineText {
    pub origin: Option<usize>,
    pub name: Text,
    pub parameters: Text,
    /// Empty for a function or a separator.
    pub visibility: Text,
    pub body: Text,
}

impl Text {
    /// The declarations in a list of parameters.
    pub fn declarations(&self) -> Vec<&str> {
        let commas = smi_syntax::lex(&self.text).filter(|it| it.kind == Kind::Comma).map(|it| it.start);
        let mut start = 0;
        let up_to = |end: usize| self.text[std::mem::replace(&mut start, end + 1)..end].trim();
        commas.chain([self.text.len()]).map(up_to).filter(|it| !it.is_empty()).collect()
    }

    pub fn of_parameters(source: &Source, strings: &[Quoted]) -> Text {
        let fields: Vec<Field> = strings.iter().map(|string| Field::read(source, string)).collect();
        let lines = fields.iter().flat_map(|field| field.filled_lines().map(|line| &field.text[line]));
        Text::of_list(lines.collect::<Vec<_>>().join(", "), 0)
    }

    /// Evenly spaced, since an export keeps the declarations and not the commas.
    pub fn of_list(text: String, line: usize) -> Text {
        Text { text: Text { text, line }.declarations().join(", "), line }
    }
}

impl TypeText {
    pub fn of(source: &Source, exported: &ExportedType) -> TypeText {
        let text = |text: &str| Text { text: text.into(), line: 0 };
        let word = |string: &Quoted| text(Field::read(source, string).word());
        let block = |string: &Quoted| text(Field::read(source, string).block());
        let is_logical = !exported.is_device;
        let routine = |it: &ExportedRoutine, usual_visibility: &str| match word(&it.name) {
            name if is_separator(&name.text) => RoutineText { name, ..RoutineText::default() },
            name => RoutineText {
                origin: None,
                name,
                parameters: Text::of_parameters(source, std::slice::from_ref(&it.parameters)),
                visibility: Some(word(&it.visibility))
                    .filter(|it| !it.text.is_empty())
                    .unwrap_or(text(usual_visibility)),
                body: if is_logical { block(&it.body) } else { Text::default() },
            },
        };
        let states = exported.states.iter().map(|it| StateText {
            name: word(&it.name),
            colour: word(&it.colour),
            clauses: it
                .clauses
                .iter()
                .filter(|_| is_logical)
                .map(|it| ClauseText { origin: None, entry: block(it) })
                .collect(),
            actions: it.actions.iter().map(|action| routine(action, USUAL_VISIBILITY)).collect(),
            ..StateText::default()
        });
        TypeText {
            name: word(&exported.name),
            is_device: exported.is_device,
            panel: word(&exported.panel),
            parameters: Text::of_parameters(source, &exported.parameters),
            functions: exported.functions.iter().filter(|_| is_logical).map(|it| routine(it, "")).collect(),
            states: states.collect(),
        }
    }

    /// All of them in their order, each with what it is.
    pub fn strings(&self) -> Vec<(&'static str, &Text)> {
        let mut all = vec![("type", &self.name), ("panel", &self.panel), ("parameters", &self.parameters)];
        all.extend(self.functions.iter().flat_map(RoutineText::strings));
        for state in &self.states {
            all.extend([("state", &state.name), ("colour", &state.colour)]);
            all.extend(state.filled_clauses().map(|entry| ("clause", entry)));
            all.extend(state.actions.iter().flat_map(RoutineText::strings));
        }
        all
    }
}

impl StateText {
    pub fn filled_clauses(&self) -> impl Iterator<Item = &Text> {
        self.clauses.iter().map(|it| &it.entry).filter(|it| !it.text.is_empty())
    }
}

impl RoutineText {
    pub fn is_separator(&self) -> bool {
        is_separator(&self.name.text)
    }

    fn strings(&self) -> [(&'static str, &Text); 4] {
        [
            ("routine", &self.name),
            ("parameters", &self.parameters),
            ("visibility", &self.visibility),
            ("body", &self.body),
        ]
    }
}
