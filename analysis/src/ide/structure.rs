//! The shape of a file: symbols, folds and the colour of each token.

use super::occurrences::{self, SymbolKind};
use crate::model::{Action, Declaration, Name, Word};
use crate::query::checks::FileCheck;
use crate::query::database::Db;
use crate::source::inputs::{FileKind, SourceFile};
use crate::source::outline::{Item, outline};
use crate::source::span::Span;
use rustc_hash::FxHashMap;
use smi_syntax::{Kind, TextRange};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Outlined {
    pub name: Name,
    pub kind: SymbolKind,
    /// The whole declaration, in the file's own text.
    pub range: TextRange,
    pub name_range: TextRange,
    pub children: Vec<Outlined>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TokenKind {
    Symbol(SymbolKind),
    Keyword,
    /// fwFSM's `$` forms.
    Prefix,
    Attribute,
    Comment,
    String,
    Number,
}

pub fn symbols(db: &dyn Db, file: SourceFile) -> Vec<Outlined> {
    let outline = outline(db, file);
    let of_item = |item: &Item| {
        let symbol = |kind, word: &Word, whole: TextRange, children: Vec<Outlined>| {
            let [range, name_range] =
                [whole, item.range_of(word.site)].map(|range| Span::of_sml(db, file, range).range);
            // The parts of an exported type lie in several rows, in any order.
            let range = children.iter().map(|child| child.range).fold(range.cover(name_range), TextRange::cover);
            Outlined { name: word.name.clone(), kind, range, name_range, children }
        };
        let routine = |kind, routine: &Action| symbol(kind, &routine.name, item.range_of(routine.site), Vec::new());
        let first_line =
            TextRange::at(item.range.start(), smi_syntax::TextSize::of(outline.text[item.range].trim_end()));
        Some(match &item.lowered.declaration {
            Declaration::Machine(machine) => {
                let body = &machine.body;
                let parameters = body
                    .parameters
                    .iter()
                    .map(|it| symbol(SymbolKind::Parameter, &it.name, item.range_of(it.name.site), Vec::new()));
                let functions = body.functions.iter().map(|function| routine(SymbolKind::Function, function));
                let states = body.states.iter().map(|state| {
                    let actions = state.actions.iter().map(|action| routine(SymbolKind::Action, action)).collect();
                    symbol(SymbolKind::State, &state.name, item.range_of(state.site), actions)
                });
                let kind = if machine.is_class { SymbolKind::Class } else { SymbolKind::Object };
                symbol(
                    kind,
                    &machine.name,
                    item.range_of(machine.site),
                    parameters.chain(functions).chain(states).collect(),
                )
            }
            Declaration::Instance(instance) => symbol(SymbolKind::Object, &instance.name, first_line, Vec::new()),
            Declaration::Set(set) => symbol(SymbolKind::Set, &set.name, first_line, Vec::new()),
            Declaration::Requirements(file) => {
                let claims = file
                    .claims
                    .iter()
                    .map(|it| symbol(SymbolKind::Function, &it.name, item.range_of(it.site), Vec::new()))
                    .collect();
                let top = file.systems.first()?;
                symbol(
                    SymbolKind::Object,
                    &Word { name: file.subjects[top.subject].name().clone(), site: top.site },
                    first_line,
                    claims,
                )
            }
            Declaration::Nothing => return None,
        })
    };
    outline.items.iter().filter_map(of_item).collect()
}

/// Trees are not kept, since parsing one declaration again is cheaper than the memory.
fn tree(text: &str, item: &Item) -> smi_syntax::Node {
    let is_requirements = matches!(item.lowered.declaration, Declaration::Requirements(_));
    if is_requirements {
        smi_syntax::parse_requirements(&text[item.range])
    } else {
        smi_syntax::parse(&text[item.range])
    }
    .root()
}

pub fn folds(db: &dyn Db, file: SourceFile) -> Vec<TextRange> {
    use Kind::*;
    let outline = outline(db, file);
    let items = outline.items.iter().filter(|_| file.kind(db) != FileKind::Export);
    let folds = |kind| {
        matches!(
            kind,
            Class
                | Object
                | ObjectSet
                | State
                | Action
                | Function
                | When
                | Branch
                | Else
                | WaitFor
                | For
                | Device
                | Requirement
        )
    };
    let of_item = |item: &Item| {
        let nodes = tree(&outline.text, item).descendants().filter(|node| folds(node.kind()));
        nodes.map(|node| node.text_range() + item.range.start()).collect::<Vec<_>>()
    };
    items.flat_map(of_item).filter(|&range| outline.text[range].contains(['\r', '\n'])).collect()
}

pub fn tokens<'a>(check: &'a FileCheck<'a>) -> Vec<(TextRange, TokenKind, bool)> {
    let mut tokens = Vec::new();
    for (index, item) in check.outline.items.iter().enumerate() {
        let named = occurrences::in_item(check, index);
        let starts: FxHashMap<_, _> =
            named.iter().flat_map(|it| [(it.range.start(), it), (it.range.end(), it)]).collect();
        for token in tree(&check.outline.text, item).descendants_with_tokens().filter_map(|part| part.into_token()) {
            let range = token.text_range() + item.range.start();
            // A name may be a part of its token, as in `Sector_CLASS` and `&VAL_OF_Device`.
            let occurrence = [range.start(), range.end()]
                .iter()
                .filter_map(|at| starts.get(at))
                .find(|it| range.contains_range(it.range));
            let kind = match (token.kind(), occurrence) {
                (Kind::Name, Some(occurrence)) => TokenKind::Symbol(occurrence.kind),
                (Kind::Name, _) if token.parent().is_some_and(|parent| parent.kind() == Kind::Attribute) => {
                    TokenKind::Attribute
                }
                (Kind::Keyword, _) => TokenKind::Keyword,
                (Kind::Prefix, _) => TokenKind::Prefix,
                (Kind::Comment, _) => TokenKind::Comment,
                (Kind::String | Kind::Datapoint, _) => TokenKind::String,
                (Kind::Number, _) => TokenKind::Number,
                _ => continue,
            };
            tokens.push((range, kind, occurrence.is_some_and(|it| it.is_declaration)));
        }
    }
    tokens
}
