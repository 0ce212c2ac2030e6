//! Completion in requirements files.

use super::completion::{Completion, CompletionKind, subject_at_end};
use super::occurrences::SymbolKind;
use crate::model::{Name, Subject};
use crate::query::checks::FileCheck;
use crate::system::lookup::{binding_of, networks, requirements_in};
use crate::system::network::NodeKind;
use smi_syntax::{Kind, Lexeme, TextRange, TextSize};

const HEADS: &[&str] = &["system", "operator", "device", "require"];
const CLAIMS: &[&str] = &["never", "once_settled", "after", "reachable_again"];
const MOST_NODES: usize = 2_000;

pub fn complete<'a>(check: &'a FileCheck<'a>, offset: TextSize) -> Option<(TextRange, Vec<Completion>)> {
    let mut lexemes: Vec<Lexeme> = smi_syntax::lex(check.outline.text.get(..offset.into())?).collect();
    if lexemes.last().is_some_and(|last| last.kind == Kind::Comment) {
        return None;
    }
    let typed = lexemes.pop_if(|last| last.kind == Kind::Name).map_or(0, |last| last.text.len());
    let is_first_on_line =
        lexemes.iter().rfind(|it| it.kind != Kind::Whitespace).is_none_or(|it| it.kind == Kind::Newline);
    let opens_line = |at: usize| {
        lexemes[..at].iter().rfind(|it| it.kind != Kind::Whitespace).is_none_or(|it| it.kind == Kind::Newline)
    };
    let start = (0..lexemes.len()).rfind(|&at| lexemes[at].is_any(HEADS) && opens_line(at)).unwrap_or(0);
    let item: Vec<Lexeme> = lexemes[start..].iter().copied().filter(|it| !it.kind.is_trivia()).collect();

    let binding = requirements_in(check.db, check.file).and_then(|file| binding_of(check.db, check.system, file).ok());
    let kinds = |subject: Option<Subject>| -> Vec<&NodeKind> {
        binding
            .iter()
            .flat_map(|it| it.kinds(&subject.as_ref().map_or_else(|| it.nodes.clone(), |subject| it.selected(subject))))
            .collect()
    };
    let named = |kind, names: Vec<&Name>| {
        names.into_iter().map(|name| (name.to_string(), CompletionKind::Symbol(kind))).collect::<Vec<_>>()
    };
    let keywords =
        |words: &[&str]| words.iter().map(|word| (word.to_string(), CompletionKind::Keyword)).collect::<Vec<_>>();
    let nodes = || {
        named(
            SymbolKind::Object,
            binding
                .iter()
                .flat_map(|it| it.nodes.iter().map(|&node| &it.top.network.nodes[node].name))
                .take(MOST_NODES)
                .collect(),
        )
    };
    let types = || named(SymbolKind::Class, kinds(None).into_iter().map(|kind| &kind.name).collect());
    let states = |subject| named(SymbolKind::State, kinds(subject).into_iter().flat_map(|kind| &kind.states).collect());
    let commands = |subject| {
        let machines = kinds(subject).into_iter().filter_map(NodeKind::machine);
        named(SymbolKind::Action, machines.flat_map(|it| &it.vocabulary.commands).map(|it| &it.name).collect())
    };
    let device = || item.get(1).map(|name| Subject::Object(Name::new(name.text)));
    let head = item.first().map(|head| head.text.to_ascii_lowercase()).unwrap_or_default();
    let open_list = item
        .iter()
        .rposition(|it| matches!(it.kind, Kind::OpenBrace | Kind::CloseBrace))
        .filter(|&at| item[at].kind == Kind::OpenBrace);
    let test = item[..open_list.unwrap_or(item.len())]
        .split_last()
        .filter(|(word, _)| word.is_any(&["in_state", "not_in_state"]));
    let is_open = item.iter().filter(|it| it.kind == Kind::OpenParen).count()
        > item.iter().filter(|it| it.kind == Kind::CloseParen).count();
    let last = item.last().map(|last| last.text.to_ascii_lowercase()).unwrap_or_default();
    let after_name = item.len() > 1 && item[item.len() - 2].is_any(&["on", "from", "in_state", "not_in_state", "do"]);

    let mut found = match (head.as_str(), last.as_str()) {
        _ if test.is_some() => states(test.and_then(|(_, before)| subject_at_end(before))),
        (_, "$any$" | "$all$") => types(),
        ("require", _) if item.len() == 2 => keywords(CLAIMS),
        ("device", _) if is_first_on_line => keywords(&[&["on", "from", "may"], HEADS].concat()),
        _ if is_first_on_line && !is_open => keywords(HEADS),
        ("system", "system") => named(
            SymbolKind::Object,
            networks(check.db, check.system, None)
                .flat_map(|it| &it.nodes)
                .map(|it| &it.name)
                .take(MOST_NODES)
                .collect(),
        ),
        ("operator", "operator") => keywords(&["sends"]),
        ("operator", "sends" | ",") | ("require", "do") => commands(None),
        ("operator", "to") => nodes(),
        ("operator", _) => keywords(if item.iter().any(|it| it.is("to")) { &["once_settled"] } else { &["to"] }),
        ("device", "device") => [types(), nodes()].concat(),
        ("device", _) if item.len() == 2 => keywords(&["obeys", "takes_any_state"]),
        ("device", "on") if !after_name => commands(device()),
        ("device", "from" | "move_to") => states(device()),
        ("device", _) => keywords(&["move_to", "may"]),
        ("require", "require") => Vec::new(),
        ("require", "after") => [keywords(&["do"]), nodes()].concat(),
        ("require", "(" | "and" | "or" | "not" | "eventually" | "never" | "once_settled" | "reachable_again") => {
            [nodes(), keywords(&["$ANY$", "$ALL$", "not"])].concat()
        }
        ("require", _) if item.len() > 1 && item[item.len() - 2].is("do") => nodes(),
        ("require", ")" | "}") => keywords(&["and", "or", "eventually"]),
        ("require", _) if after_name => keywords(&["and", "or"]),
        _ => keywords(&["in_state", "not_in_state", "eventually"]),
    };
    let mut seen = rustc_hash::FxHashSet::default();
    found.retain(|(label, _)| seen.insert(label.to_ascii_uppercase()));
    let completion = |(label, kind)| Completion { label, kind, detail: None, snippet: None };
    Some((TextRange::new(offset - TextSize::new(typed as u32), offset), found.into_iter().map(completion).collect()))
}
